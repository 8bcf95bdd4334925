import { countingNoise, ratio, sum } from '../statistics.ts';

/** What the workload did over a span. */
export interface Sample {
  seconds: number;
  /** The pods that carried traffic. */
  pods: number;

  /** Of the comparable pods: the successes counted, which says how noisy the next three figures are. */
  requests: number;
  /** Successes and failures a second, for each of them. */
  load: number;
  failures: number;
  /** The mean over their successes, without streams; 0 if there were none. */
  latency: number;
  /** The part of that which the timer missed, and scrapes showed. */
  hiddenWait: number;
  /** The CPU that each of them used. */
  podCores?: number;
  /** The pods of their revision that are left out for being far slower. */
  slowPods: number;

  /** Of all pods: successes and failures a second. */
  served: number;
  failed: number;
  /** The requests in flight at the end of the span, and how many they gained each second. */
  inFlight?: number;
  piledUp?: number;
  /** The requests that a pod runs at once, where the typical one is full and has more waiting. */
  fullBatch?: number;
  /** The CPU in use. */
  cores?: number;
}

type Figure = Exclude<keyof Sample, 'fullBatch'>;

/** One sample for the span of several. Gauges are as at its end. */
export function merge(samples: readonly Sample[]): Sample {
  const last = samples.at(-1);
  const [seconds, requests] = [sum(samples, (each) => each.seconds), sum(samples, (each) => each.requests)];
  const weighted = (figure: Figure, by: 'seconds' | 'requests') =>
    sum(samples, (each) => (each[figure] ?? 0) * each[by]);
  const overTime = (figure: Figure) => weighted(figure, 'seconds') / (seconds || 1);
  const overRequests = (figure: Figure) => weighted(figure, 'requests') / (requests || 1);
  return {
    seconds,
    pods: last?.pods ?? 0,
    requests,
    load: overTime('load'),
    failures: overTime('failures'),
    latency: overRequests('latency'),
    hiddenWait: overRequests('hiddenWait'),
    podCores: samples.every(({ podCores }) => podCores !== undefined) ? overTime('podCores') : undefined,
    fullBatch: last?.fullBatch,
    slowPods: last?.slowPods ?? 0,
    served: overTime('served'),
    failed: overTime('failed'),
    inFlight: last?.inFlight,
    piledUp: last?.piledUp === undefined ? undefined : overTime('piledUp'),
    cores: last?.cores === undefined ? undefined : overTime('cores'),
  };
}

/** Fewer samples than this cannot tell a trend from a step. */
export const LOOK_SAMPLES = 3;

/** The last few samples together. */
export const look = (samples: readonly Sample[]) => merge(samples.slice(-LOOK_SAMPLES));

/** The latency as the metric showed it. */
export const timedLatency = ({ latency, hiddenWait }: Sample) => latency - hiddenWait;

export const failureShare = ({ served, failed }: Sample) => ratio(failed, served + failed);

/** Whether so few requests succeed that they say nothing of what a pod can serve. */
export const servesNone = ({ load, failures }: Sample) => load <= failures / 9;

/**
 * The requests a second that arrived and were let in. It has the failures of cold and outlier pods, which a sound pod
 * would have served, and not those that all pods share, which may be refusals.
 */
export function admitted({ served, failed, failures, pods, piledUp = 0 }: Sample): number {
  return Math.max(0, served + piledUp + Math.max(0, failed - failures * pods));
}

/** The mean number of requests in a pod, by Little's law. */
export const occupancy = ({ load, latency }: Pick<Sample, 'load' | 'latency'>) => load * latency;

/** The relative error of the sample's load. */
export const noiseOf = ({ requests }: Sample) => countingNoise(requests);
