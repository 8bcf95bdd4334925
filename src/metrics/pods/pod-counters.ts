import { type Growth, growthBetween, type Snapshot } from '../counters.ts';
import { ExportClock } from '../export-clock.ts';
import { MAX_SERIES } from '../exposition/page.ts';
import type { ReadPlan } from '../read-plan.ts';
import { ResetWatch } from '../resets.ts';
import type { Series } from '../tally.ts';
import { spread } from '../totals.ts';

/** A span across a longer gap would blur what the load is now. */
const MAX_GAP_SECONDS = 60;
/** A collector's counts that stand still for this long are idle. */
const LONGEST_SILENCE_SECONDS = 180;

/** Remembers the counters of one pod's page, and gives their growth. */
export class PodCounters {
  readonly resets = new ResetWatch();
  readonly #plan: ReadPlan;
  #previous: Snapshot | undefined;
  #relay: { clock: ExportClock; baseline?: Snapshot; growth?: Growth } | undefined;

  constructor(plan: ReadPlan) {
    this.#plan = plan;
  }

  /** Undefined on a first page, and after a reset or a long gap. */
  advance(
    page: Snapshot,
    { intervalSeconds, isRelayed }: { intervalSeconds: number; isRelayed: boolean },
  ): Growth | undefined {
    const before = this.#previous;
    if (before) this.resets.see(before, page);
    const seconds = before ? page.time - before.time : Infinity;
    const isRecent = seconds <= MAX_GAP_SECONDS + intervalSeconds;
    if (!isRelayed) {
      const growth = before && isRecent ? growthBetween(before, page, this.#plan) : undefined;
      if (!before || !overwrite(before, page)) this.#remember(page);
      return growth;
    }
    if (!isRecent) this.#relay = undefined;
    const growth = this.#latestExport(this.#remember(page));
    // The collector answered, so the time says nothing of the server's queue.
    return growth && seconds > 0 ? { ...spread(growth, seconds), scrapeSeconds: undefined } : undefined;
  }

  #remember(page: Snapshot): Snapshot {
    this.#previous = { ...page, missing: this.#previous && missingSeries(this.#previous, page) };
    return this.#previous;
  }

  /** Pods send their counts at different times, so each one's last rate stands until its next. */
  #latestExport(page: Snapshot): Growth | undefined {
    this.#relay ??= { clock: new ExportClock(LONGEST_SILENCE_SECONDS) };
    const relay = this.#relay;
    const news = relay.clock.see(page);
    if (news === 'repeat') return relay.growth;
    relay.growth = news === 'next' && relay.baseline ? growthBetween(relay.baseline, page, this.#plan) : undefined;
    relay.baseline = page;
    return relay.growth;
  }
}

/**
 * Copies a page's figures into the last one's objects, if it has the same series and bounds. The new objects can then
 * be collected at once. Kept for an interval, they would reach the old heap, and cause most of the garbage collection.
 */
function overwrite(kept: Snapshot, page: Snapshot): boolean {
  const [bounds = [], keptBounds = []] = [page.buckets?.bounds, kept.buckets?.bounds];
  if (bounds.length !== keptBounds.length || bounds.some((bound, at) => bound !== keptBounds[at])) return false;
  if (page.series.size !== kept.series.size) return false;
  for (const id of page.series.keys()) if (!kept.series.has(id)) return false;

  for (const [id, series] of page.series) {
    const old = kept.series.get(id) as Series;
    old.count = series.count;
    old.sum = series.sum;
  }
  const counts = kept.buckets?.counts ?? [];
  page.buckets?.counts.forEach((count, at) => {
    counts[at] = count;
  });
  kept.time = page.time;
  kept.cpu = page.cpu;
  kept.started = page.started;
  return true;
}

/** A series that comes back must not be counted from zero, as a new one is. */
function missingSeries(before: Snapshot, { series }: Snapshot): Snapshot['missing'] {
  const missing = [...before.series.keys(), ...(before.missing ?? [])].filter((id) => !series.has(id));
  return missing.length > 0 ? new Set(missing.slice(0, MAX_SERIES)) : undefined;
}
