import { Backoff } from '../backoff.ts';
import { PROCESS_START } from '../counters.ts';
import type { Counter } from '../failure-plan.ts';
import { Judge, type Verdict } from '../matchers.ts';
import type { ReadPlan } from '../read-plan.ts';
import type { Selection } from '../selection.ts';
import { type Marks, marksOf } from '../tally.ts';
import { readAllowance } from './lines.ts';
import type { SampleLine } from './sample-line.ts';

const MAX_JUDGEMENTS = 20_000;
/** Buckets are most of a histogram's lines. Past this many in one read, the policy does without them. */
const MAX_BUCKET_LINES = 20_000;
const EVERYTHING: Selection = { matchers: [], exclude: [], failed: [] };

/** Not Buffer.from, whose few bytes would keep a whole block of Node's pool in memory. */
const bytesOf = (name: string) => Buffer.alloc(name.length, name);
const PROCESS = bytesOf('process_');

/** What a series' labels say of it. */
interface Judgement {
  verdict: Verdict;
  marks?: Marks;
}

/** A sample name to look for, and what its values mean. */
export interface Wanted {
  name: Buffer;
  part: 'count' | 'sum' | 'bucket' | 'counter' | 'entered' | 'left' | 'waiting' | 'cpu' | 'started';
  selection: Selection;
  counter?: Counter;
  /** By series, so that labels are decoded and matched once and not on every scrape. */
  judgements: Map<number, Judgement>;
}

/** What one policy wants from its pods' pages, and how much work that may take. */
export class WantedSamples {
  readonly plan: ReadPlan;
  /** Names that share a stem stand together on a page, so one search for the stem narrows the search for each. */
  readonly groups: { stem?: Buffer; samples: Wanted[] }[];
  readonly judge = new Judge();
  allowance = readAllowance();
  /** The series have a `job`, as a collector gives those that it relays, or their page is known to be cached. */
  areRelayed: boolean;
  readonly #bucketBackoff = new Backoff();
  /** The bucket lines of this read; undefined while they are being done without. */
  #bucketLines: number | undefined = 0;

  constructor(plan: ReadPlan) {
    const { latency, counters, inFlight, cpu } = plan;
    const want = (name: string, part: Wanted['part'], selection: Selection, judgements = new Map()): Wanted => ({
      name: bytesOf(name),
      part,
      selection,
      judgements,
    });
    const ofLatency = new Map();
    const families = latency.families.map((family) => ({
      stem: bytesOf(family),
      samples: (['count', 'sum', 'bucket'] as const).map((part) => want(`${family}_${part}`, part, latency, ofLatency)),
    }));
    const ofProcess = cpu && [want(cpu.name, 'cpu', EVERYTHING), want(PROCESS_START, 'started', EVERYTHING)];
    const others = [
      ...counters.flatMap((counter) => counter.names.map((name) => ({ ...want(name, 'counter', counter), counter }))),
      ...(inFlight?.add.map((name) => want(name, 'entered', inFlight)) ?? []),
      ...(inFlight?.subtract.map((name) => want(name, 'left', inFlight)) ?? []),
      ...(inFlight?.waiting.map((name) => want(name, 'waiting', inFlight)) ?? []),
    ];
    this.plan = plan;
    this.areRelayed = plan.preset?.isCached ?? false;
    this.groups = [...families, { samples: others }, ...(ofProcess ? [{ stem: PROCESS, samples: ofProcess }] : [])];
  }

  renewAllowance(): void {
    this.allowance = readAllowance();
    this.judge.renewAllowance();
    if (this.#bucketLines !== undefined) this.#bucketBackoff.report(this.#bucketLines <= MAX_BUCKET_LINES);
    this.#bucketLines = this.#bucketBackoff.next() ? 0 : undefined;
  }

  get wantsBuckets(): boolean {
    return (this.#bucketLines ?? Infinity) <= MAX_BUCKET_LINES;
  }

  /** Whether one more bucket line may be read. */
  takeBucketLine(): boolean {
    return this.#bucketLines !== undefined && ++this.#bucketLines <= MAX_BUCKET_LINES;
  }

  judgement({ part, selection, judgements }: Wanted, id: number, line: SampleLine): Judgement {
    const known = judgements.get(id);
    if (known) return known;
    // A bucket shares the judgement of its series, which has no bound.
    const labels = part === 'bucket' ? { ...line.labels(), le: undefined } : line.labels();
    const judgement = { verdict: this.judge.verdict(selection, labels), marks: marksOf(selection, labels) };
    this.areRelayed ||= part === 'count' && Boolean(labels.job);
    if (judgements.size >= MAX_JUDGEMENTS) judgements.clear();
    judgements.set(id, judgement);
    return judgement;
  }
}
