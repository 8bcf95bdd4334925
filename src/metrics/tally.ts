import type { Bucket } from '../control/observation.ts';
import { SLIGHT } from '../control/statistics.ts';
import { clamp } from '../queueing/solve.ts';
import type { Counter } from './failure-plan.ts';
import { NO_PROBES, type Probed, probedIn, probesExplain } from './probes.ts';
import type { ReadPlan } from './read-plan.ts';
import type { Labels, Scope } from './selection.ts';

/** A latency series of successes or of failures, a status counter's successes, or what a counter is read for. */
export type Role = 'served' | 'failed' | 'counted' | Counter['kind'];

/** What a series' labels say of its requests, besides how they ended. */
export interface Marks {
  probed?: Probed;
  /** Series that differ in this count the same requests. */
  repeat?: string;
}

export interface Series extends Marks {
  role: Role;
  count: number;
  /** In the metric's own unit. */
  sum: number;
}

/** Which count of the requests a series belongs to. The partial ones make up one, under the first's name. */
export function repeatOf({ repeatedBy, repeats }: Scope, labels: Labels): string | undefined {
  const value = repeatedBy && labels[repeatedBy];
  return value && repeats?.partial.includes(value) ? repeats.partial[0] : value;
}

export function marksOf(scope: Scope, labels: Labels, areSummed = false): Marks | undefined {
  const [probed, repeat] = [probedIn(scope, labels, areSummed), repeatOf(scope, labels)];
  return probed || repeat ? { probed, repeat } : undefined;
}

type Tally = Record<Role | 'latency', number>;

/** A probe of a pod that has nothing else to do takes no longer than this. */
const QUICK_SECONDS = 0.05;

const TIMED: Role[] = ['served', 'failed'];
const answersIn = ({ served, failed }: Tally) => served + failed;

function add(gains: Series[]): Tally {
  const tally = {
    served: 0,
    failed: 0,
    counted: 0,
    status: 0,
    cancelled: 0,
    untimed: 0,
    made: 0,
    delivered: 0,
    latency: 0,
  };
  for (const { role, count, sum } of gains) {
    tally[role] += count;
    if (role === 'served') tally.latency += Math.max(0, sum);
  }
  return tally;
}

/** Adds up what the series gained, counting each request once and no probe. `leftOut` probes were timed as served. */
export function tallyOf(gains: Series[], { latency }: ReadPlan, seconds: number, buckets: Bucket[] | undefined) {
  const { probes = NO_PROBES, unitSeconds } = latency;
  if (!gains.some(({ probed, repeat }) => probed || repeat))
    return { tally: add(gains), leftOut: 0, isRepeated: false, mayHideRequests: false };
  const repeats = new Set(gains.flatMap(({ repeat, count }) => (count > 0 && repeat) || []));
  const own =
    repeats.size > 1 ? fullestRepeat(latency, gains, probes.perSecond * seconds + probes.paths.length) : gains;
  const whole = { tally: add(own), leftOut: 0, isRepeated: repeats.size > 1, mayHideRequests: false };
  // A counter with no route holds probes only if the timer beside it does.
  const isUnrouted = own.some(({ role, probed, count }) => probed === 'anywhere' && count > 0 && TIMED.includes(role));
  const isSuspect = ({ probed }: Series) => probed === 'path' || (probed === 'anywhere' && isUnrouted);
  if (!own.some(isSuspect)) return whole;

  const probed = add(own.filter(isSuspect));
  // With no route to go by, the timer may not see probes at all, and a few slow requests may be all of its load.
  const isQuick = probed.latency * unitSeconds <= QUICK_SECONDS * probed.served;
  const count = Math.max(answersIn(probed), probed.counted + probed.status);
  if (probesExplain(probes, count, seconds) && (isQuick || !isUnrouted)) {
    const tally = add(own.filter((series) => !isSuspect(series)));
    return { ...whole, tally, leftOut: probed.served, mayHideRequests: isUnrouted };
  }
  const quick = (buckets?.findLast(([bound]) => bound <= QUICK_SECONDS) ?? buckets?.[0])?.[1] ?? Infinity;
  // A span is seldom exactly as long as the interval, which must not round a whole probe away.
  const expected = Math.min(quick, Math.floor(probes.perSecond * seconds + 0.1));
  const leftOut = expected < probed.served ? expected : 0;
  // Their time is not known and stays in the sum, which errs towards a higher mean.
  return { ...whole, leftOut, tally: { ...whole.tally, served: whole.tally.served - leftOut } };
}

/** Where several handlers or instrumentations time each request, the one that saw most stands for them all. */
export function fullestOf<Repeat>(
  { repeats }: Scope,
  byName: [name: string | undefined, repeat: Repeat][],
  requestsIn: (repeat: Repeat) => number,
): Repeat | undefined {
  const exact = byName.filter(([name = '', repeat]) => !repeats?.inflated.includes(name) && requestsIn(repeat) > 0);
  return (exact.length > 0 ? exact : byName)
    .map(([, repeat]) => repeat)
    .sort((a, b) => requestsIn(b) - requestsIn(a))[0];
}

/** The repeat that saw the most requests, less the `checks` that may be in one which cannot tell them apart. */
function fullestRepeat(scope: Scope, gains: Series[], checks: number): Series[] {
  const groups = Map.groupBy(
    gains.filter(({ repeat }) => repeat),
    ({ repeat }) => repeat,
  );
  function size(group: Series[]): number {
    const tally = add(group);
    const mayHoldChecks = group.some(({ probed, count }) => probed && count > 0);
    return tally.served + Math.max(tally.failed, tally.cancelled) - (mayHoldChecks ? 2 * checks : 0);
  }
  const fullest = fullestOf(scope, [...groups], size);
  return gains.filter(({ repeat }) => !repeat || repeat === fullest?.[0]?.repeat);
}

/**
 * Failures known only from a counter may or may not have been timed, and its count of successes shows which. Their
 * latency cannot leave the sum, which errs towards a higher mean, never a lower one.
 */
export function splitOutcomes({ served, failed, counted, status, cancelled, untimed }: Tally, { preset }: ReadPlan) {
  const errors = Math.max(failed, status, cancelled);
  // A timer that has a status of its own counts no failure as served.
  const mayPassForServed = (preset?.statusCounter ? errors : Math.max(failed, status)) - failed;
  const least = preset?.timesFailuresTwice && counted + status > 0 ? 0 : Math.max(0, served - mayPassForServed);
  return { requests: clamp(counted, least, served), errors: errors + untimed };
}

/** A sidecar checks its application's health this often, in the same timer. */
const CHECKS_PER_SECOND = 0.2;

/** Whether the timer has more requests than were delivered to the pod, while the pod made calls that would explain them. */
export function holdsOwnCalls(tally: Tally, seconds: number): boolean {
  const timed = answersIn(tally);
  return Math.min(tally.made, timed - tally.delivered) > 1 + CHECKS_PER_SECOND * seconds + SLIGHT * timed;
}
