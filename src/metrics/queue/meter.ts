import type { QueueSample } from '../../control/observation.ts';
import { Judge } from '../matchers.ts';
import { problemReading, ReadError } from '../problem.ts';
import type { Reading, ReadProblem, ServingPod } from '../source.ts';
import { type Backlog, backlogOf, jobsIn, partitionOf } from './backlog.ts';
import { type Count, JobCounter } from './counter.ts';
import { follow, type JobPage, QueuePages, totalOf } from './pages.ts';
import type { QueuePlan } from './plan.ts';
import { Rejections } from './rejections.ts';
import { UncountedWatch } from './uncounted.ts';

/** An exporter may repeat a cloud's figures at every scrape until it polls again, which YACE does this often. */
const POLL_SECONDS = 300;
/** Partitions that have been missing for this long belong to a topic that the group has left. */
const PARTITIONS_RETURN_SECONDS = 300;

const WAITING: Reading = { kind: 'waiting' };
const RESET = new ReadError(
  'CountersUnstable',
  "The queue's count of finished jobs fell or vanished, as at a restart; it is read again once it grows.",
);
const UNCOMMITTED: ReadProblem = {
  reason: 'LagUnknown',
  message: 'Some partitions have no committed offset, so their lag is unknown and the workers do not go to zero.',
};

/** The jobs finished; those that a timer timed, and their time; and those handed out, and handed out again. */
type Figure = 'finished' | 'timed' | 'work' | 'delivered' | 'redelivered';
/** A counter, and the pages that it is read from. */
type Counted = { figure: Figure; counter: JobCounter; pages: Map<string, JobPage> };

/** What a source fetched for one read. */
interface Fetched {
  pages: JobPage[];
  pods: readonly ServingPod[];
  /** The source is relied on to show the backlog when there is no pod. */
  isOutside: boolean;
  /** How old a page of this time is. It throws if that is too old. */
  ageOf?(time: number, usualGap: number | undefined): number;
  /** Why no page has the backlog, given the queues that they do have. */
  explainAbsence(others: string[]): ReadError;
}

/** Cuts a queue's pages into samples whose spans meet. A span runs from one sample of the backlog to a later one. */
export class QueueMeter {
  readonly #plan: QueuePlan;
  readonly #judge = new Judge();
  readonly #counters: Partial<Record<Figure, JobCounter>>;
  readonly #uncounted: UncountedWatch;
  #last: Backlog | undefined;
  #gap: number | undefined;
  #secondsPerJob: number | undefined;
  #rejections: Rejections | undefined;
  /** A problem stands until a span ends without one. */
  #fault: ReadError | undefined;

