import type { Judge } from '../matchers.ts';
import { ReadError } from '../problem.ts';
import type { Labels } from '../selection.ts';
import { describeSeveral, queueOf } from './names.ts';
import type { QueuePlan, Wanted } from './plan.ts';

export interface JobSample {
  name: string;
  labels: Labels;
  value: number;
}

/** What one scrape of one target showed. */
export interface JobPage {
  id: string;
  /** Pages of one pod are copies of each other, as where two servers scrape it. */
  pod: string;
  time: number;
  samples: JobSample[];
}

/** A page has been left behind once another is this many of its usual gaps newer. */
const GAPS_TO_WAIT = 2.5;
/** Until a page's gap is known, it may be Prometheus' default. */
const FIRST_PATIENCE_SECONDS = 65;

export const patienceFor = (gap: number | undefined) => (gap ? GAPS_TO_WAIT * gap : FIRST_PATIENCE_SECONDS);

/** Of copies, the one that was read before for as long as it keeps up. Counts from two copies cannot be compared. */
export function follow(copies: JobPage[], id: string | undefined, gap: number | undefined): JobPage | undefined {
  const [freshest] = copies.toSorted((a, b) => b.time - a.time);
  const followed = copies.find((page) => page.id === id);
  return followed && freshest && freshest.time - followed.time <= patienceFor(gap) ? followed : freshest;
}

/** Picks one queue's series out of pages. */
export class QueuePages {
  readonly #plan: QueuePlan;
  readonly #judge: Judge;
  readonly #pages: JobPage[];
  readonly #queue: string | undefined;
  /** The pages that show the backlog, each with only that. */
  readonly backlogs: JobPage[];

  constructor(plan: QueuePlan, pages: JobPage[], judge: Judge) {
    this.#plan = plan;
    this.#judge = judge;
    this.#pages = pages;
    this.#queue = plan.queue;
    this.backlogs = this.showing(plan.waiting);
    const series = this.backlogs.flatMap(({ samples }) => samples.map(({ labels }) => labels));
    const valuesOf = (labels: string[]) => [...new Set(series.map((each) => queueOf(each, labels)))];
    const queues = valuesOf(plan.labels);
    if (queues.length > 1) throw new ReadError('QueueUnclear', describeSeveral(queues));
    const divider = plan.within?.find((label) => valuesOf([label]).length > 1);
    if (divider) {
      const message = `Several queues have this name, and differ in ${divider}; choose one with metrics.broker.matchers.`;
      throw new ReadError('QueueUnclear', message);
    }
    this.#queue ??= queues[0] || undefined;
  }

  /** Every page, with only the samples of this metric. */
  each(wanted: Wanted): JobPage[] {
    const spelt = (name: string) =>
      this.#pages.map((page) => ({
        ...page,
        samples: page.samples.filter((sample) => sample.name === name && this.#counts(wanted, sample.labels)),
      }));
    const spellings = wanted.names.map(spelt);
    return spellings.find((pages) => pages.some(hasSamples)) ?? spellings[0] ?? [];
  }

  showing(wanted: Wanted): JobPage[] {
    return this.each(wanted).filter(hasSamples);
  }

  /** The queues on the pages, whichever of them is wanted. */
  get allQueues(): string[] {
    const { waiting, labels } = this.#plan;
    const series = this.#pages.flatMap(({ samples }) => samples.filter(({ name }) => waiting.names.includes(name)));
    return [...new Set(series.map((sample) => queueOf(sample.labels, labels)))].filter(Boolean);
  }

  #counts({ matchers = [], isWorkers, podLabel }: Wanted, labels: Labels): boolean {
    const queue = queueOf(labels, this.#plan.labels);
    const isOfQueue = !this.#queue || queue === this.#queue || (queue === '' && Boolean(isWorkers || podLabel));
    const all = isWorkers ? matchers : [...matchers, ...this.#plan.brokerMatchers];
    return isOfQueue && this.#judge.meetsAll(all, labels);
  }
}

export const hasSamples = ({ samples }: JobPage) => samples.length > 0;

export const totalOf = (samples: readonly { value: number }[]) => samples.reduce((sum, { value }) => sum + value, 0);
