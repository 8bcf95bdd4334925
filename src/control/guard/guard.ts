// A floor and a ceiling that no model may cross. They rest on measurements alone, so they hold when the fit is wrong.

import type { Reason } from '../decision.ts';
import { failureShare } from '../observe/sample.ts';
import { trialLimit } from '../overload/trial.ts';
import { SETTLING_STEPS } from '../settings.ts';
import { wholePods } from '../size/need.ts';
import type { Situation } from '../size/situation.ts';
import { MARGIN, SLIGHT } from '../statistics.ts';
import { formatNumber, formatPercent, formatRate } from '../wording.ts';

/** A size not to cross, and the measurement behind it, as a clause. */
export interface Bound {
  size: number;
  because: string;
  /** Set where it says better than the model why the size is what it is. */
  reason?: Reason;
}

/** The most requests a second that a pod has been seen to serve. */
function provenCapacity({ knowledge, trial, latest }: Situation): number {
  return Math.max(knowledge.proof?.load ?? 0, trial?.peak.load ?? 0, latest.load);
}

/** The most that the size may grow to: twice the pods that the demand fills. It never forces a smaller one. */
export function ceilingOf(situation: Situation): Bound {
  const { replicas, reading, demand, trial, band } = situation;
  const capacity = provenCapacity(situation);
  // The demand includes an estimate for pods that could not be read. The ceiling counts only what was measured.
  const rate = Math.max(demand.peak, trial?.demand ?? 0, situation.foreseen) * reading.coverage;
  // An objective or a maxUtilization asks for idler pods, and raises the ceiling in proportion.
  const twice = capacity > 0 ? wholePods((2 * rate) / capacity / band.allowance) : 0;
  // If pods have become slower, their proven capacity is too high. So a trial may take one step past it, and another
  // each time that the last step helped.
  const onTrial = trial ? trialLimit(trial) : 0;
  const because =
    onTrial > twice
      ? 'more pods have yet to be seen to help'
      : `a pod has served ${formatRate(capacity)} and the demand is ${formatRate(rate)}`;
  return { size: Math.max(replicas, twice, onTrial), because };
}

/** The least that the size may be. Only CPU can force a larger one. */
export function floorOf(situation: Situation): Bound {
  const holding = [floorForFailures, floorForCoolDown, floorForRequests]
    .flatMap((floor) => floor(situation) ?? [])
    .map((bound) => ({ ...bound, size: Math.min(bound.size, situation.replicas) }));
  return [...holding, floorForCpu(situation) ?? []].flat().reduce((a, b) => (b.size > a.size ? b : a));
}

/**
 * Failed requests will be retried, so they count as load. Shrinking stops where all requests would fill a quarter of
 * the pods.
 */
function floorForFailures(situation: Situation): Bound | undefined {
  const { latest, reading } = situation;
  const failing = Math.max(failureShare(latest), failureShare(reading.step));
  if (failing <= MARGIN) return undefined;
  const size = wholePods((4 * (latest.served + latest.failed)) / provenCapacity(situation));
  return { size, because: `${formatPercent(failing)} of requests fail`, reason: 'Failing' };
}

/** After an overload, pods go back by halves at most, and each step waits for the last one's readings. */
function floorForCoolDown({ settings, seen, trouble }: Situation): Bound | undefined {
  if (trouble.phase.name !== 'coolDown') return undefined;
  const { ready, now, resizedAt } = seen.cluster;
  const hasSettled = now - resizedAt >= SETTLING_STEPS * settings.interval;
  return { size: wholePods(hasSettled ? ready / 2 : ready), because: 'pods are given back in steps after an overload' };
}

/** No pod is left with more than twice the requests in flight that it has been seen to hold. */
function floorForRequests(situation: Situation): Bound {
  const { knowledge, latest } = situation;
  const { inFlight = 0 } = latest;
  const held = Math.max(1, knowledge.proof?.inFlight ?? 0, provenCapacity(situation) * latest.latency);
  return { size: wholePods(inFlight / (2 * held)), because: `${formatNumber(inFlight)} requests are in flight` };
}

/**
 * Keeps pods under their CPU limit. If they use more than the limit, it must be another container's, and is ignored.
 */
function floorForCpu({ seen, replicas, latest }: Situation): Bound | undefined {
  const { cpuLimit, ready } = seen.cluster;
  const { cores } = latest;
  if (!cpuLimit || !cores || cores > (1 + MARGIN) * cpuLimit * Math.max(ready, latest.pods)) return undefined;
  const size = wholePods(cores / cpuLimit / (1 - SLIGHT));
  const because = `${formatNumber(cores)} cores are in use, at a limit of ${formatNumber(cpuLimit)} a pod`;
  return { size, because, reason: size > replicas ? 'AboveRegion' : undefined };
}
