import { extremeSince } from '../../control/extremes.ts';
import { applyBehavior, NO_HISTORY, recordChange, recordRecommendation } from '../../control/limits/behavior.ts';
import type { Behavior } from '../../policy/behavior.ts';
import { clamp } from '../../queueing/solve.ts';
import type { Autoscaler, Bounds, Reading } from '../autoscaler.ts';
import type { Pod } from '../deployment.ts';
import { type UsageWindow, UsageWindows } from '../usage-windows.ts';

export interface HpaOptions extends Bounds {
  behavior?: Behavior;
}

const SYNC_SECONDS = 15;
const STABILIZATION_SECONDS = 300;
/** The default of `--horizontal-pod-autoscaler-cpu-initialization-period`. */
const CPU_INITIALIZATION_SECONDS = 300;

export const withinTolerance = (ratio: number) => ratio >= 0.9 && ratio <= 1.1;

/** Kubernetes' HPA on CPU from metrics-server, with a target utilization such as 0.7. */
export function hpa(target: number, options: HpaOptions): Autoscaler {
  const windows = new UsageWindows<Pod>();
  return hpaController(`HPA ${Math.round(target * 100)}%`, options, (reading) => {
    const { time, replicas, instruments } = reading;
    for (const { pod, seconds } of busyTimesOf(reading)) windows.add(pod, seconds / instruments.servers);
    windows.advanceTo(time);
    if (!windows.published) return replicas;
    const { busyShare, ...groups } = groupPods(reading, windows.published);
    const { cores = 1, request = cores } = instruments.cpu ?? {};
    // An HPA counts against the request, so pods that can use more than theirs look that much busier.
    return proposeForCpu({ replicas, target, busyShare: busyShare * Math.max(1, cores / request), ...groups });
  });
}

/** Pods that share one queue are equally busy. */
function busyTimesOf({ time, seconds, busyByPod, members, busyShare, instruments }: Reading): Reading['busyByPod'] {
  if (busyByPod.length > 0) return busyByPod;
  return members
    .filter(({ readyAt }) => readyAt < time)
    .map((pod) => ({ pod, seconds: busyShare * instruments.servers * Math.min(seconds, time - pod.readyAt) }));
}

/** Sorts the pods by whether their sample counts, as `groupPods` in Kubernetes' replica_calculator.go does. */
function groupPods({ time, members }: Reading, { from, usage }: UsageWindow<Pod>) {
  let [busy, counted, missing, unready] = [0, 0, 0, 0];
  for (const pod of members) {
    const isYoung = time < pod.startedAt + CPU_INITIALIZATION_SECONDS;
    // metrics-server has no figure until it has scraped a pod twice. One with no node is Pending, and so unready.
    if (pod.startedAt > from && pod.startedAt !== Infinity) missing++;
    // A young pod's sample counts only if it was ready throughout. An older one's does if it has served at all.
    else if (isYoung ? pod.readyAt > from : !usage.has(pod)) unready++;
    else {
      counted++;
      busy += usage.get(pod) ?? 0;
    }
  }
  return { busyShare: busy / counted, counted, missing, unready };
}

interface CpuReading {
  replicas: number;
  target: number;
  /** The mean over the counted pods. */
  busyShare: number;
  counted: number;
  unready: number;
  missing: number;
}

export function proposeForCpu({ replicas, target, busyShare, counted, unready, missing }: CpuReading): number {
  if (counted === 0) return replicas;
  const ratioOf = (busy: number) => Math.floor(100 * busy + 1e-9) / Math.round(100 * target);
  const ratio = ratioOf(busyShare);
  if (missing === 0 && (unready === 0 || ratio <= 1)) {
    return withinTolerance(ratio) ? replicas : Math.ceil(ratio * counted);
  }
  // Pods without a usable sample are assumed to argue against the change.
  const pods = counted + missing + (ratio > 1 ? unready : 0);
  const damped = ratioOf((busyShare * counted + (ratio < 1 ? missing * Math.max(1, target) : 0)) / pods);
  if (withinTolerance(damped) || damped > 1 !== ratio > 1) return replicas;
  return (damped > 1 ? Math.max : Math.min)(replicas, Math.ceil(damped * pods));
}

/** The HPA controller's stabilization and rate limits, round any metric's proposal. */
export function hpaController<Seen extends Pick<Reading, 'time' | 'replicas'> = Reading>(
  name: string,
  options: HpaOptions,
  propose: (reading: Seen) => number,
): Autoscaler<Seen> {
  const { minReplicas = 1, maxReplicas, behavior } = options;
  let history = NO_HISTORY;
  return {
    name,
    periodSeconds: SYNC_SECONDS,
    decide(reading) {
      const { time, replicas: current } = reading;
      if (history === NO_HISTORY) history = recordRecommendation(history, time, current);
      const wanted = propose(reading);
      history = recordRecommendation(history, time, wanted);
      const allowed = behavior
        ? applyBehavior(behavior, history, { time, current, wanted })
        : Math.min(extremeSince(history.highest, time - STABILIZATION_SECONDS) ?? wanted, Math.max(2 * current, 4));
      const replicas = clamp(allowed, minReplicas, maxReplicas);
      if (replicas !== current) history = recordChange(history, time, replicas - current);
      return { replicas };
    },
  };
}
