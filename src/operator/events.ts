import type { PolicyEvent } from '../kube/reports.ts';
import { findCondition } from '../policy/status.ts';
import type { Step } from './loop.ts';
import { kindOfWarning } from './warning-kind.ts';

/** Events expire after an hour, so a standing fault is told again before then. */
const REPEAT_SECONDS = 1800;

/** metrics.k8s.io has no figure for a pod until two scrapes after it is ready, and scrapes may be a minute apart. */
const FIRST_FIGURE_SECONDS = 150;

/** Turns one policy's steps into events: every resize and reset, and anything else once in a while. */
export class EventFilter {
  readonly #told = new Map<string, number>();
  #unreadableSince: number | undefined;

  /** `now` is in seconds from any origin. */
  eventsOf(step: Step, now: number): PolicyEvent[] {
    for (const [reason, time] of this.#told) if (now - time >= REPEAT_SECONDS) this.#told.delete(reason);
    const fresh = this.#lasting(standingEvents(step), now).filter(
      ({ reason }) => !this.#told.has(reason) && this.#told.set(reason, now),
    );
    const reset = step.state?.through?.reset;
    return [...(reset ? [{ type: 'Warning', ...reset } as const] : []), ...scaleEvents(step), ...fresh];
  }

  /** Status shows an unreadable baseline at once. An event waits, as new pods always lack figures for a while. */
  #lasting(events: PolicyEvent[], now: number): PolicyEvent[] {
    const others = events.filter(({ reason }) => reason !== 'BaselineUnreadable');
    this.#unreadableSince = others.length < events.length ? (this.#unreadableSince ?? now) : undefined;
    return now - (this.#unreadableSince ?? now) < FIRST_FIGURE_SECONDS ? others : events;
  }
}

function scaleEvents({ state, scaled, decision }: Step): PolicyEvent[] {
  if (!scaled || !decision) return [];
  const reason = scaled.to > scaled.from ? 'ScaledUp' : 'ScaledDown';
  const deed = state?.through ? `Set the minimum of ${state.through.kind} ${state.through.name}` : 'Scaled';
  const message = `${deed} from ${scaled.from} to ${scaled.to} replicas (${decision.reason}). ${decision.message}`;
  return [{ type: 'Normal', reason, message }];
}

function standingEvents({ status, decision }: Step): PolicyEvent[] {
  const ready = findCondition(status, 'ScalingActive');
  const findings = [
    ...(ready?.status === 'False' ? [ready] : []),
    ...(status.warnings ?? []),
    ...(decision?.isAtMaximum && decision.limited ? [decision.limited] : []),
  ];
  return findings.map((finding) => ({
    type: kindOfWarning(finding) === 'notice' ? 'Normal' : 'Warning',
    reason: finding.reason,
    message: finding.message,
  }));
}
