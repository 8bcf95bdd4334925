// Floors that rest on measurements, whatever the model says.

import { needsNoPod } from '../../policy/baseline.ts';
import { calmModel } from '../learn/bottleneck.ts';
import { isRollingOut } from '../observe/release.ts';
import { FAILING_SHARE } from '../overload/symptoms.ts';
import { wholePods } from '../size/need.ts';
import { podsWithoutBorrowing } from '../size/relief.ts';
import { atLeast, type Limit, type Want } from '../size/resolve.ts';
import { type Findings, type Situation, sizeForRate } from '../size/situation.ts';
import { ratio } from '../statistics.ts';

/** A pod at its CPU limit is throttled whatever its Q, so pods are kept under this share of what they can use. */
export const THROTTLED = 0.92;
/** Nodes fill over minutes, and stay full for longer. */
const BORROWING_SECONDS = 1800;

/**
 * The first promise: never fewer pods than the baseline. Nor are pods left throttled, where its figures are late or lax.
 * `need` is what the use fills, without the HPA's tolerance.
 */
export function baselineFloors({ settings, seen, baseline: { leading, isAlone } }: Findings): {
  floors: Limit[];
  need: number;
} {
  const { cores = 0, usableCores = Infinity } = seen.cpu;
  // Even an idle pod uses some CPU and memory, which must not keep it from going to zero.
  const hpa = leading && (leading.replicas > 1 || needsNoPod(leading.metric)) ? leading : undefined;
  const isThrottled = cores > THROTTLED * usableCores && !(isAlone && leading);
  // Workers are meant to be full, so their CPU adds no pod.
  const most = settings.readsQueue ? seen.cluster.replicas : Infinity;
  const unthrottled = isThrottled ? Math.min(most, wholePods(cores / usableCores / THROTTLED)) : 0;
  const floors = [atLeast(hpa?.replicas ?? 0, { rule: 'Baseline' }), atLeast(unthrottled, { rule: 'Throttling' })];
  return { floors, need: Math.max(hpa?.need ?? 0, settings.readsQueue ? 0 : unthrottled) };
}

/** When pods were last found to have slowed down at their usual load, and more of them helped. */
export const trackSlowdown = (before: number | undefined, { trouble: { ended }, seen }: Findings) =>
  ended?.haveHelped && !ended.outgrown ? seen.cluster.now : before;

/** Pods that live above their request and have slowed down are losing that CPU, so for a while it is not counted on. */
export function borrowingFloor(findings: Findings, slowedAt = -Infinity): Limit {
  const { now, replicas } = findings.seen.cluster;
  return atLeast(now - slowedAt < BORROWING_SECONDS ? Math.min(replicas, podsWithoutBorrowing(findings)) : 0, {
    rule: 'Borrowing',
  });
}

/** For a workload that is asleep, idle or has no latency: the size for the load that usually comes at this time. */
export function forecastFloor(findings: Findings, { source }: Want): Limit[] {
  const { settings, seen, knowledge, foreseen } = findings;
  const isQuiet =
    (seen.reading ?? seen.queue) &&
    (source === 'sleep' || source === 'idle' || source === 'baseline' || source === 'unreadable');
  if (foreseen === 0 || (seen.sleep.name === 'awake' && !isQuiet)) return [];
  const model = calmModel(settings, knowledge);
  return [
    atLeast(model ? sizeForRate(findings, model, foreseen) : (findings.workforce?.steady.pods ?? 1), {
      rule: 'Forecast',
    }),
  ];
}

/**
 * Requests that fail may be refused by saturated pods, or will cost in full once their cause is mended. So they count as
 * load, and each 1% of them keeps 10% more pods than that needs, up to three times as many. This never adds a pod.
 */
export function failuresFloor(situation: Situation, mostPods: number): Limit | undefined {
  const { load, failures, pods } = situation.reading.step;
  const share = ratio(failures, load + failures);
  if (situation.trouble.phase.name === 'backedOff' || share <= FAILING_SHARE) return undefined;
  const needed = Math.min(3, 1 + 10 * share) * sizeForRate(situation, situation.calm, (load + failures) * pods);
  return atLeast(Math.min(situation.replicas, mostPods, wholePods(needed)), { rule: 'Failures', share });
}

/** By default a rolling update takes a quarter of the pods out of service, which is all that V keeps in reserve. */
export function rolloutFloor({ settings, seen, need, outlook }: Situation): Limit[] {
  const { now, started, ready, pending } = seen.cluster;
  // The wish has already made up for stuck pods, and more would be no use where some have no node.
  const missing = started - ready - pending - outlook.stuck;
  if (!settings.looksAhead || !isRollingOut(seen.release, now) || missing <= 0) return [];
  const floor = atLeast(need.aim + Math.min(missing, need.aim), { rule: 'Unavailable', missing });
  return [{ ...floor, isPassing: true }];
}
