import type { Cluster } from '../observe/cluster.ts';
import { noiseOf, type Sample } from '../observe/sample.ts';
import { SETTLING_STEPS } from '../settings.ts';
import { MARGIN, SIGMAS, toward } from '../statistics.ts';

/** A slow average of calm times, against which trouble shows. */
export interface Usual {
  /** The seconds of traffic behind it. */
  seconds: number;
  /** The pods that carried the last of it, and any that were only being replaced. */
  pods: number;
  load: number;
  latency: number;
  /** The variance of a sample's log latency round that. */
  scatter: number;
  /** The workload's successes a second. */
  served: number;
  /** The CPU seconds of a request, or 0 where that is not known. */
  cost: number;
}

/** Long enough that a dependency which slows down by degrees stands out, and short enough to follow the day. */
const USUAL_SECONDS = 600;

/** Latency under this many times the usual is never trouble: normal sizing handles it. */
export const SLOW = 1.5;
/** Latency of this many times the usual is a queue, and no run of bad luck. */
export const QUEUED = 3;
/** A queue that grows slowly enough becomes the usual. It still shows as this many times the quickest latency. */
export const LONG_QUEUE = 10;

export function trackUsual(before: Usual | undefined, sample: Sample, { started, ready }: Cluster): Usual | undefined {
  if (sample.requests === 0) return before;
  const { load, latency, served } = sample;
  const cost = (sample.podCores ?? 0) / load;
  const usual = before ?? { seconds: 0, load, latency, scatter: 0, served, cost };
  const seconds = Math.min(usual.seconds + sample.seconds, USUAL_SECONDS);
  const weight = sample.seconds / seconds;
  const miss = Math.log(latency / usual.latency);
  return {
    seconds,
    pods: sample.pods + Math.max(0, started - ready),
    // It rises within a minute, so that only a sudden load stands out.
    load: toward(usual.load, load, load > usual.load ? Math.max(weight, sample.seconds / 60) : weight),
    // In logarithms, so that a short backlog does not raise it for long.
    latency: usual.latency * Math.exp(toward(0, miss, weight)),
    // Each miss is capped, or one leap in latency would widen the scatter enough to hide the next.
    scatter: toward(usual.scatter, Math.min(miss ** 2, SIGMAS ** 2 * usual.scatter + Math.log(SLOW) ** 2), weight),
    cost: toward(usual.cost || cost, cost || usual.cost, weight),
    served: toward(usual.served, served, weight),
  };
}

/**
 * The average, once it can be trusted. When traffic starts only the quickest requests have ended, so its latency is
 * too low.
 */
export const settled = (usual: Usual | undefined) =>
  usual && usual.seconds >= Math.min(USUAL_SECONDS, SETTLING_STEPS * usual.latency) ? usual : undefined;

/** Whether latency is beyond the scatter of calm times. */
export function isSlow(sample: Sample, usual: Usual | undefined): boolean {
  if (!usual) return false;
  const chance = Math.exp(SIGMAS * Math.max(Math.sqrt(usual.scatter), noiseOf(sample)));
  return sample.latency > usual.latency * Math.max(SLOW, chance);
}

/** The ratio by which a sample's rate must pass another to be really higher. */
export const clearRise = (sample: Sample) => 1 + MARGIN + SIGMAS * noiseOf(sample);

export const hasMoreLoad = (sample: Sample, usual: Pick<Usual, 'load'>) => sample.load > usual.load * clearRise(sample);

/** Whether requests that succeed take more CPU than they did, which no dependency explains. */
export const areCostlier = (sample: Sample, usual: Usual | undefined) =>
  usual !== undefined &&
  usual.cost > 0 &&
  sample.failures === 0 &&
  (sample.podCores ?? 0) > usual.cost * sample.load * clearRise(sample);

export const isQueued = (sample: Sample, usual: Usual) =>
  isSlow(sample, usual) && sample.latency >= QUEUED * usual.latency;
