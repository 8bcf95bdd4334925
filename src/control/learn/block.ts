import { MOST_ENTRIES } from '../extremes.ts';
import { merge, noiseOf, type Sample } from '../observe/sample.ts';
import { SETTLING_STEPS, type Settings } from '../settings.ts';
import { HALF_AGAIN, MARGIN, SIGMAS } from '../statistics.ts';

/** Calm samples at one load, gathered until their mean lies on the response curve. */
export type Block = Sample[];

/** A leap in load empties the block: the curve is convex, so the mean of two different loads would not lie on it. */
export function addSample(block: Block, sample: Sample): Block {
  if (block.length === 0) return [sample];
  const earlier = merge(block);
  const chance = MARGIN + (SIGMAS + 1) * Math.hypot(noiseOf(sample), noiseOf(earlier));
  const hasLeapt = Math.abs(sample.load - earlier.load) > chance * Math.max(sample.load, earlier.load);
  return hasLeapt ? [] : [...block, sample];
}

export function isComplete({ interval }: Settings, block: Block): boolean {
  const whole = merge(block);
  // Little's law holds only over a span that is several times as long as its requests.
  const isLong = Math.round(whole.seconds / interval) >= SETTLING_STEPS && whole.seconds >= 4 * whole.latency;
  return (isLong && noiseOf(whole) <= MARGIN) || block.length >= MOST_ENTRIES;
}

/**
 * Whether a block cut short by a resize can be learned from. The bar is low, as latency before and after a resize is
 * the best evidence of a pod's shape.
 */
export function isUsable(block: Block, isFirst: boolean): boolean {
  const whole = merge(block);
  return whole.requests > 0 && whole.seconds >= whole.latency && (isFirst || noiseOf(whole) <= HALF_AGAIN * MARGIN);
}
