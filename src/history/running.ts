// Running totals and running means: how to know one by its values, and how to get each row's own figure back.
import { differences, evenSample, median } from './statistics.ts';

/** A counter falls only when it restarts, so in at most this share of its steps. */
const RESTARTS = 0.05;
const FEWEST_TO_SETTLE = 50;
/** The edges of the early, middle and late parts of a run, as shares of its rows. */
const PARTS = [0, 1 / 10, 1 / 3, 1];
const MOST_COMPARED = 10_000;
const CALMER = 1.5;
/** Noise changes the sign of a second difference in about two rows of three. */
const NOISY = 0.4;

/** How much a total grew in each row. It is NaN in the first, and where the total restarted. */
export function growth(totals: Float64Array): Float64Array {
  return differences(totals).map((step) => (step >= 0 ? step : Number.NaN));
}

export function accumulate(values: Float64Array): Float64Array {
  let total = 0;
  return values.map((value) => (total += value || 0));
}

export function risesLikeTotal(values: Float64Array): boolean {
  const changes = differences(values);
  const falls = changes.filter((step) => step < 0).length;
  return falls <= RESTARTS * changes.length && changes.filter((step) => step > 0).length > falls;
}

/** Each row's own mean: the growth of the sum over that of the weight, which counts requests or seconds. */
export function ownMeans(sums: Float64Array, weights: Float64Array): Float64Array {
  const added = growth(weights);
  const means = differences(sums).map((sum, row) => (added[row] ? sum / (added[row] ?? 1) : Number.NaN));
  // The first row is its own mean only if the run began with it.
  const [first = 0] = weights;
  if (first > 0 && first <= 2 * (added[1] ?? 0)) means[0] = (sums[0] ?? Number.NaN) / first;
  return means;
}

export interface Unrolled {
  /** Each row's own mean, were the values a running mean. */
  own: Float64Array;
  /** No row would need a mean under zero. The noise of an ordinary history needs many. */
  possible: boolean;
  /** The typical error that rounding leaves in a row's own mean, as a share of it. */
  blur: number;
}

export function unrollMean(means: Float64Array, weights: Float64Array): Unrolled {
  const own = ownMeans(
    means.map((mean, row) => mean * (weights[row] ?? 0)),
    weights,
  );
  const added = growth(weights);
  const lastDigit = resolution(means);
  const errorAt = (row: number) => (lastDigit * (weights[row] ?? 0)) / (added[row] ?? 0);
  const blurs = means.map((mean, row) => errorAt(row) / mean);
  return {
    own,
    possible: own.filter((mean, row) => mean < -errorAt(row)).length <= own.length / 200,
    blur: median(evenSample(blurs, 10_000).filter(Number.isFinite)),
  };
}

/** The power of ten that the values were rounded to. */
function resolution(values: Float64Array): number {
  const sample = evenSample(values, 200).filter((value) => value > 0);
  const divides = (unit: number) => sample.every((value) => Math.abs(value / unit - Math.round(value / unit)) < 1e-4);
  return Array.from({ length: 10 }, (_, digits) => 10 ** -digits).find(divides) ?? 0;
}

/**
 * Each row moves a running mean less than the one before, so it jitters less and less. A warm-up does so only at
 * first, and so does a running mean whose run ends in overload.
 */
export function settling(means: Float64Array): 'Never' | 'AtFirst' | 'Throughout' {
  if (means.length < FEWEST_TO_SETTLE) return 'Never';
  const edge = (part: number) => Math.ceil((PARTS[part] ?? 1) * (means.length - 2));
  const [early = 0, middle = 0, late = 0] = [0, 1, 2].map((part) =>
    jitter(means.subarray(edge(part), Math.min(edge(part + 1), edge(part) + MOST_COMPARED) + 2)),
  );
  if (!(middle > 0 && early > CALMER * middle)) return 'Never';
  return late > 0 && middle > CALMER * late ? 'Throughout' : 'AtFirst';
}

/** The typical size of second differences, or 0 if they keep their sign, as those of a smooth curve do. */
function jitter(values: Float64Array): number {
  const bends = differences(differences(values)).filter(Number.isFinite);
  const flips = bends.filter((bend, row) => bend * (bends[row - 1] ?? 0) < 0).length;
  return flips < NOISY * (bends.length - 1) ? 0 : median(bends.map(Math.abs));
}
