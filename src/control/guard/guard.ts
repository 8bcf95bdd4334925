// A floor and a ceiling that no model may cross. They rest on measurements alone, so they hold when the fit is wrong.
import type { Reason } from '../decision.ts';
import { failureShare } from '../observe/sample.ts';
import { wholePods } from '../size/need.ts';
import { trialLimit } from '../size/relieve.ts';
import type { Situation } from '../size/situation.ts';
import { MARGIN } from '../statistics.ts';
import { formatNumber, formatPercent, formatRate } from '../wording.ts';

/** A size not to cross, and the measurement behind it, as a clause. */
export interface Bound {
  size: number;
  because: string;
  /** Set where it says better than the model why the size stands. */
  reason?: Reason;
}

/** The most that the size may grow to. It never forces a smaller one. */
export function ceilingOf(situation: Situation): Bound {
  const { replicas, reading, demand, trial, band } = situation;
  const capacity = provenCapacity(situation);
  // What unread pods are taken to carry is no measurement.
  const rate = Math.max(demand.peak, trial?.demand ?? 0) * reading.coverage;
  // An objective or a maxUtilization asks for idler pods, and raises the ceiling in proportion.
  const twice = capacity > 0 ? wholePods((2 * rate) / capacity / band.allowance) : 0;
  // Pods that have become slower need more than that: one step on trust, and one more each time that the last helped.
  const onTrial = trial ? trialLimit(trial) : 0;
  const because =
    onTrial > twice
      ? 'more pods have yet to be seen to help'
      : `a pod has served ${formatRate(capacity)}, and the demand is ${formatRate(rate)}`;
  return { size: Math.max(replicas, twice, onTrial), because };
}

/** The least that the size may be. Only CPU can force a larger one. */
export function floorOf(situation: Situation): Bound {
  const { seen, trouble, knowledge, replicas, latest, reading } = situation;
  const { cpuLimit, ready, now, resizedAt } = seen.cluster;
  const capacity = provenCapacity(situation);
  const { phase } = trouble;
  const floors: Bound[] = [];
  const keep = (pods: number, because: string, reason?: Reason) =>
    floors.push({ size: Math.min(replicas, wholePods(pods)), because, reason });

  // What fails now will be asked again. Pods are plainly idle only if all of it would fill under a quarter of them.
  const failing = Math.max(failureShare(latest), failureShare(reading.step));
  if (failing > MARGIN) {
    keep((4 * (latest.served + latest.failed)) / capacity, `${formatPercent(failing)} of requests fail`, 'Failing');
  }
  // After trouble, pods go back by halves, and each step waits for the last one's readings.
  if (phase.name === 'coolDown') {
    const isSettled = now - resizedAt >= situation.settings.interval * 6;
    keep(isSettled ? ready / 2 : ready, 'pods are given back in steps after an overload');
  }
  // No pod is left to hold more than twice the requests that it has been seen to.
  const { inFlight = 0, cores } = latest;
  const held = Math.max(1, knowledge.proof?.inFlight ?? 0, capacity * latest.latency);
  keep(inFlight / (2 * held), `${formatNumber(inFlight)} requests are in flight`);

  // Pods that use more than the limit show that it is another container's.
  if (cpuLimit && cores !== undefined && cores < (1 + MARGIN) * cpuLimit * Math.max(ready, latest.pods)) {
    const size = wholePods(cores / cpuLimit / (1 - MARGIN / 2));
    floors.push({
      size,
      because: `${formatNumber(cores)} cores are in use, of ${formatNumber(cpuLimit)} a pod`,
      reason: size > replicas ? 'AboveRegion' : undefined,
    });
  }
  return floors.reduce((highest, floor) => (floor.size > highest.size ? floor : highest));
}

/** The most requests a second that a pod has been seen to serve. */
function provenCapacity({ knowledge, trial, latest }: Situation): number {
  return Math.max(knowledge.proof?.load ?? 0, trial?.peak.load ?? 0, latest.load);
}
