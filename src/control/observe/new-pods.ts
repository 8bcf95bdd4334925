import type { PodTraffic, Traffic } from '../observation.ts';
import { SETTLING_STEPS } from '../settings.ts';
import { type Census, isYoung } from './pods.ts';
import { answersOf, latencyOf, totalsOf } from './totals.ts';
import type { Unread } from './unread.ts';

/** How added pods have fared. */
export interface NewPods {
  /** They get traffic. Where callers keep their connections, they do not. */
  getTraffic: boolean;
  /** They are overwhelmed until they are warm. */
  startCold: boolean;
}

export const UNSEEN_PODS: NewPods = { getTraffic: false, startCold: false };

export function trackNewPods(before: NewPods, census: Census, unread: Unread, traffic: Traffic): NewPods {
  const { perPod = [], seconds } = traffic;
  // In a new workload every pod is young, and the first of them stand for the warm ones.
  const oldest = Math.max(...perPod.map(({ readySeconds = Infinity }) => readySeconds));
  const wasAdded = (pod: PodTraffic) => isYoung(pod) && (pod.readySeconds ?? 0) < oldest - SETTLING_STEPS * seconds;
  const [young, warm] = [perPod.filter(wasAdded), perPod.filter((pod) => !wasAdded(pod))];
  const isNeglected = census.neglected + unread.idle > 0;
  if (young.length === 0 || warm.length === 0) return isNeglected ? { ...before, getTraffic: false } : before;
  const getTraffic = !isNeglected && young.some((pod) => answersOf(pod) > 0);

  const latency = latencyOf(totalsOf(warm));
  // A pod is judged once its queue has had time to settle, which is too soon for it to have warmed.
  const ageOf = ({ readySeconds = 0 }: PodTraffic) => readySeconds - SETTLING_STEPS * Math.max(seconds, latency);
  const due = young.filter((pod) => ageOf(pod) > 0 && ageOf(pod) <= seconds && answersOf(pod) > 0);
  if (due.length === 0) return { ...before, getTraffic };
  const dueLatency = latencyOf(totalsOf(due));
  const areSlowest = dueLatency > 2 * latency && warm.every((pod) => latencyOf(pod) < dueLatency);
  return { getTraffic, startCold: areSlowest || due.every((pod) => census.slow.includes(pod)) };
}
