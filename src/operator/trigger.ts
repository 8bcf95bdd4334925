import { durationSeconds } from '../policy/duration.ts';
import { findCondition } from '../policy/status.ts';
import type { PolicyState } from './policy-gauges.ts';

/** A size is stale once this many steps have been missed, and at least this long. */
const STALE = { steps: 3, seconds: 30 };

/**
 * The size for a KEDA trigger. KEDA meets an error with its `fallback`, or by going to zero, so whatever is in doubt gets
 * the `present` size instead. Undefined only if that is not known either. `now` is in Unix seconds.
 */
export function sizeForTrigger({ policy, status = {} }: PolicyState, present: number | undefined, now: number) {
  const { desiredReplicas, posture, lastUpdateTime = '' } = status;
  const patience = Math.max(STALE.seconds, STALE.steps * (durationSeconds(policy.spec.interval ?? '') || 0));
  const isRecent = now - Date.parse(lastUpdateTime) / 1000 <= patience;
  if (!isRecent || desiredReplicas === undefined || posture === 'Aside') return present;
  const hasData = findCondition(status, 'ScalingActive')?.status === 'True' && !status.baseline?.unreadable;
  // With no `wantedReplicas`, a size of 0 means that the need is unknown, and not that no pod is needed.
  if (hasData && (desiredReplicas > 0 || status.wantedReplicas !== undefined)) return desiredReplicas;
  // A schedule, a fallback or a rescue needs no data.
  return present === undefined ? undefined : Math.max(present, desiredReplicas);
}
