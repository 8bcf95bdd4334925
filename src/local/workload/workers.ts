import { setTimeout as sleep } from 'node:timers/promises';
import pLimit, { type LimitFunction } from 'p-limit';
import { now } from '../clock.ts';
import { computeUntil, cpuSeconds } from './cpu.ts';
import type { WorkloadSettings } from './settings.ts';

/** A first-come, first-served queue in front of workers, which keeps their true busy time. */
export class Workers {
  readonly #settings: WorkloadSettings;
  readonly #queue: LimitFunction;
  #busy = 0;
  #busySeconds = 0;
  #countedUntil = now();

  constructor(settings: WorkloadSettings) {
    this.#settings = settings;
    this.#queue = pLimit(settings.workers);
  }

  /** Summed over the workers, up to this moment. */
  get busySeconds(): number {
    return this.#busySeconds + this.#busy * (now() - this.#countedUntil);
  }

  /** Takes a worker for `seconds`, unless the client has gone by then, and gives the HTTP status. */
  async serve(seconds: number, abandoned: () => boolean): Promise<number> {
    const { kind, workers, queueLimit } = this.#settings;
    if (this.#queue.activeCount + this.#queue.pendingCount >= workers + queueLimit) return 503;
    return this.#queue(async () => {
      if (abandoned()) return 504;
      this.#changeBusy(1);
      if (kind === 'cpu') computeUntil(cpuSeconds() + seconds);
      else await sleep(Math.round(seconds * 1000));
      this.#changeBusy(-1);
      return 200;
    });
  }

  #changeBusy(change: number): void {
    const time = now();
    this.#busySeconds += this.#busy * (time - this.#countedUntil);
    this.#countedUntil = time;
    this.#busy += change;
  }
}
