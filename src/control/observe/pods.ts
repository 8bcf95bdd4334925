import { clamp } from '../../queueing/solve.ts';
import type { PodTraffic } from '../observation.ts';
import { SETTLING_STEPS } from '../settings.ts';
import { MARGIN, median, ratio, sum, WIDE_MARGIN } from '../statistics.ts';
import { WARM_UP_SECONDS } from './cluster.ts';
import { IDLE_SHARE } from './release.ts';
import { answersOf, cpuCostOf, errorShareOf, latencyOf, totalsOf } from './totals.ts';

/** The evidence so far that a pod is slow, and that it is idle. Pods with none of either have no record. */
export interface PodRecord {
  name: string;
  slow: number;
  idle: number;
  /** The steps in a row at which it has been found slow. */
  slowSteps: number;
}

/** One step's pods, sorted into those that are typical of the workload and those that are not. */
export interface Census {
  records: PodRecord[];
  /** Warm, sound, busy, and of the leading revision. */
  comparable: PodTraffic[];
  /** Pods of the leading revision that are far slower, or fail far more, than the rest. */
  slow: PodTraffic[];
  /** Those of them that are warm, and have stayed so for longer than a queue would by chance. */
  outliers: PodTraffic[];
  /** Slow pods of another revision. */
  slowCanaries: PodTraffic[];
  /** Pods that get next to no traffic, and those of them that should: the warm ones of the leading revision. */
  idle: number;
  neglected: number;
  unevenness: number;
}

interface Context {
  records: PodRecord[];
  isLeading(pod: PodTraffic): boolean;
  /** One stream is enough to lift a pod's mean latency, which then says nothing of the pod. */
  hasStreams: boolean;
}

/** An outlier is this many times slower than the median pod. Queues alone seldom do that for long. */
export const OUTLIER_FACTOR = 3;
/** The summed evidence that makes a pod an outlier: one step at 12 times that factor, or four steps at twice it. */
const VERDICT = 2.5;
/** A mean of this many requests is good to a fifth. Fewer are weaker evidence. */
export const ENOUGH_REQUESTS = 20;
/** Keeps the state small, however many pods there are. */
const MOST_RECORDS = 500;

export function comparePods(pods: readonly PodTraffic[], { records, isLeading, hasStreams }: Context): Census {
  const leading = pods.some(isLeading) ? pods.filter(isLeading) : pods;
  const typical = typicalOf(leading);
  const known = new Map(records.map((record) => [record.name, record]));
  const add = (total: number | undefined, evidence: number) => clamp((total ?? 0) + evidence, 0, 2 * VERDICT);
  const judged = pods.map((pod) => {
    const record = known.get(pod.name);
    const slow = add(record?.slow, slowness(pod, typical, hasStreams));
    const idle = add(record?.idle, (IDLE_SHARE * typical.answers - answersOf(pod)) / 2);
    const isSlow = slow > VERDICT;
    const slowSteps = isSlow ? (record?.slowSteps ?? 0) + 1 : 0;
    return {
      pod,
      slow,
      idle,
      slowSteps,
      isSlow,
      isIdle: idle > VERDICT && !isSlow,
      leads: leading === pods || isLeading(pod),
    };
  });
  const those = (test: (each: (typeof judged)[number]) => boolean) => judged.filter(test).map(({ pod }) => pod);

  const sound = those(({ leads, isSlow, isIdle }) => leads && !isSlow && !isIdle);
  const comparable = withoutColdPods(sound.length > 0 ? sound : [...leading], typical.latency);
  return {
    records: judged
      .filter(({ slow, idle }) => slow + idle > 0)
      .slice(0, MOST_RECORDS)
      .map(({ pod, slow, idle, slowSteps }) => ({ name: pod.name, slow, idle, slowSteps })),
    comparable,
    slow: those(({ leads, isSlow }) => leads && isSlow),
    outliers: those(({ pod, leads, slowSteps }) => leads && slowSteps > 2 * SETTLING_STEPS && !isYoung(pod)),
    slowCanaries: those(({ leads, isSlow }) => !leads && isSlow),
    idle: those(({ isIdle }) => isIdle).length,
    neglected: those(({ leads, isIdle }) => leads && isIdle).length,
    unevenness: unevennessOf(comparable),
  };
}

function typicalOf(pods: readonly PodTraffic[]) {
  const squares = sum(pods, (pod) => answersOf(pod) * (answersOf(pod) - 1));
  return {
    // The mean is weighted by requests, so that idle pods do not pull it down.
    answers: Math.max(0, ratio(squares, sum(pods, answersOf))),
    latency: median(pods.filter(({ requests }) => requests > 0).map(latencyOf)) ?? 0,
    errorShare: median(pods.filter((pod) => answersOf(pod) > 0).map(errorShareOf)) ?? 0,
  };
}

/** One step's evidence that a pod is an outlier; negative if it speaks against. */
function slowness(pod: PodTraffic, typical: ReturnType<typeof typicalOf>, hasStreams: boolean): number {
  const timesSlower = hasStreams ? 0 : ratio(latencyOf(pod), typical.latency);
  const timesFailing = ((pod.errors ?? 0) + 1) / ((typical.errorShare + MARGIN / OUTLIER_FACTOR) * answersOf(pod) + 1);
  const weight = Math.min(1, Math.sqrt(answersOf(pod) / ENOUGH_REQUESTS));
  return weight * Math.log(Math.max(1, timesSlower, timesFailing) / OUTLIER_FACTOR);
}

export const isYoung = ({ readySeconds = Infinity }: PodTraffic) => readySeconds < WARM_UP_SECONDS;

/** Leaves out young pods that are slower than the older ones, or too new for their longer requests to have ended. */
function withoutColdPods(pods: PodTraffic[], latency: number): PodTraffic[] {
  const filled = pods.filter(({ readySeconds = Infinity }) => readySeconds > 2 * latency);
  const old = pods.filter((pod) => !isYoung(pod));
  if (old.length === 0 || old.length === pods.length) return filled.length > 0 ? filled : pods;
  const [young, warm] = [totalsOf(pods.filter(isYoung)), totalsOf(old)];
  const areSlower = [latencyOf, cpuCostOf].some((costOf) => costOf(young) > (1 + WIDE_MARGIN) * costOf(warm));
  const areCold = areSlower || errorShareOf(young) > errorShareOf(warm) + MARGIN;
  return (areCold && warm.requests > 0) || filled.length === 0 ? old : filled;
}

/**
 * How uneven the pods' loads are. Random balancing alone gives a variance equal to the mean, so twice that is
 * discounted.
 */
function unevennessOf(pods: PodTraffic[]): number {
  const mean = sum(pods, answersOf) / pods.length;
  const variance = sum(pods, (pod) => (answersOf(pod) - mean) ** 2) / pods.length;
  return clamp(ratio(variance - 2 * mean, mean ** 2), -1, 1);
}
