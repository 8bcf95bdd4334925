import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../clock.ts';
import { computeUntil, cpuSeconds } from './cpu.ts';
import type { WorkloadSettings } from './settings.ts';

/** A first-come, first-served queue in front of workers, which keeps their true busy time. */
export class Workers {
  readonly #settings: WorkloadSettings;
  readonly #waiting: (() => void)[] = [];
  #busy = 0;
  #busySeconds = 0;
  #countedUntil = now();

  constructor(settings: WorkloadSettings) {
    this.#settings = settings;
  }

  /** Summed over the workers, up to this moment. */
  get busySeconds(): number {
    return this.#busySeconds + this.#busy * (now() - this.#countedUntil);
  }

  /** Takes a worker for `seconds`, unless the client has gone by then, and gives the HTTP status. */
  async serve(seconds: number, abandoned: () => boolean): Promise<number> {
    if (this.#busy < this.#settings.workers) this.#changeBusy(1);
    else if (this.#waiting.length >= this.#settings.queueLimit) return 503;
    else await new Promise<void>((takeOver) => this.#waiting.push(takeOver));

    const status = abandoned() ? 504 : 200;
    if (status === 200) await this.#work(seconds);
    const next = this.#waiting.shift();
    if (next) next();
    else this.#changeBusy(-1);
    return status;
  }

  async #work(seconds: number): Promise<void> {
    if (this.#settings.kind === 'cpu') computeUntil(cpuSeconds() + seconds);
    else await sleep(Math.round(seconds * 1000));
  }

  #changeBusy(change: number): void {
    const time = now();
    this.#busySeconds += this.#busy * (time - this.#countedUntil);
    this.#countedUntil = time;
    this.#busy += change;
  }
}
