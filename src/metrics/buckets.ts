import type { Bucket } from '../control/observation.ts';

/** A histogram's cumulative counts, summed over the series that count. */
export interface BucketCounts {
  /** Upper bounds in the metric's own unit, rising to infinity. */
  bounds: number[];
  counts: number[];
}

/** More bounds than any library's defaults have. */
const MAX_BOUNDS = 128;

/** A bucket's `le` label as a number, or NaN. */
export const parseBound = (le: string | undefined) => (le === '+Inf' ? Infinity : Number(le || Number.NaN));

/** Adds up `_bucket` samples. They are a bonus, so anything odd about them costs only the buckets. */
export class BucketSum {
  readonly #totals: { bound: number; count: number; series: number }[] = [];
  /** Where the next bound is likely to be, as each series has the same ones in the same order. */
  #next = 0;
  #isSound = true;

  add(bound: number, count: number): void {
    const totals = this.#totals;
    this.#isSound &&= bound >= 0 && count >= 0 && totals.length < MAX_BOUNDS;
    if (!this.#isSound) return;
    const at = totals[this.#next]?.bound === bound ? this.#next : totals.findIndex((total) => total.bound === bound);
    const total = at < 0 ? undefined : totals[at];
    this.#next = at + 1;
    if (!total) totals.push({ bound, count, series: 1 });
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
    const totals = this.#totals.sort((a, b) => a.bound - b.bound);
    const last = totals.at(-1);
    if (!this.#isSound || totals.length < 2 || last?.bound !== Infinity) return undefined;
    if (totals.some(({ series }) => series !== last.series)) return undefined;
    return { bounds: totals.map(({ bound }) => bound), counts: totals.map(({ count }) => count) };
  }
}

/** What the buckets gained, in seconds. Undefined unless that agrees with the `timed` requests that the count gained. */
export function bucketGrowth(
  before: BucketCounts | undefined,
  after: BucketCounts | undefined,
  { timed, unitSeconds }: { timed: number; unitSeconds: number },
): Bucket[] | undefined {
  if (!after) return timed === 0 ? [] : undefined;
  const { bounds, counts } = after;
  const gainAt = (at: number) => (counts[at] ?? 0) - (before?.counts[before.bounds.indexOf(bounds[at] ?? 0)] ?? 0);
  // A page is not written in one instant, so its lines may be a request or two apart.
  if (Math.abs(gainAt(bounds.length - 1) - timed) > 2 + timed / 100) return undefined;
  let within = 0;
  return bounds.slice(0, -1).map((bound, at) => {
    within = Math.min(timed, Math.max(within, gainAt(at)));
    return [bound * unitSeconds, within];
  });
}

/** Adds up pods' buckets, each times its weight, at the bounds that all of them have. An idle pod may have none. */
export function totalBuckets(pods: { buckets?: readonly Bucket[]; weight: number }[]): Bucket[] | undefined {
  const totals = new Map<number, { count: number; pods: number }>();
  let counted = 0;
  for (const { buckets, weight } of pods) {
    if (!buckets) return undefined;
    if (buckets.length > 0) counted++;
    for (const [bound, count] of buckets) {
      const total = totals.get(bound) ?? { count: 0, pods: 0 };
      total.count += count * weight;
      if (total.pods++ === 0) totals.set(bound, total);
    }
  }
  const common = [...totals].filter(([, { pods }]) => pods === counted);
  return common.length > 0 ? common.map(([bound, { count }]) => [bound, count]) : undefined;
}
