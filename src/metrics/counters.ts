import type { Bucket, PodTraffic, Traffic } from '../control/observation.ts';
import { median } from '../control/statistics.ts';
import { type BucketCounts, bucketGrowth, totalBuckets } from './buckets.ts';
import type { Plan } from './plan.ts';
import type { ServingPod } from './source.ts';

export interface Series {
  /** A latency series of successes or of failures, or a series of the separate error counter. */
  role: 'served' | 'failed' | 'errorCounter';
  count: number;
  /** In the metric's own unit. */
  sum: number;
}

/** One process's counters at one moment. */
export interface Snapshot {
  /** Seconds. */
  time: number;
  series: ReadonlyMap<number | string, Series>;
  /** Series that were on an earlier page and are not on this one. */
  missing?: ReadonlySet<number | string>;
  /** Of the series of successes. */
  buckets?: BucketCounts;
  inFlight?: number;
  waiting?: number;
  cpu?: number;
  /** How long the pod took to give its page. */
  scrapeSeconds?: number;
}

/** What one process did between two snapshots. */
export type Growth = Required<Pick<Traffic, 'seconds' | 'requests' | 'latencySeconds' | 'errors'>> &
  Pick<Traffic, 'inFlight' | 'waiting' | 'cpuSeconds' | 'failuresTimed'> &
  Pick<PodTraffic, 'scrapeSeconds'> & {
    buckets?: Bucket[];
    /** Unset where the process is a gateway's. */
    pod?: ServingPod;
  };

const UNSEEN = { count: 0, sum: 0 };

/** The growth between two snapshots, or undefined if a counter was reset, as part of the span is then lost. */
export function growthBetween(before: Snapshot, after: Snapshot, plan: Plan): Growth | undefined {
  const cpu = before.cpu === undefined || after.cpu === undefined ? undefined : after.cpu - before.cpu;
  if (after.time <= before.time || (cpu ?? 0) < 0) return undefined;

  const counts = { served: 0, failed: 0, errorCounter: 0 };
  let latency = 0;
  let continued = before.series.size === 0;
  for (const [id, { role, count, sum }] of after.series) {
    const known = before.series.get(id);
    const earlier = known ?? UNSEEN;
    if (count < earlier.count || fell(earlier.sum, sum) || (!known && before.missing?.has(id))) return undefined;
    continued ||= known !== undefined;
    counts[role] += count - earlier.count;
    if (role === 'served') latency += Math.max(0, sum - earlier.sum);
  }
  if (!continued) return undefined;

  const { requests, errors } = splitOutcomes(counts, plan);
  return {
    seconds: after.time - before.time,
    requests,
    errors,
    latencySeconds: requests > 0 ? latency * plan.latency.unitSeconds : 0,
    failuresTimed: requests < counts.served,
    buckets: bucketGrowth(before.buckets, after.buckets, {
      timed: counts.served,
      unitSeconds: plan.latency.unitSeconds,
    }),
    inFlight: inFlightOf(after, plan),
    waiting: after.waiting,
    scrapeSeconds: after.scrapeSeconds,
    cpuSeconds: cpu !== undefined && plan.cpu ? cpu * plan.cpu.unitSeconds : undefined,
  };
}

/** Sums that were added up in another order differ in their last digits. */
const fell = (before: number, after: number) => after < before * (1 - 1e-12);

/**
 * Failures known only from a separate counter leave the count of successes, but their latency cannot leave the sum.
 * That errs towards a higher mean, never a lower one.
 */
function splitOutcomes({ served, failed, errorCounter }: Record<Series['role'], number>, plan: Plan) {
  if (!plan.errorCounter?.includedInLatency) return { requests: served, errors: failed + errorCounter };
  const errors = Math.max(failed, errorCounter);
  return { requests: Math.max(0, served + failed - errors), errors };
}

function inFlightOf({ inFlight }: Snapshot, plan: Plan): number | undefined {
  return inFlight === undefined ? undefined : Math.max(0, inFlight - (plan.inFlight?.countsScrape ? 1 : 0));
}

/** Adds up pods whose spans differ, by stretching each to the median span. */
export function totalTraffic(growths: readonly Growth[], now = Date.now()): Traffic {
  const seconds = median(growths.map((growth) => growth.seconds)) ?? 0;
  const total = (pods: readonly Growth[], field: 'requests' | 'latencySeconds' | 'errors' | 'cpuSeconds') =>
    pods.reduce((sum, growth) => sum + (growth[field] ?? 0) * (seconds / growth.seconds), 0);
  const totals = (pods: readonly Growth[]) => ({
    pods: pods.length,
    requests: total(pods, 'requests'),
    latencySeconds: total(pods, 'latencySeconds'),
    errors: total(pods, 'errors'),
  });

  const traffic: Traffic = { seconds, ...totals(growths) };
  const updated = growths.filter(({ pod }) => !pod?.outdated);
  if (updated.length > 0 && updated.length < growths.length) traffic.updated = totals(updated);
  if (growths.every(({ cpuSeconds }) => cpuSeconds !== undefined)) traffic.cpuSeconds = total(growths, 'cpuSeconds');
  for (const gauge of ['inFlight', 'waiting'] as const) {
    if (growths.some((growth) => growth[gauge] !== undefined))
      traffic[gauge] = growths.reduce((sum, growth) => sum + (growth[gauge] ?? 0), 0);
  }
  if (growths.some(({ failuresTimed }) => failuresTimed)) traffic.failuresTimed = true;
  const buckets = totalBuckets(
    growths.map((growth) => ({ buckets: growth.buckets, weight: seconds / growth.seconds })),
  );
  if (buckets) traffic.buckets = buckets;
  const perPod = growths.flatMap((growth) => (growth.pod ? podTraffic(growth.pod, growth, seconds, now) : []));
  if (perPod.length === growths.length) traffic.perPod = perPod;
  return traffic;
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
 * instrumented. It is taken as idle only when the pods that have the metric are idle too.
 */
export function withSilentPods(measured: Growth[], silent: Growth[]): Growth[] {
  const idle = measured.length > 0 && measured.every(({ requests, errors }) => requests + errors === 0);
  return idle ? [...measured, ...silent] : measured;
}
