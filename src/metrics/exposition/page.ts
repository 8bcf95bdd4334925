import { type BucketCounts, BucketSum } from '../buckets.ts';
import { roleIn } from '../counters.ts';
import { ReadError } from '../problem.ts';
import type { Marks, Role, Series } from '../tally.ts';
import { FamilyNames } from './families.ts';
import { LineScanner, linesAround, STEP_COST } from './lines.ts';
import { eachMention, type SampleLine } from './sample-line.ts';
import type { Wanted, WantedSamples } from './wanted.ts';

export const MAX_SERIES = 10_000;
/** Lines that mention a wanted name: a count, a sum, an error counter and a gauge for each series. */
const MAX_LINES = 4 * MAX_SERIES;

const EOF = Buffer.from('# EOF');

export interface Page {
  /**
   * `matched`: some series meet the matchers, if only probes. `unmatched`: there are series, and none does.
   * `declared`: the family is there with no series yet. `absent`: it is not there, or names were not collected.
   */
  presence: 'matched' | 'unmatched' | 'declared' | 'absent';
  series: Map<number | string, Series>;
  buckets?: BucketCounts;
  inFlight?: number;
  waiting?: number;
  cpu?: number;
  started?: number;
  /** The other latency metrics, when this one is absent and names were collected. */
  alternatives?: string[];
}

/** Reads a page as it arrives. It searches the bytes for the wanted names, and parses only the lines that have one. */
export class PageReader extends LineScanner {
  readonly #wanted: WantedSamples;
  readonly #names: FamilyNames | undefined;
  readonly #page: Page = { presence: 'absent', series: new Map(), inFlight: undefined, cpu: undefined };
  readonly #buckets = new BucketSum();
  #lines = 0;
  #latencySeries = 0;
  #sawEof = false;

  constructor(wanted: WantedSamples, { collectNames = true } = {}) {
    super(wanted.allowance);
    this.#wanted = wanted;
    this.#names = collectNames ? new FamilyNames() : undefined;
  }

  end({ openMetrics = false } = {}): Page {
    this.flush();
    if (openMetrics && !this.#sawEof) {
      throw new ReadError('PageMalformed', 'the OpenMetrics page was cut short before # EOF');
    }
    const page = this.#page;
    page.buckets = this.#buckets.counts();
    for (const { count, sum } of page.series.values()) {
      if (!(count >= 0 && sum >= 0)) {
        throw new ReadError('PageMalformed', 'a series lacks its _sum or _count, or one is negative or not a number');
      }
    }
    if (page.presence !== 'absent' || !this.#names) return page;
    const names = this.#names;
    if (this.#wanted.plan.latency.families.some((family) => names.has(family)))
      return { ...page, presence: 'declared' };
    return { ...page, alternatives: names.latencyFamilies() };
  }

  protected scan(lines: Buffer): void {
    for (const { stem, samples } of this.#wanted.groups) {
      const part = stem ? linesAround(stem, lines) : lines;
      if (!part) continue;
      for (const wanted of samples) {
        if (wanted.part === 'bucket') this.#findBuckets(wanted, part);
        else this.#find(wanted, part);
      }
    }
    if (this.#page.presence === 'absent') this.#names?.add(lines);
    this.#sawEof ||= lines.includes(EOF, -Math.min(lines.length, 64));
  }

  #find(wanted: Wanted, lines: Buffer): void {
    eachMention(wanted.name, lines, (line) => {
      if (++this.#lines > MAX_LINES) throw tooManySeries();
      this.spend(STEP_COST);
      if (line) this.#record(wanted, line);
      return true;
    });
    // A counter with labels has no series until its first failure.
    const { judge } = this.#wanted;
    if (wanted.counter?.isNamed && judge.missesOutcomes && lines.includes(`# TYPE ${wanted.name} counter`))
      judge.noteOutcome();
  }

  /** Buckets have an allowance of their own, and a fault in them costs only the buckets. */
  #findBuckets(buckets: Wanted, lines: Buffer): void {
    const wanted = this.#wanted;
    const skip = () => wanted.takeBucketLine();
    const add = (bound: number, count: number) => {
      this.#buckets.add(bound, count);
      return wanted.takeBucketLine();
    };
    try {
      const isWhole =
        wanted.wantsBuckets &&
        eachMention(buckets.name, lines, (line) =>
          line
            ? line.readBuckets((id) => (wanted.judgement(buckets, id, line).verdict === 'served' ? add : skip))
            : skip(),
        );
      if (!isWhole) this.#buckets.discard();
    } catch (error) {
      if (!(error instanceof ReadError) || error.kind !== 'malformed') throw error;
      this.#buckets.discard();
    }
  }

  #record(wanted: Wanted, line: SampleLine): void {
    const page = this.#page;
    const { part, counter } = wanted;
    const { id, value } = line.read();
    const { verdict, marks } = this.#wanted.judgement(wanted, id, line);
    if (part === 'count' && page.presence !== 'matched') {
      page.presence = verdict === 'unmatched' ? 'unmatched' : 'matched';
    }
    if (verdict === 'unmatched' || verdict === 'excluded') return;

    if (part === 'count' || part === 'sum') this.#latency(id, verdict, marks)[part] = value;
    else if (counter) {
      const role = roleIn(counter, verdict);
      if (role) page.series.set(`${role}${id}`, { role, count: value, sum: 0, ...marks });
    } else if (!(value >= 0)) return;
    else if (part === 'started') page.started = value;
    else if (part === 'cpu') page.cpu = (page.cpu ?? 0) + value;
    else page.inFlight = (page.inFlight ?? 0) + (part === 'left' ? -value : value);
    if (part === 'waiting') page.waiting = (page.waiting ?? 0) + value;
  }

  #latency(id: number, role: Role, marks: Marks | undefined): Series {
    const all = this.#page.series;
    const known = all.get(id);
    if (known) return known;
    if (++this.#latencySeries > MAX_SERIES) throw tooManySeries();
    const series = { role, count: Number.NaN, sum: Number.NaN, ...marks };
    all.set(id, series);
    return series;
  }
}

export function tooManySeries(): ReadError {
  return new ReadError('PageTooLarge', `the metric has over ${MAX_SERIES} series; drop a label with many values`);
}