  constructor(plan: QueuePlan) {
    const { finished, countedBy, duration, deliveries, partitionLabels, countsDeliveries, periodSeconds } = plan;
    const isOffset = partitionLabels !== undefined || countsDeliveries;
    this.#plan = plan;
    this.#uncounted = new UncountedWatch(plan);
    this.#counters = {
      finished: new JobCounter({ series: periodSeconds ? [] : finished, countedBy, isOffset }),
      ...(duration && {
        timed: new JobCounter({ series: [duration.count], countedBy: duration.countedBy }),
        work: new JobCounter({ series: [duration.sum], countedBy: duration.countedBy }),
      }),
      ...(deliveries && {
        delivered: new JobCounter({ series: deliveries.all, countedBy }),
        redelivered: new JobCounter({ series: deliveries.again, countedBy }),
      }),
    };
  }

  read({ pages: all, pods, isOutside, ageOf, explainAbsence }: Fetched): Reading {
    this.#judge.renewAllowance();
    const pages = new QueuePages(this.#plan, all, this.#judge);
    const page = follow(pages.backlogs, this.#last?.page, this.#gap);
    if (!page) throw explainAbsence(pages.allQueues);
    const ageSeconds = ageOf?.(page.time, this.#gap);
    const isOwn = (each: JobPage) => pods.some(({ name }) => name === each.pod);
    // At zero, a backlog that only the workers show would go with them, and no job could wake them.
    const mustStayUp = (isOutside && pages.backlogs.every(isOwn)) || this.#isBusy(pages, isOwn);
    // Whatever is wrong with the other figures, a job must wake the workers.
    const hasJobs = page.samples.some(({ value }) => value > 0);
    try {
      const backlog = backlogOf(this.#plan, pages, page, pods);
      const counted = Object.entries(this.#counters).map(([figure, counter]) => ({
        figure: figure as Figure,
        counter,
        pages: counter.pagesIn(pages, page, pods),
      }));
      if (this.#endsSpan(backlog, counted)) {
        this.#fault = undefined;
        const sample = this.#cut(backlog, counted, pods);
        if (!sample) return told(WAITING, mustStayUp || hasJobs);
        const queue = ageSeconds === undefined ? sample : { ...sample, ageSeconds };
        return told({ kind: 'queue', queue }, mustStayUp || hasUnknownLag(backlog));
      }
    } catch (error) {
      if (!(error instanceof ReadError)) throw error;
      this.#fault = error;
    }
    return this.#fault ? told(problemReading(this.#fault), mustStayUp || hasJobs) : WAITING;
  }

  warning(): ReadProblem | undefined {
    return hasUnknownLag(this.#last) ? UNCOMMITTED : this.#uncounted.warning;
  }

  #isBusy(pages: QueuePages, isOwn: (page: JobPage) => boolean): boolean {
    const { busy } = this.#plan;
    const shown = busy ? pages.showing({ ...busy, isWorkers: true }) : [];
    return shown.some((page) => isOwn(page) && totalOf(page.samples) > 0);
  }

  #endsSpan(backlog: Backlog, counted: Counted[]): boolean {
    const last = this.#last;
    if (last?.page !== backlog.page || backlog.time < last.time) return true;
    const isRepeat = (['waiting', 'running', 'finishedInPeriod'] as const).every((key) => backlog[key] === last[key]);
    if (this.#plan.periodSeconds && isRepeat && backlog.time - last.time < POLL_SECONDS) return false;
    return backlog.time > last.time && !counted.some(({ counter, pages }) => counter.awaits(pages, backlog.time));
  }

  #cut(backlog: Backlog, counted: Counted[], pods: readonly ServingPod[]): QueueSample | undefined {
    const last = this.#last;
    checkPartitions(last, backlog);
    const seconds = last?.page === backlog.page ? backlog.time - last.time : 0;
    this.#last = backlog;
    const counts: Partial<Record<Figure, Count>> = {};
    for (const { figure, counter, pages } of counted) counts[figure] = counter.cut(pages, seconds, pods);
    const { finished: count, timed, work } = counts;
    const rejected = this.#rejected(counts, seconds > 0 ? last : undefined, backlog);
    const ofJobs = counted.filter(({ figure }) => figure === 'finished' || figure === 'delivered');
    const shown = ofJobs.flatMap(({ pages }) => [...pages.values()]).flatMap(({ samples }) => samples);
    const hasCounted = backlog.finishedInPeriod !== undefined || shown.some(({ value }) => value > 0);
    this.#uncounted.see(backlog.time, jobsIn(backlog), { hasPods: pods.length > 0, hasCounted });
    if (this.#uncounted.problem) throw this.#uncounted.problem;
    if (!last || seconds <= 0) return undefined;
    this.#gap = seconds;
    if (count === 'reset') throw RESET;
    if (typeof count !== 'object') return undefined;

    const { waiting, running } = backlog;
    const finished = this.#finished(count.total, last, backlog) + rejected;
    const workSeconds = this.#workSeconds(finished, timed, work);
    return {
      ...{ seconds, waiting, finished },
      ...(running !== undefined && { running }),
      ...(workSeconds !== undefined && { workSeconds }),
      ...partitionsOf(this.#plan, backlog, count),
    };
  }

  #finished(counted: number, from: Backlog, to: Backlog): number {
    const { periodSeconds, countsDeliveries } = this.#plan;
    if (periodSeconds) return ((to.finishedInPeriod ?? 0) / periodSeconds) * (to.time - from.time);
    return countsDeliveries ? Math.max(0, counted - (to.running ?? 0) + (from.running ?? 0)) : counted;
  }

  #rejected(counts: Partial<Record<Figure, Count>>, from: Backlog | undefined, to: Backlog): number {
    const { finished, delivered, redelivered } = counts;
    if (!from || typeof finished !== 'object' || typeof delivered !== 'object' || typeof redelivered !== 'object') {
      this.#rejections = undefined;
      return 0;
    }
    this.#rejections ??= new Rejections(from.time);
    return this.#rejections.count(to.time, {
      delivered: delivered.total,
      redelivered: redelivered.total,
      acknowledged: finished.total,
      held: (to.running ?? 0) - (from.running ?? 0),
      waiting: to.waiting - from.waiting,
    });
  }

  /** A timer may miss the jobs that fail, which are taken to last as long as the others. */
  #workSeconds(finished: number, timed: Count | undefined, work: Count | undefined): number | undefined {
    const { duration } = this.#plan;
    if (!duration) return undefined;
    if (typeof timed === 'object' && typeof work === 'object' && timed.total > 0 && work.total > 0) {
      this.#secondsPerJob = (work.total * duration.unitSeconds) / timed.total;
    }
    return finished === 0 ? 0 : this.#secondsPerJob && finished * this.#secondsPerJob;
  }
}

const hasUnknownLag = (backlog: Backlog | undefined) => [...(backlog?.lags?.values() ?? [])].includes(undefined);

const told = (reading: Reading, requested: boolean): Reading => (requested ? { ...reading, requested } : reading);

/** The exporter leaves out a partition that it could not read, and the lag would seem to have fallen. */
function checkPartitions(before: Backlog | undefined, { lags, time }: Backlog): void {
  if (!before?.lags || time - before.time > PARTITIONS_RETURN_SECONDS) return;
  if ([...before.lags.keys()].every((name) => lags?.has(name))) return;
  throw new ReadError(
    'PartialAnswer',
    "Some of the group's partitions have no lag any more; check the exporter's log.",
  );
}

function partitionsOf(plan: QueuePlan, { lags }: Backlog, { parts }: Exclude<Count, string>): Partial<QueueSample> {
  if (!lags) return {};
  const byName = Map.groupBy(parts, ({ labels }) => partitionOf(labels, plan.partitionLabels ?? []));
  const perPartition = [...lags].flatMap(([name, waiting]) =>
    waiting === undefined ? [] : { name, waiting, finished: totalOf(byName.get(name) ?? []) },
  );
  return { perPartition, ...(plan.capsAtPartitions && { partitions: lags.size }) };
}
