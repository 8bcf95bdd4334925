import { clamp } from '../../queueing/solve.ts';
import { noiseOf, type Sample, timedLatency } from '../observe/sample.ts';
import { USUAL_SECONDS } from '../overload/usual.ts';
import { SIGMAS, toward, WIDE_MARGIN } from '../statistics.ts';

/** What a pod uses in calm times. The figures are smoothed alike, so the traffic's noise cancels in their ratios. */
export interface Usage {
  /** Successes a second. */
  load: number;
  /** The mean number of requests being timed, and the CPU in use. */
  held: number;
  cores?: number;
  /** The seconds of traffic behind them. */
  seconds: number;
}

/** The figures are of the last minute, or of as long as it takes to count this many requests. */
const MEMORY = { seconds: 60, requests: 1000 };

export function trackUsage(before: Usage | undefined, sample: Sample): Usage | undefined {
  if (sample.requests === 0) return before;
  const { load, podCores: cores, seconds, requests } = sample;
  const now = { load, held: load * timedLatency(sample), cores, seconds };
  if (!before || hasLeapt(before, sample)) return now;
  const memory = clamp((MEMORY.requests * seconds) / requests, MEMORY.seconds, USUAL_SECONDS);
  const known = Math.min(before.seconds + seconds, memory);
  const smooth = (from: number, to: number) => toward(from, to, seconds / known);
  return {
    load: smooth(before.load, load),
    held: smooth(before.held, now.held),
    cores: cores === undefined ? undefined : smooth(before.cores ?? (cores * before.load) / load, cores),
    seconds: known,
  };
}

/**
 * Whether CPU per request has jumped, so that the averages should restart. It does when load leaps, as idle pods use
 * CPU too.
 */
function hasLeapt({ cores, load }: Usage, sample: Sample): boolean {
  if (!cores || !sample.podCores) return false;
  const change = Math.log(sample.podCores / sample.load / (cores / load));
  return Math.abs(change) > WIDE_MARGIN + 2 * SIGMAS * noiseOf(sample);
}
