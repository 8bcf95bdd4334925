import { durationSeconds } from '../policy/duration.ts';
import { findCondition } from '../policy/status.ts';
import type { PolicyState } from './policy-gauges.ts';
import type { Page } from './server.ts';

/** A size is stale once this many steps have been missed, and at least this long. */
const STALE = { steps: 3, seconds: 30 };
/** The reasons for which no pod is wanted. Any other 0 is only the lack of an opinion. */
const NEEDS_NONE = ['Idle', 'Asleep', 'CpuOnly', 'AutoscalerLeads'];

/**
 * Answers a KEDA trigger. On an error KEDA's HPA removes no pod, so whatever is in doubt gets an error and no number.
 * `now` is in Unix seconds.
 */
export function triggerPage(state: PolicyState | undefined, now: number): Page {
  if (!state) return { status: 404, body: 'This operator runs no such policy.\n' };
  const doubt = doubtAbout(state, now);
  if (doubt) return { status: 503, body: `${doubt}\n` };
  const { desiredReplicas, reason, message } = state.status ?? {};
  return { type: 'application/json', body: `${JSON.stringify({ desiredReplicas, reason, message })}\n` };
}

function doubtAbout({ policy, status = {} }: PolicyState, now: number): string | undefined {
  const { desiredReplicas, currentReplicas = 0, reason = '', lastUpdateTime = '' } = status;
  const patience = Math.max(STALE.seconds, STALE.steps * (durationSeconds(policy.spec.interval ?? '') || 0));
  if (!(now - Date.parse(lastUpdateTime) / 1000 <= patience)) return 'The policy has taken no recent step.';
  const why = `${reason}: ${status.message}`;
  if (desiredReplicas === undefined || reason === 'Paused') return why;
  // A schedule, a fallback or a rescue needs no data, and a number over the present size cannot shrink anything.
  if (desiredReplicas > currentReplicas) return undefined;
  const active = findCondition(status, 'ScalingActive');
  if (active?.status !== 'True') return `${active?.reason}: ${active?.message}`;
  return desiredReplicas === 0 && !NEEDS_NONE.includes(reason) ? why : undefined;
}
