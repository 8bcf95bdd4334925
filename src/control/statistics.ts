/** A difference counts once it is this many standard errors, which chance gives about once in a thousand. */
export const SIGMAS = 3;

/** Real servers and traffic wander by a tenth for no reason, so a smaller difference is taken for none. */
export const MARGIN = 0.1;

/** The relative error of a mean over this many independent requests. */
export const countingNoise = (requests: number) => 1 / Math.sqrt(Math.max(1, requests));

/** Moves a running mean by `weight` of the way to a new value. */
export const toward = (mean: number, value: number, weight: number) => mean + (value - mean) * Math.min(1, weight);

export function sum<Item>(items: readonly Item[], of: (item: Item) => number): number {
  let total = 0;
  for (const item of items) total += of(item);
  return total;
}

/** The lower of the middle two, where there are two. */
export const median = (values: number[]) => values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];

/** A quotient, or 0 where there is nothing to divide by. */
export const ratio = (part: number, whole: number) => (whole > 0 ? part / whole : 0);
