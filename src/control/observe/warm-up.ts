import type { PodTraffic } from '../observation.ts';
import { HALF_AGAIN, median, SIGMAS, sum, toward, WIDE_MARGIN } from '../statistics.ts';
import { WARM_UP_SECONDS } from './cluster.ts';
import { isYoung } from './pods.ts';
import { cpuCostOf, latencyOf } from './totals.ts';

/** For each stretch of a pod's first minutes: how much slower than warm pods new ones have been, as a mean log. */
export type WarmUp = { slowness: number; scatter: number; readings: number }[];

const STRETCH_SECONDS = 15;
/** About the last twenty pods. */
const MOST_READINGS = 60;
/** One pod's three readings may be of one unlucky queue. */
const FEWEST_READINGS = 4;

export function trackWarmUp(before: WarmUp, all: readonly PodTraffic[]): WarmUp {
  const pods = all.filter(({ requests }) => requests > 0);
  const [young, warm] = [pods.filter(isYoung), pods.filter((pod) => !isYoung(pod))];
  if (young.length === 0 || warm.length === 0) return before;
  // CPU time has no queue in it, so it is the truer measure of speed.
  const hasCpu = pods.every(({ cpuSeconds = 0 }) => cpuSeconds > 0);
  const logCost = (pod: PodTraffic) => Math.log(hasCpu ? cpuCostOf(pod) : latencyOf(pod));
  const usual = median(warm.map(logCost)) ?? 0;
  const scatter = sum(warm, (pod) => (logCost(pod) - usual) ** 2) / warm.length;

  const stretches = Array.from(
    { length: WARM_UP_SECONDS / STRETCH_SECONDS },
    (_, at) => before[at] ?? { slowness: 0, scatter: 0, readings: 0 },
  );
  for (const pod of young) {
    const at = Math.floor((pod.readySeconds ?? 0) / STRETCH_SECONDS);
    const stretch = stretches[at];
    if (!stretch) continue;
    const readings = Math.min(stretch.readings + 1, MOST_READINGS);
    const slowness = toward(stretch.slowness, logCost(pod) - usual, 1 / readings);
    stretches[at] = { slowness, scatter: toward(stretch.scatter, scatter, 1 / readings), readings };
  }
  return stretches;
}

const isSlowerBy = (factor: number, stretch: WarmUp[number] | undefined) =>
  stretch !== undefined &&
  stretch.readings >= FEWEST_READINGS &&
  stretch.slowness > Math.log(factor) + SIGMAS * Math.sqrt(stretch.scatter / stretch.readings);

/**
 * The first run of stretches in which new pods are a fifth slower. It may start late, as at first only quick requests
 * end.
 */
function slowRun(stretches: WarmUp): { from: number; to: number } {
  const isSlow = (at: number) => isSlowerBy(1 + WIDE_MARGIN, stretches[at]);
  const from = stretches.findIndex((_, at) => isSlow(at) && (at === 0 || isSlow(at + 1)));
  let to = Math.max(0, from);
  while (from >= 0 && isSlow(to)) to++;
  return { from: Math.max(0, from), to };
}

/** How long a new pod is slow for. Undefined until some have been watched. */
export function warmUpSecondsOf(stretches: WarmUp): number | undefined {
  const hasWatched = stretches.some(({ readings }) => readings >= FEWEST_READINGS);
  return hasWatched ? slowRun(stretches).to * STRETCH_SECONDS : undefined;
}

/** Whether new pods are so slow, for so long, that an equal share of the traffic overwhelms them. */
export function startCold(stretches: WarmUp): boolean {
  const { from, to } = slowRun(stretches);
  return stretches.slice(from + 1, to).some((stretch) => isSlowerBy(HALF_AGAIN, stretch));
}
