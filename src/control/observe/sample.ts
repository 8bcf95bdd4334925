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
  /** How much their loads differ beyond chance: a squared coefficient of variation, negative where they do not. */
  unevenness: number;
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

export function merge(samples: readonly Sample[]): Sample {
  const seconds = sum(samples, (sample) => sample.seconds);
  const requests = sum(samples, (sample) => sample.requests);
  const mean = (of: (sample: Sample) => number | undefined) =>
    ratio(
      sum(samples, (sample) => (of(sample) ?? 0) * sample.seconds),
      seconds,
    );
  const perRequest = (of: (sample: Sample) => number) =>
    ratio(
      sum(samples, (sample) => of(sample) * sample.requests),
      requests,
    );
  const last = samples.at(-1);
  return {
    seconds,
    pods: last?.pods ?? 0,
    requests,
    load: mean((sample) => sample.load),
    failures: mean((sample) => sample.failures),
    latency: perRequest((sample) => sample.latency),
    hiddenWait: perRequest((sample) => sample.hiddenWait),
    podCores: samples.some(({ podCores }) => podCores === undefined) ? undefined : mean((sample) => sample.podCores),
    fullBatch: last?.fullBatch,
    unevenness: mean((sample) => sample.unevenness),
    slowPods: last?.slowPods ?? 0,
    served: mean((sample) => sample.served),
    failed: mean((sample) => sample.failed),
    inFlight: last?.inFlight,
    piledUp: last?.piledUp === undefined ? undefined : mean((sample) => sample.piledUp),
    cores: last?.cores === undefined ? undefined : mean((sample) => sample.cores),
  };
}

/** The latency as the metric showed it. */
export const timedLatency = ({ latency, hiddenWait }: Sample) => latency - hiddenWait;

export const failureShare = ({ served, failed }: Sample) => ratio(failed, served + failed);

/**
 * The requests a second that arrived and were let in. It has the failures of cold and outlier pods, which a sound pod
 * would have served, and not those that all pods share, which may be refusals.
 */
export function admitted({ served, failed, failures, pods, piledUp = 0 }: Sample): number {
  return Math.max(0, served + piledUp + Math.max(0, failed - failures * pods));
}

/** The mean number of requests in a pod, by Little's law. */
export const occupancy = ({ load, latency }: Pick<Sample, 'load' | 'latency'>) => load * latency;

/** The requests in a pod by its gauge, or 0 where there is none. */
export const inFlightPerPod = ({ inFlight = 0, pods }: Sample) => inFlight / pods;

/** The relative error of the sample's load. */
export const noiseOf = ({ requests }: Sample) => countingNoise(requests);
