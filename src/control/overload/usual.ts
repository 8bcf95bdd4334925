import { inFlightPerPod, noiseOf, occupancy, type Sample } from '../observe/sample.ts';
import { SETTLING_STEPS } from '../settings.ts';
import { HALF_AGAIN, MARGIN, SIGMAS, toward } from '../statistics.ts';

/** A slow average of calm times, against which trouble shows. */
export interface Usual {
  /** The seconds of traffic behind it. */
  seconds: number;
  load: number;
  latency: number;
  /** The variance of a sample's log latency round that. */
  scatter: number;
  /** The most requests that a pod has held over a sample. */
  fullest: number;
  /** Each pod's requests in flight, where there is a gauge. */
  inFlight: number;
  /** The workload's successes a second. */
  served: number;
}

/** Long enough that a dependency which slows down by degrees stands out, and short enough to follow the day. */
export const USUAL_SECONDS = 600;

export function trackUsual(before: Usual | undefined, sample: Sample): Usual | undefined {
  if (sample.requests === 0) return before;
  const { load, latency, served } = sample;
  const inFlight = inFlightPerPod(sample);
  const usual = before ?? { seconds: 0, load, latency, scatter: 0, fullest: 0, inFlight, served };
  const seconds = Math.min(usual.seconds + sample.seconds, USUAL_SECONDS);
  const weight = sample.seconds / seconds;
  const miss = Math.log(latency / usual.latency);
  return {
    seconds,
    load: toward(usual.load, load, weight),
    // In logarithms, so that a short backlog does not raise it for long.
    latency: usual.latency * Math.exp(toward(0, miss, weight)),
    // Each miss is capped, or one leap in latency would widen the scatter enough to hide the next.
    scatter: toward(usual.scatter, Math.min(miss ** 2, SIGMAS ** 2 * usual.scatter + MARGIN), weight),
    fullest: Math.max(usual.fullest, occupancy(sample) * (1 - SIGMAS * noiseOf(sample))),
    inFlight: toward(usual.inFlight, inFlight, weight),
    served: toward(usual.served, served, weight),
  };
}

/**
 * The baseline, once it can be trusted. When traffic starts only the quickest requests have ended, so its latency is
 * too low.
 */
export const settled = (usual: Usual | undefined) =>
  usual && usual.seconds > SETTLING_STEPS * usual.latency ? usual : undefined;

/**
 * Whether latency is beyond the scatter of calm times. A rise of under half is never trouble: normal sizing handles it.
 */
export function isSlow(sample: Sample, usual: Usual | undefined): boolean {
  if (!usual) return false;
  const chance = Math.exp(SIGMAS * Math.max(Math.sqrt(usual.scatter), noiseOf(sample)));
  return sample.latency > usual.latency * Math.max(HALF_AGAIN, chance);
}

export const hasMoreLoad = (sample: Sample, usual: Pick<Usual, 'load'>) =>
  sample.load > usual.load * (1 + MARGIN + SIGMAS * noiseOf(sample));
