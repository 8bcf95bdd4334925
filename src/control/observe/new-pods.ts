import type { Traffic } from '../observation.ts';
import { type Census, isYoung } from './pods.ts';
import { answersOf } from './totals.ts';
import type { Unread } from './unread.ts';

/** How added pods have fared. */
export interface NewPods {
  /** They get traffic. Where callers keep their connections, they do not. */
  getTraffic: boolean;
  /** They are overwhelmed until they are warm. */
  startCold: boolean;
}

/** Enough for a pod that cannot keep up to be found slow, and too few for it to have warmed. */
const READINGS_TO_JUDGE = 6;

export const UNSEEN_PODS: NewPods = { getTraffic: false, startCold: false };

export function trackNewPods(before: NewPods, census: Census, unread: Unread, traffic: Traffic): NewPods {
  const young = traffic.perPod?.filter(isYoung) ?? [];
  const isNeglected = census.neglected + unread.idle > 0;
  // With no older pod there is nothing to compare with.
  if (young.length === 0 || young.length === traffic.pods)
    return isNeglected ? { ...before, getTraffic: false } : before;
  const getTraffic = !isNeglected && young.some((pod) => answersOf(pod) > 0);

  // The newest pod is judged at the step at which it has had its first few readings.
  const newest = young.reduce((a, b) => ((b.readySeconds ?? 0) < (a.readySeconds ?? 0) ? b : a));
  const isDue = Math.floor((newest.readySeconds ?? 0) / traffic.seconds) === READINGS_TO_JUDGE;
  return { getTraffic, startCold: isDue ? census.slow.includes(newest) : before.startCold };
}
