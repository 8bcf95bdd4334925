import type { PodTraffic, Traffic } from '../control/observation.ts';
import { median } from '../control/statistics.ts';
import { totalBuckets } from './buckets.ts';
import type { Growth } from './counters.ts';
import type { Problem } from './problem.ts';
import type { Reading, ReadRequest, ServingPod } from './source.ts';

type Counts = Pick<Traffic, 'requests' | 'latencySeconds' | 'errors' | 'cpuSeconds' | 'buckets'>;

/** A copy with every count multiplied. Gauges stay as they are. */
export function scaled<Whole extends Counts>(whole: Whole, factor: number): Whole {
  const { requests, latencySeconds, errors = 0, cpuSeconds, buckets } = whole;
  return {
    ...whole,
    requests: requests * factor,
    latencySeconds: latencySeconds * factor,
    errors: errors * factor,
    cpuSeconds: cpuSeconds && cpuSeconds * factor,
    buckets: buckets?.map(([bound, count]) => [bound, count * factor]),
  };
}

/** The same rates over another span. */
export const spread = (growth: Growth, seconds: number): Growth => ({
  ...scaled(growth, seconds / growth.seconds),
  seconds,
});

/** Adds up pods whose spans differ, by stretching each to the median span. */
export function totalTraffic(growths: readonly Growth[], now = Date.now()): Traffic {
  const seconds = median(growths.map((growth) => growth.seconds)) ?? 0;
  const total = (field: 'requests' | 'latencySeconds' | 'errors' | 'cpuSeconds') =>
    growths.reduce((sum, growth) => sum + (growth[field] ?? 0) * (seconds / growth.seconds), 0);

  const traffic: Traffic = {
    seconds,
    pods: growths.length,
    requests: total('requests'),
    latencySeconds: total('latencySeconds'),
    errors: total('errors'),
  };
  if (growths.every(({ cpuSeconds }) => cpuSeconds !== undefined)) traffic.cpuSeconds = total('cpuSeconds');
  for (const gauge of ['inFlight', 'waiting'] as const) {
    if (growths.some((growth) => growth[gauge] !== undefined))
      traffic[gauge] = growths.reduce((sum, growth) => sum + (growth[gauge] ?? 0), 0);
  }
  if (growths.some(({ failuresTimed }) => failuresTimed)) traffic.failuresTimed = true;
  if (growths.every(({ multiProcess }) => multiProcess)) traffic.multiProcess = true;
  const buckets = totalBuckets(
    growths.map((growth) => ({ buckets: growth.buckets, weight: seconds / growth.seconds })),
  );
  if (buckets) traffic.buckets = buckets;
  const perPod = growths.flatMap((growth) => (growth.pod ? podTraffic(growth.pod, growth, seconds, now) : []));
  if (perPod.length === growths.length) traffic.perPod = perPod;
  return traffic;
}

const OWN_CALLS: Problem = {
  reason: 'NoMatchingSeries',
  message:
    "The sidecar's timer also holds calls that the application makes, as to an HTTPEndpoint of Dapr or through an Envoy " +
    "listener on loopback. Leave them out with metrics.latency.matchers or exclude, or read the application's own metric.",
};

/** Requests that passed for probes are not load, but they may be a caller's, so they keep a workload awake. */
export function readingOf(growths: readonly Growth[], traffic: Traffic): Reading {
  if (growths.some(({ holdsOwnCalls }) => holdsOwnCalls)) return { kind: 'problem', problem: OWN_CALLS };
  return {
    kind: 'traffic',
    traffic,
    ...(growths.some(({ mayHideRequests }) => mayHideRequests) && { requested: true }),
  };
}

function podTraffic(
  { name, revision, readySince }: ServingPod,
  growth: Growth,
  seconds: number,
  now: number,
): PodTraffic {
  const stretch = seconds / growth.seconds;
  return {
    name,
    revision,
    // A node's clock may be ahead of this one.
    readySeconds: readySince === undefined ? undefined : Math.max(0, (now - readySince) / 1000),
    requests: growth.requests * stretch,
    latencySeconds: growth.latencySeconds * stretch,
    errors: growth.errors * stretch,
    inFlight: growth.inFlight,
    waiting: growth.waiting,
    scrapeSeconds: growth.scrapeSeconds,
    cpuSeconds: growth.cpuSeconds === undefined ? undefined : growth.cpuSeconds * stretch,
  };
}

/**
 * Many libraries show a metric only after its first request, so a pod without it may be idle or may be wrongly
 * instrumented. It is taken as idle when the pods that have the metric are idle too, or where none has it, if it is fresh.
 */
export function withSilentPods(measured: Growth[], silent: Growth[], request: ReadRequest): Growth[] {
  if (measured.length === 0) return silent.filter(({ pod }) => isFresh(pod, request));
  return measured.every(({ requests, errors }) => requests + errors === 0) ? [...measured, ...silent] : measured;
}

/** Whether a pod's release is known to show the metric, and the pod has come since the last request. */
function isFresh(pod: ServingPod | undefined, { lastRequest }: ReadRequest): boolean {
  if (!pod?.readySince || !lastRequest) return false;
  return pod.revision === lastRequest.revision && pod.readySince > Date.parse(lastRequest.time);
}

export const areAllFresh = (request: ReadRequest) => request.pods.every((pod) => isFresh(pod, request));
