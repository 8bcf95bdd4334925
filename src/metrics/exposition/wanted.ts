import { Backoff } from '../backoff.ts';
import { Judge, type Verdict } from '../matchers.ts';
import type { Plan, Selection } from '../plan.ts';
import { ReadError } from '../problem.ts';
import type { SampleLine } from './sample-line.ts';

const MAX_VERDICTS = 20_000;
/** The work that all of a policy's pages may cost in one read, before any sample has been made smaller. */
const MAX_READ_COST = 192 * 2 ** 20;
/** Buckets are most of a histogram's lines. Past this many in one read, the policy does without them. */
const MAX_BUCKET_LINES = 20_000;
const EVERYTHING: Selection = { matchers: [], exclude: [], failed: [] };

/** A sample name to look for, and what its values mean. */
export interface Wanted {
  name: Buffer;
  part: 'count' | 'sum' | 'bucket' | 'errors' | 'entered' | 'left' | 'waiting' | 'cpu';
  selection: Selection;
  /** By series, so that labels are decoded and matched once and not on every scrape. */
  verdicts: Map<number, Verdict>;
}

/** What one policy wants from its pods' pages, and how much work that may take. */
export class WantedSamples {
  readonly plan: Plan;
  readonly samples: Wanted[];
  readonly buckets: Wanted;
  readonly #judge = new Judge();
  readonly #bucketBackoff = new Backoff();
  #cost = 0;
  /** The bucket lines of this read; undefined while they are being done without. */
  #bucketLines: number | undefined = 0;

  constructor(plan: Plan) {
    const { latency, errorCounter, inFlight, cpu } = plan;
    const want = (name: string, part: Wanted['part'], selection: Selection, verdicts = new Map()): Wanted => ({
      name: Buffer.from(name),
      part,
      selection,
      verdicts,
    });
    const count = want(`${latency.family}_count`, 'count', latency);
    this.plan = plan;
    this.buckets = want(`${latency.family}_bucket`, 'bucket', latency, count.verdicts);
    this.samples = [
      count,
      want(`${latency.family}_sum`, 'sum', latency, count.verdicts),
      ...(errorCounter ? [want(errorCounter.name, 'errors', errorCounter)] : []),
      ...(inFlight?.add.map((name) => want(name, 'entered', inFlight)) ?? []),
      ...(inFlight?.subtract.map((name) => want(name, 'left', inFlight)) ?? []),
      ...(inFlight?.waiting ? [want(inFlight.waiting, 'waiting', inFlight)] : []),
      ...(cpu ? [want(cpu.name, 'cpu', EVERYTHING)] : []),
    ];
  }

  renewAllowance(): void {
    this.#cost = 0;
    this.#judge.renewAllowance();
    if (this.#bucketLines !== undefined) this.#bucketBackoff.report(this.#bucketLines <= MAX_BUCKET_LINES);
    this.#bucketLines = this.#bucketBackoff.next() ? 0 : undefined;
  }

  /** Whether one more bucket line may be read. */
  takeBucketLine(): boolean {
    return this.#bucketLines !== undefined && ++this.#bucketLines <= MAX_BUCKET_LINES;
  }

  spend(cost: number): void {
    this.#cost += cost;
    if (this.#cost > MAX_READ_COST) {
      throw new ReadError('PageTooLarge', "the pods' pages are too large together, or come in too many pieces");
    }
  }

  verdict({ part, selection, verdicts }: Wanted, id: number, line: SampleLine): Verdict {
    const known = verdicts.get(id);
    if (known) return known;
    // A bucket shares the verdict of its series, which has no bound.
    const labels = part === 'bucket' ? { ...line.labels(), le: undefined } : line.labels();
    const verdict = this.#judge.verdict(selection, labels);
    if (verdicts.size >= MAX_VERDICTS) verdicts.clear();
    verdicts.set(id, verdict);
    return verdict;
  }
}
