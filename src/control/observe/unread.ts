import type { Traffic } from '../observation.ts';
import { answersOf } from './totals.ts';

/**
 * A pod that cannot be read is taken to be as busy as the rest. But many pages have no metric until their first
 * request, so new pods that stay unread and take no load off the others are idle.
 */
export interface Unread {
  idle: number;
  /** The ready pods and the answers a second of those read, at the last step. */
  last?: { pods: number; rate: number };
  /** The same before pods were added, and for how many steps the new ones have been there. */
  before?: { pods: number; rate: number; steps: number };
}

/** A new pod's first reading is only a baseline, and its traffic takes a step to build up. */
const STEPS_TO_SHOW = 3;

export function trackUnread(state: Unread, traffic: Traffic, ready: number): Unread {
  const asked = traffic.sampledPods ?? ready;
  const unread = Math.max(0, Math.round(((asked - traffic.pods) * ready) / Math.max(1, asked)));
  const last = { pods: ready, rate: (answersOf(traffic) / traffic.seconds) * (ready / Math.max(1, asked)) };
  const idle = Math.min(state.idle, unread);
  const hasGrown = state.last !== undefined && ready > state.last.pods;
  const before = hasGrown && state.last ? { ...(state.before ?? state.last), steps: 0 } : state.before;
  if (!before || !traffic.perPod) return { idle, last };
  if (before.steps < STEPS_TO_SHOW) return { idle, last, before: { ...before, steps: before.steps + 1 } };

  const added = Math.max(0, ready - before.pods);
  const rateIfShared = (before.rate * (before.pods - state.idle)) / Math.max(1, ready - state.idle);
  const tookNoLoad = last.rate > (before.rate + rateIfShared) / 2;
  return { idle: tookNoLoad ? Math.min(unread, idle + added) : idle, last };
}
