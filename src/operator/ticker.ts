export interface TickerOptions {
  /** Asked after each tick, so it may change. */
  intervalSeconds: () => number;
  /** Must not reject. It is told how long after its time it began. */
  tick: (lateSeconds: number) => Promise<void>;
  firstDelaySeconds?: number;
  /** What a tick that is due waits for. That counts as lateness. */
  admit?: () => Promise<void>;
}

/**
 * Runs a task at a fixed rate, one at a time. Ticks that an overrun missed are dropped, not made up. However late a
 * tick is, the next begins at least half an interval after it, as a reading of a moment is mostly noise.
 */
export class Ticker {
  readonly #options: TickerOptions;
  #timer: NodeJS.Timeout | undefined;
  #running: Promise<void> | undefined;
  #hurried = false;
  #stopped = false;

  constructor(options: TickerOptions) {
    this.#options = options;
    this.#schedule(performance.now() + (options.firstDelaySeconds ?? 0) * 1000);
  }

  /** Ticks as soon as no tick is running. */
  hurry(): void {
    if (this.#running) this.#hurried = true;
    else this.#schedule(performance.now());
  }

  /** Resolves once no tick is running. */
  async stop(): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#timer);
    await this.#running;
  }

  #schedule(due: number, notBefore = due): void {
    clearTimeout(this.#timer);
    if (this.#stopped) return;
    const start = () => {
      this.#running = this.#run(due);
    };
    this.#timer = setTimeout(start, Math.max(0, Math.ceil(Math.max(due, notBefore) - performance.now())));
  }

  async #run(due: number): Promise<void> {
    if (this.#options.admit) await this.#options.admit();
    const began = performance.now();
    if (!this.#stopped) await this.#options.tick(Math.max(0, began - due) / 1000);
    const interval = this.#options.intervalSeconds() * 1000;
    const missed = Math.max(0, Math.floor((performance.now() - due) / interval) - 1);
    if (this.#hurried) this.#schedule(performance.now());
    else this.#schedule(due + (missed + 1) * interval, began + interval / 2);
    this.#hurried = false;
    this.#running = undefined;
  }
}
