import type { PodTraffic, Traffic } from '../control/observation.ts';
import { sum } from '../control/statistics.ts';
import { type BucketCounts, bucketGrowth } from './buckets.ts';
import type { Counter } from './failure-plan.ts';
import type { ReadPlan } from './read-plan.ts';
import type { ServingPod } from './source.ts';
import { holdsOwnCalls, type Role, type Series, splitOutcomes, tallyOf } from './tally.ts';

/** What a counter's series is for, if anything. */
export function roleIn({ kind }: Counter, verdict: 'served' | 'failed'): Role | undefined {
  if (verdict === 'failed') return kind;
  return kind === 'status' ? 'counted' : undefined;
}

/** When a process started, which tells it from its siblings and successors. */
export const PROCESS_START = 'process_start_time_seconds';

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
  started?: number;
  /** How long the pod took to give its page. */
  scrapeSeconds?: number;
}

/** What one process did between two snapshots. */
export type Growth = Required<Pick<Traffic, 'seconds' | 'requests' | 'latencySeconds' | 'errors'>> &
  Pick<Traffic, 'inFlight' | 'waiting' | 'cpuSeconds' | 'failuresTimed' | 'multiProcess' | 'buckets'> &
  Pick<PodTraffic, 'scrapeSeconds'> & {
    /** What was left out as probes may have been a caller. */
    mayHideRequests?: boolean;
    /** Some of the requests are calls that the pod made. */
    holdsOwnCalls?: boolean;
    /** Unset where the process is a gateway's. */
    pod?: ServingPod;
  };

/** The growth between two snapshots, or undefined if they are not of the same counters, as after a reset. */
export function growthBetween(before: Snapshot, after: Snapshot, plan: ReadPlan): Growth | undefined {
  const seconds = after.time - before.time;
  if (seconds <= 0 || hasFallen(before, after) || isAnotherProcess(before, after)) return undefined;
  if (before.series.size > 0 && after.series.size === 0) return undefined;

  const gains: Series[] = [];
  for (const [id, series] of after.series) {
    const earlier = before.series.get(id);
    if (!earlier && before.missing?.has(id)) return undefined;
    gains.push(earlier ? { ...series, count: series.count - earlier.count, sum: series.sum - earlier.sum } : series);
  }

  const { unitSeconds } = plan.latency;
  const timed = sum(gains, ({ role, count }) => (role === 'served' ? count : 0));
  const allBuckets = bucketGrowth(before.buckets, after.buckets, { timed, unitSeconds });
  const { tally, leftOut, isRepeated, mayHideRequests } = tallyOf(gains, plan, seconds, allBuckets);
  // These add up all the series, so they hold a repeated request each time.
  const [buckets, inFlight] = isRepeated ? [] : [allBuckets, inFlightOf(after, plan)];
  const cpu = before.cpu === undefined || after.cpu === undefined ? undefined : after.cpu - before.cpu;
  const { requests, errors } = splitOutcomes(tally, plan);
  return {
    seconds,
    requests,
    errors,
    latencySeconds: requests > 0 ? tally.latency * unitSeconds : 0,
    failuresTimed: requests < tally.served,
    // Probes are taken to be the quickest requests.
    buckets: leftOut > 0 ? buckets?.map(([bound, count]) => [bound, Math.max(0, count - leftOut)]) : buckets,
    inFlight,
    waiting: after.waiting,
    scrapeSeconds: after.scrapeSeconds,
    cpuSeconds: cpu !== undefined && plan.cpu ? cpu * plan.cpu.unitSeconds : undefined,
    ...(mayHideRequests && { mayHideRequests }),
    ...(holdsOwnCalls(tally, seconds) && { holdsOwnCalls: true }),
    ...(plan.preset?.workersHideCpu && after.cpu === undefined && { multiProcess: true }),
  };
}

/** Whether a counter is lower than it was, or every series has given way to another. */
export function hasFallen(before: Snapshot, after: Snapshot): boolean {
  let continued = before.series.size === 0 || after.series.size === 0;
  for (const [id, { count, sum }] of after.series) {
    const earlier = before.series.get(id);
    continued ||= earlier !== undefined;
    // Sums that were added up in another order differ in their last digits.
    if (earlier && (count < earlier.count || sum < earlier.sum * (1 - 1e-12))) return true;
  }
  return !continued || (after.cpu ?? Infinity) < (before.cpu ?? 0);
}

/** Go works out its start time for every page, from a boot time in whole seconds that can waver by one. */
export function isAnotherProcess({ started: before }: Snapshot, { started: after }: Snapshot): boolean {
  if (before === undefined || after === undefined) return false;
  return ![0, 1000].includes(Math.round(1000 * Math.abs(after - before)));
}

function inFlightOf({ inFlight }: Snapshot, plan: ReadPlan): number | undefined {
  return inFlight === undefined ? undefined : Math.max(0, inFlight - (plan.inFlight?.countsScrape ? 1 : 0));
}
