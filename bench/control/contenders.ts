import { clamp } from '../../src/queueing/solve.ts';
import { hpa } from '../../src/simulation/autoscalers/hpa.ts';
import { kneeAutoscaler } from '../../src/simulation/autoscalers/knee.ts';
import { simulate } from '../../src/simulation/simulate.ts';
import { minimalPolicy } from '../../test/support/policies.ts';

const BOUNDS = { maxReplicas: 500 };
export const USUAL_PERCENT = 70;
const [LOWEST_PERCENT, HIGHEST_PERCENT] = [5, 99];

export const underPolicy = (scenario, policy) =>
  simulate({ ...scenario, autoscaler: kneeAutoscaler(minimalPolicy({ ...BOUNDS, ...policy })) });

export const underHpa = (scenario, percent: number) =>
  simulate({ ...scenario, autoscaler: hpa(percent / 100, BOUNDS) });

/** How far apart two runs' pod-hours are, as a share. */
export const gapBetween = (a, b) => Math.abs(Math.log(a.podHours / b.podHours));

const CLOSE_ENOUGH = 0.02;
const MOST_TRIES = 4;

/**
 * The HPA whose pod-hours come closest to those of `ours`. `summaryAt` simulates a target, and `usual` is the run at
 * the usual one. Pods go roughly with the inverse of the target, so a few tries are enough.
 */
export function withSamePods(summaryAt, usual, ours) {
  const tried = [usual];
  let [low, high] = [LOWEST_PERCENT, HIGHEST_PERCENT];
  for (let last = usual; tried.length <= MOST_TRIES && gapBetween(last, ours) > CLOSE_ENOUGH; tried.push(last)) {
    if (last.podHours > ours.podHours) low = last.percent + 1;
    else high = last.percent - 1;
    if (low > high) break;
    const other = tried.findLast((run) => run.podHours > ours.podHours !== last.podHours > ours.podHours);
    // Once there is a run on either side, the two give the slope.
    const slope = other ? Math.log(last.percent / other.percent) / Math.log(other.podHours / last.podHours) : 1;
    last = summaryAt(clamp(Math.round(last.percent * (last.podHours / ours.podHours) ** slope), low, high));
  }
  return tried.reduce((best, run) => (gapBetween(run, ours) < gapBetween(best, ours) ? run : best));
}

/** Fewer slow requests than this are noise. */
const SLOW_FLOOR = 0.001;
const TUNED_TO_POINTS = 2;

/** The cheapest HPA that is no slower than `ours`, found by bisecting on the target. If none is, the lowest target's. */
export function tuned(summaryAt, usual, ours) {
  const isAsQuick = ({ slowShare }) => slowShare <= Math.max(ours.slowShare, SLOW_FLOOR);
  const tried = [usual];
  let [low, high] = isAsQuick(usual) ? [usual.percent, HIGHEST_PERCENT] : [LOWEST_PERCENT, usual.percent];
  while (high - low > TUNED_TO_POINTS) {
    const run = summaryAt((low + high) >> 1);
    tried.push(run);
    if (isAsQuick(run)) low = run.percent;
    else high = run.percent;
  }
  return tried.filter(isAsQuick).sort((a, b) => a.podHours - b.podHours)[0] ?? tried.at(-1);
}
