import { MOST_ENTRIES } from '../extremes.ts';
import { merge, noiseOf, type Sample } from '../observe/sample.ts';
import { SETTLING_STEPS, type Settings } from '../settings.ts';
import { HALF_AGAIN, MARGIN, SIGMAS } from '../statistics.ts';

/** Calm samples at one load, gathered until their mean lies on the response curve. */
export type Block = Sample[];

/** The curve is not straight, so the mean of two different loads does not lie on it, and a leap starts the block again. */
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

/** The traffic just before a change in size is half of the best evidence there is, so there a short block will do. */
export function isUsable(block: Block, isFirst: boolean): boolean {
  const whole = merge(block);
  return whole.requests > 0 && whole.seconds >= whole.latency && (isFirst || noiseOf(whole) <= HALF_AGAIN * MARGIN);
}
