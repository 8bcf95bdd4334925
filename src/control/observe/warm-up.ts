import type { PodTraffic } from '../observation.ts';
import { median, SIGMAS, sum, toward } from '../statistics.ts';
import { WARM_UP_SECONDS } from './cluster.ts';
import { COLD, isYoung } from './pods.ts';
import { cpuCostOf, latencyOf } from './totals.ts';

/**
 * For each stretch of a pod's first minutes: how many times as much as on a warm pod a request has cost (`slowness`),
 * and how many times as long it has taken (`lateness`). Both are means of logarithms.
 */
export type WarmUp = { slowness: number; lateness: number; scatter: number; readings: number }[];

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
  const usualLatency = median(warm.map(latencyOf)) ?? 0;

  const stretches = Array.from(
    { length: WARM_UP_SECONDS / STRETCH_SECONDS },
    (_, at) => before[at] ?? { slowness: 0, lateness: 0, scatter: 0, readings: 0 },
  );
  for (const pod of young) {
    const at = Math.floor((pod.readySeconds ?? 0) / STRETCH_SECONDS);
    const stretch = stretches[at];
    if (!stretch) continue;
    const readings = Math.min(stretch.readings + 1, MOST_READINGS);
    const slowness = toward(stretch.slowness, logCost(pod) - usual, 1 / readings);
    const lateness = toward(stretch.lateness, Math.log(latencyOf(pod) / usualLatency), 1 / readings);
    stretches[at] = { slowness, lateness, scatter: toward(stretch.scatter, scatter, 1 / readings), readings };
  }
  return stretches;
}

/** How long a new pod is slow for: to the end of the first run of slow stretches. Undefined until some have been watched. */
export function warmUpSecondsOf(stretches: WarmUp): number | undefined {
  if (stretches.every(({ readings }) => readings < FEWEST_READINGS)) return undefined;
  // A young process burns CPU on compiling, and on being idle. That matters only if its callers wait longer.
  const areSlow = stretches.map(
    ({ slowness, lateness, scatter, readings }) =>
      readings >= FEWEST_READINGS &&
      lateness > Math.log(COLD) &&
      slowness > Math.log(COLD) + SIGMAS * Math.sqrt(scatter / readings),
  );
  // The run may start late, as at first only quick requests end.
  const from = areSlow.findIndex((isSlow, at) => isSlow && (at === 0 || areSlow[at + 1]));
  return from < 0 ? 0 : [...areSlow, false].indexOf(false, from) * STRETCH_SECONDS;
}
