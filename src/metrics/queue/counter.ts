import type { CountedBy, JobSeries } from '../../policy/presets/queues.ts';
import { type Labels, seriesId } from '../selection.ts';
import type { ServingPod } from '../source.ts';
import { notANumber } from './backlog.ts';
import { follow, hasSamples, type JobPage, patienceFor, type QueuePages, totalOf } from './pages.ts';

/** A series that has gone is remembered for this many spans, so that it is not counted from zero if it comes back. */
const SPANS_TO_RETURN = 20;

interface CounterPlan {
  series: JobSeries[];
  countedBy: CountedBy;
  /** It is a position in a log, so it does not start from zero. */
  isOffset?: boolean;
}

/** The jobs in a span, and those of each series. A count is unknown where it has nothing to start from. */
export type Count = { total: number; parts: Part[] } | 'unknown' | 'reset';
type Part = { labels: Labels; value: number };

/** One of those that count: a worker, a node, or the broker. */
interface Member {
  page: string;
  time: number;
  gap?: number;
  series: Map<string, Part & { missed: number }>;
}

/** Follows one counter of jobs, over however many pods count them. */
export class JobCounter {
  readonly #plan: CounterPlan;
  #members = new Map<string, Member>();
  /** The ready pods when the last span ended. */
  #ready: Set<string> | undefined;
  /** The spans in a row that have had no page, since one had. */
  #spansLost = 0;

  constructor(plan: CounterPlan) {
    this.#plan = plan;
  }

  /** One copy of each member's page. */
  pagesIn(all: QueuePages, backlog: JobPage, pods: readonly ServingPod[]): Map<string, JobPage> {
    const { series, countedBy } = this.#plan;
    const isWorkers = countedBy === 'Worker';
    const [first = [], ...others] = series.map((each) => all.each({ ...each, isWorkers }));
    const pages = first.map((page, at) => ({
      ...page,
      samples: [page, ...others.map((other) => other[at])].flatMap((each) => each?.samples ?? []),
    }));
    // A pod that is being deleted still finishes jobs.
    const ready = new Set(pods.map(({ name }) => name));
    const isMember = (page: JobPage) =>
      isWorkers ? ready.has(page.pod) || this.#members.has(page.pod) : hasSamples(page);
    const groups = Map.groupBy(pages.filter(isMember), ({ pod }) => (countedBy === 'Broker' ? '' : pod));
    return new Map(
      [...groups].map(([name, copies]) => {
        const { page = backlog.id, gap } = this.#members.get(name) ?? {};
        const counting = copies.some(hasSamples) ? copies.filter(hasSamples) : copies;
        return [name, follow(counting, countedBy === 'Broker' ? backlog.id : page, gap) as JobPage];
      }),
    );
  }

  /** Whether some member is due a sample that a span ending now should have. */
  awaits(pages: Map<string, JobPage>, now: number): boolean {
    return [...this.#members].some(
      ([name, { time, gap }]) => pages.get(name)?.time === time && now - time <= patienceFor(gap),
    );
  }

  /** Ends a span. Each member is sampled at moments of its own, so its count is scaled to the span's length. */
  cut(pages: Map<string, JobPage>, seconds: number, pods: readonly ServingPod[]): Count {
    const [before, wereReady] = [this.#members, this.#ready];
    const after = new Map([...pages].map(([name, page]) => [name, this.#memberOf(page, before.get(name))]));
    this.#members = after;
    this.#ready = new Set(pods.map(({ name }) => name));
    if (!wereReady) return 'unknown';
    const counts = new Map([...after].map(([name, member]) => [name, this.#gain(before.get(name), member, seconds)]));
    const gone = [...before.keys()].filter((name) => !after.has(name));
    // With no worker left, the series may rightly go too.
    const isLost = after.size === 0 && pods.length > 0 && (gone.length > 0 || this.#spansLost > 0);
    this.#spansLost = isLost ? this.#spansLost + 1 : 0;
    // In the end it is as with a new queue, whose counter comes with its first job.
    if (isLost && this.#spansLost <= SPANS_TO_RETURN) return 'reset';
    if (this.#plan.countedBy === 'Worker') return this.#overWorkers(counts, { gone, wereReady });
    const all = [...counts.values()];
    if (all.includes('reset') || (gone.length > 0 && pods.length > 0)) return 'reset';
    return all.includes('unknown') ? 'unknown' : summed(all);
  }

  /** A ready pod that was not read counts as the mean of the others, and one that left during the span as half that. */
  #overWorkers(counts: Map<string, Count>, { gone, wereReady }: { gone: string[]; wereReady: Set<string> }): Count {
    const ready = [...(this.#ready ?? [])];
    const measured = [...counts.values()].filter((count) => typeof count === 'object');
    const unread = ready.filter((name) => wereReady.has(name) && typeof counts.get(name) !== 'object').length;
    const left = gone.filter((name) => !ready.includes(name)).length;
    // All that a new pod has counted is of this span.
    const fresh = ready
      .filter((name) => !wereReady.has(name) && counts.get(name) === 'unknown')
      .flatMap((name) => [...(this.#members.get(name)?.series.values() ?? [])]);
    if (measured.length === 0 && unread > 0 && counts.size > 0) return 'unknown';
    const { total, parts } = summed(measured);
    return { total: total * (1 + (unread + left / 2) / Math.max(1, measured.length)) + totalOf(fresh), parts };
  }

  #memberOf({ id, time, samples }: JobPage, before: Member | undefined): Member {
    const series: Member['series'] = new Map();
    const earlier = before?.page === id ? before : undefined;
    for (const [key, part] of earlier?.series ?? []) {
      if (part.missed < SPANS_TO_RETURN) series.set(key, { ...part, missed: part.missed + 1 });
    }
    for (const sample of samples) {
      const { name, labels, value } = sample;
      if (!Number.isFinite(value) || (value < 0 && !this.#plan.isOffset)) throw notANumber(sample);
      series.set(name + seriesId(labels), { labels, value, missed: 0 });
    }
    return { page: id, time, series, gap: (earlier && time - earlier.time) || earlier?.gap };
  }

  #gain(before: Member | undefined, after: Member, seconds: number): Count {
    if (before?.page !== after.page || after.time <= before.time) return 'unknown';
    // Where one series ends as another starts, it may only have changed its name or labels.
    const hasLost = [...after.series.values()].some(({ missed }) => missed === 1);
    const parts: Part[] = [];
    for (const [key, { labels, value, missed }] of after.series) {
      if (missed > 0) continue;
      const earlier = before.series.get(key);
      const from = earlier?.value ?? 0;
      if (value < from && earlier) return 'reset';
      const hasNoStart = this.#plan.isOffset ? from <= 0 : earlier ? earlier.missed > 0 : hasLost;
      if (hasNoStart && value > from) return 'unknown';
      parts.push({ labels, value: Math.max(0, value - from) * (seconds / (after.time - before.time)) });
    }
    return { total: totalOf(parts), parts };
  }
}

function summed(counts: Count[]): Exclude<Count, string> {
  const parts = counts.flatMap((count) => (typeof count === 'object' ? count.parts : []));
  return { total: totalOf(parts), parts };
}
