import type { Bucket } from '../control/observation.ts';

/** A histogram's cumulative counts, by upper bound in the metric's own unit, summed over the series that count. */
export type BucketCounts = Map<number, number>;

/** More bounds than any library's defaults have. */
const MAX_BOUNDS = 128;

/** A bucket's `le` label as a number, or NaN. */
export const parseBound = (le: string | undefined) => (le === '+Inf' ? Infinity : Number(le || Number.NaN));

/** Adds up `_bucket` samples. They are a bonus, so anything odd about them costs only the buckets. */
export class BucketSum {
  readonly #bounds = new Map<number, { count: number; series: number }>();
  #isSound = true;

  add(bound: number, count: number): void {
    this.#isSound &&= bound >= 0 && count >= 0 && this.#bounds.size < MAX_BOUNDS;
    if (!this.#isSound) return;
    const total = this.#bounds.get(bound);
    if (!total) this.#bounds.set(bound, { count, series: 1 });
    else {
      total.count += count;
      total.series++;
    }
  }

  discard(): void {
    this.#isSound = false;
  }

  /** Undefined where there are none, or where the series do not all have the same bounds. */
  counts(): BucketCounts | undefined {
    const totals = [...this.#bounds];
    const series = this.#bounds.get(Infinity)?.series;
    if (!this.#isSound || totals.length < 2 || totals.some(([, total]) => total.series !== series)) return undefined;
    return new Map(totals.sort(([a], [b]) => a - b).map(([bound, { count }]) => [bound, count]));
  }
}

/** What the buckets gained, in seconds. Undefined unless that agrees with the `timed` requests that the count gained. */
export function bucketGrowth(
  before: BucketCounts | undefined,
  after: BucketCounts | undefined,
  { timed, unitSeconds }: { timed: number; unitSeconds: number },
): Bucket[] | undefined {
  if (!after) return timed === 0 ? [] : undefined;
  const gainAt = (bound: number) => (after.get(bound) ?? 0) - (before?.get(bound) ?? 0);
  // A page is not written in one instant, so its lines may be a request or two apart.
  if (Math.abs(gainAt(Infinity) - timed) > 2 + timed / 100) return undefined;
  let within = 0;
  const bounds = [...after.keys()].filter((bound) => bound < Infinity);
  return bounds.map((bound) => {
    within = Math.min(timed, Math.max(within, gainAt(bound)));
    return [bound * unitSeconds, within];
  });
}

/** Adds up pods' buckets, each times its weight, at the bounds that all of them have. An idle pod may have none. */
export function totalBuckets(pods: { buckets: Bucket[] | undefined; weight: number }[]): Bucket[] | undefined {
  const totals = new Map<number, { count: number; pods: number }>();
  let counted = 0;
  for (const { buckets, weight } of pods) {
    if (!buckets) return undefined;
    if (buckets.length > 0) counted++;
    for (const [bound, count] of buckets) {
      const total = totals.get(bound) ?? { count: 0, pods: 0 };
      totals.set(bound, { count: total.count + count * weight, pods: total.pods + 1 });
    }
  }
  const common = [...totals].filter(([, { pods }]) => pods === counted);
  return common.length > 0 ? common.map(([bound, { count }]) => [bound, count]) : undefined;
}
