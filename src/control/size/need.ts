import { aimOf } from '../../queueing/region.ts';
import { clamp } from '../../queueing/solve.ts';
import { capacityOf, type PodModel } from '../learn/model.ts';
import type { Settings } from '../settings.ts';
import { WIDE_MARGIN } from '../statistics.ts';
import { type Band, bandOf, highestAim } from './band.ts';
import { riskOf } from './risk.ts';

/** The size that the demand calls for, and the sizes round it that are not worth a change. */
export interface Need {
  least: number;
  aim: number;
  most: number;
  /** The requests a second that `aim` has room for. */
  plannedRate: number;
}

export interface Outlook {
  /** Requests a second now, and when new pods would be ready. */
  level: number;
  expected: number;
  /** By what share the traffic strays from that. */
  swing: number;
  /** By what share a pod's utilization may stray for other causes: uneven balancing, or fewer servers than fitted. */
  doubt: number;
  /** From 0 while the shape is a guess, to 1 once it is given or proven. */
  certainty: number;
}

/**
 * The least fall in cost, as a share of the busy pods, that justifies a resize. It is lower for shrinking, which must
 * also wait.
 */
const WORTH_GROWING = 0.08;
const WORTH_SHRINKING = 0.008;
/** The least change in even traffic, as a share of the pods. */
const LEAST_CHANGE = 0.03;

/** Noisy traffic moves the aim all the time, so there only a larger change is worth making: 16% at a swing of 20%. */
export const leastChange = (swing: number) => clamp((2 * swing) ** 2, LEAST_CHANGE, WIDE_MARGIN);

/** Rounds up, but not for an error in the last digits. */
export const wholePods = (pods: number) => Math.max(1, Math.ceil(Math.fround(pods)));

export function needOf(settings: Settings, model: PodModel, present: Band, outlook: Outlook): Need {
  const { level, expected, swing, doubt, certainty } = outlook;
  const busyAt = (rate: number) => rate / capacityOf(model);
  // A shared queue's region moves with its size, but so slowly that one guess at the size will do.
  const band = settings.shared ? bandOf(settings, model, wholePods(busyAt(level) / present.region.v)) : present;
  if (settings.spec.region.headroom === 'None') {
    const { p, q } = band.region;
    const [busy, knee] = [busyAt(level), aimOf(band.region)];
    const most = Math.floor(busy / (p > 0 ? p : knee / 2));
    return { least: wholePods(busy / q), aim: wholePods(busy / knee), most, plannedRate: level };
  }
  const sizes = cheapestSizes(busyAt(expected), band, riskOf(band, Math.hypot(swing, doubt), certainty));
  const most = Math.max(sizes.most, Math.floor(sizes.aim * (1 + leastChange(swing))));
  return { ...sizes, most, plannedRate: expected * (1 + 2 * swing) };
}

/** Finds the size with the lowest cost, pods plus risk, among those that keep the expected load under Q. */
function cheapestSizes(busy: number, { region }: Band, risk: (utilization: number) => number) {
  const smallest = wholePods(busy / region.q);
  if (busy < Number.EPSILON) return { least: smallest, aim: smallest, most: smallest };
  const options: { size: number; cost: number }[] = [];
  let best = { size: smallest, cost: Number.POSITIVE_INFINITY };
  for (let size = smallest; size / busy <= best.cost + WORTH_SHRINKING; size += Math.ceil(size / 100)) {
    const option = { size, cost: size / busy + risk(busy / size) };
    options.push(option);
    if (option.cost < best.cost) best = option;
  }
  const within = (margin: number) => options.filter(({ cost }) => cost <= best.cost + margin).map(({ size }) => size);
  // However even the traffic, the aim stays nearer the knee than Q.
  const aim = Math.max(best.size, wholePods(busy / highestAim(region)));
  const most = Math.max(aim, ...within(WORTH_SHRINKING));
  return { least: Math.min(...within(WORTH_GROWING)), aim, most };
}
