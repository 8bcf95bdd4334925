import type { PodTraffic, Traffic } from '../observation.ts';
import { SETTLING_STEPS } from '../settings.ts';
import { type Census, isYoung } from './pods.ts';
import { answersOf } from './totals.ts';
import type { Unread } from './unread.ts';
import { trackWarmUp, type WarmUp } from './warm-up.ts';

/** How added pods have fared. */
export interface NewPods {
  /** Added pods have been seen to get traffic. They get none where callers keep their connections. */
  getTraffic: boolean;
  warmUp: WarmUp;
}

export const UNSEEN_PODS: NewPods = { getTraffic: false, warmUp: [] };

export function trackNewPods(before: NewPods, census: Census, unread: Unread, traffic: Traffic): NewPods {
  const { perPod = [], seconds } = traffic;
  // In a new workload every pod is young, and the first of them stand for the warm ones.
  const oldest = Math.max(...perPod.map(({ readySeconds = Infinity }) => readySeconds));
  const wasAdded = (pod: PodTraffic) => isYoung(pod) && (pod.readySeconds ?? 0) < oldest - SETTLING_STEPS * seconds;
  const added = perPod.filter(wasAdded);
  const isNeglected = census.neglected + unread.idle > 0;
  return {
    getTraffic: !isNeglected && (added.length > 0 ? added.some((pod) => answersOf(pod) > 0) : before.getTraffic),
    warmUp: trackWarmUp(before.warmUp, perPod),
  };
}
