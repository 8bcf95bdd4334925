import type { Snapshot } from './counters.ts';

/** How often OpenTelemetry's SDKs send their counts, unless they are told otherwise. */
const USUAL_PERIOD_SECONDS = 60;
/** For the jitter in scrapes' times. */
const SLACK_SECONDS = 1;

/**
 * A collector's page changes only when an application sends it new counts, often once a minute. Subtracting page from
 * page would read a steady load as idle spells and bursts, so spans end where the counts move.
 */
export class ExportClock {
  readonly #longestSilence: number;
  #last: { time: number; total: number; hadMoved: boolean } | undefined;
  #period: number | undefined;

  /** Counts that stand still for `longestSilence` seconds, or for two of their periods, are taken as idle. */
  constructor(longestSilence: number) {
    this.#longestSilence = longestSilence;
  }

  /** `repeat` has no news. `next` ends a span. `first` only begins one, as its counts are of an unknown time. */
  see({ time, series, cpu = 0 }: Snapshot): 'repeat' | 'next' | 'first' {
    const total = [...series.values()].reduce((sum, { count }) => sum + count, cpu);
    const last = this.#last;
    const seconds = time - (last?.time ?? time);
    const hadMoved = last !== undefined && Math.abs(total - last.total) > 1e-12 * total;
    const silence = Math.min(this.#longestSilence, 2 * (this.#period ?? Infinity) + SLACK_SECONDS);
    if (last && (seconds <= 0 || (!hadMoved && seconds < silence))) return 'repeat';

    this.#last = { time, total, hadMoved };
    if (!last) return 'first';
    if (!hadMoved) return 'next';
    if (last.hadMoved) this.#period = Math.min(this.#period ?? Infinity, seconds);
    return last.hadMoved || seconds + SLACK_SECONDS >= (this.#period ?? USUAL_PERIOD_SECONDS) ? 'next' : 'first';
  }
}
