import { type BucketCounts, BucketSum } from '../buckets.ts';
import type { Series } from '../counters.ts';
import { ReadError } from '../problem.ts';
import { FamilyNames } from './families.ts';
import { LineBlocks, NEWLINE } from './lines.ts';
import { SampleLine } from './sample-line.ts';
import type { Wanted, WantedSamples } from './wanted.ts';

export const MAX_SERIES = 10_000;
/** Lines that mention a wanted name: a count, a sum, an error counter and a gauge for each series. */
const MAX_LINES = 4 * MAX_SERIES;
/** Parsing a line, or taking a chunk, costs about as much as skipping this many bytes. */
const STEP_COST = 1000;

const EOF = Buffer.from('# EOF');

export interface Page {
  /**
   * `matched`: some series meet the matchers, if only probes. `unmatched`: there are series, and none does.
   * `declared`: the family is there with no series yet. `absent`: it is not there, or names were not collected.
   */
  presence: 'matched' | 'unmatched' | 'declared' | 'absent';
  series: Map<number, Series>;
  buckets?: BucketCounts;
  inFlight?: number;
  waiting?: number;
  cpu?: number;
  /** The other latency metrics, when this one is absent and names were collected. */
  alternatives?: string[];
}

/** Reads a page as it arrives. It searches the bytes for the wanted names, and parses only the lines that have one. */
export class PageReader {
  /** The work done so far, in bytes skipped. */
  cost = 0;
  readonly #wanted: WantedSamples;
  readonly #names: FamilyNames | undefined;
  readonly #blocks = new LineBlocks((lines) => this.#scan(lines));
  readonly #page: Page = { presence: 'absent', series: new Map(), inFlight: undefined, cpu: undefined };
  readonly #buckets = new BucketSum();
  #lines = 0;
  #sawEof = false;

  constructor(wanted: WantedSamples, { collectNames = true } = {}) {
    this.#wanted = wanted;
    this.#names = collectNames ? new FamilyNames() : undefined;
  }

  /** Counts work done for this page, and throws once its policy has had too much. */
  spend(cost: number): void {
    this.cost += cost;
    this.#wanted.spend(cost);
  }

  write(chunk: Buffer): void {
    this.spend(chunk.length + STEP_COST);
    this.#blocks.write(chunk);
  }

  end({ openMetrics = false } = {}): Page {
    this.#blocks.flush();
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
    if (this.#names.has(this.#wanted.plan.latency.family)) return { ...page, presence: 'declared' };
    return { ...page, alternatives: this.#names.latencyFamilies() };
  }

  #scan(lines: Buffer): void {
    for (const wanted of this.#wanted.samples) this.#find(wanted, lines);
    this.#findBuckets(lines);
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
  }

  /** Buckets have an allowance of their own, and a fault in them costs only the buckets. */
  #findBuckets(lines: Buffer): void {
    const wanted = this.#wanted;
    let previous: SampleLine | undefined;
    try {
      const isWhole = eachMention(wanted.buckets.name, lines, (line) => {
        if (!wanted.takeBucketLine()) return false;
        if (!line) return true;
        const { id, value, bound } = line.readBucket(previous);
        previous = line;
        if (wanted.verdict(wanted.buckets, id, line) === 'served') this.#buckets.add(bound, value);
        return true;
      });
      if (!isWhole) this.#buckets.discard();
    } catch (error) {
      if (!(error instanceof ReadError) || error.reason !== 'PageMalformed') throw error;
      this.#buckets.discard();
    }
  }

  #record(wanted: Wanted, line: SampleLine): void {
    const page = this.#page;
    const { part } = wanted;
    const { id, value } = line.read();
    const verdict = this.#wanted.verdict(wanted, id, line);
    if (part === 'count' && page.presence !== 'matched') {
      page.presence = verdict === 'unmatched' ? 'unmatched' : 'matched';
    }
    if (verdict === 'unmatched' || verdict === 'excluded') return;

    if (part === 'count' || part === 'sum') this.#series(id, verdict)[part] = value;
    // Identifiers are never negative, so these cannot meet a latency series with the same labels.
    else if (part === 'errors' && verdict === 'failed') this.#series(-1 - id, 'errorCounter').count = value;
    else if (part === 'errors' || !(value >= 0)) return;
    else if (part === 'cpu') page.cpu = (page.cpu ?? 0) + value;
    else page.inFlight = (page.inFlight ?? 0) + (part === 'left' ? -value : value);
    if (part === 'waiting') page.waiting = (page.waiting ?? 0) + value;
  }

  #series(id: number, role: Series['role']): Series {
    const all = this.#page.series;
    const known = all.get(id);
    if (known) return known;
    if (all.size >= MAX_SERIES) throw tooManySeries();
    const series = { role, count: Number.NaN, sum: role === 'errorCounter' ? 0 : Number.NaN };
    all.set(id, series);
    return series;
  }
}

/** Visits each line that has `name`, giving the line if that is its metric. Stops, and says so, when `visit` gives false. */
function eachMention(name: Buffer, lines: Buffer, visit: (line: SampleLine | undefined) => boolean): boolean {
  for (let at = lines.indexOf(name); at >= 0; ) {
    const start = at === 0 || lines[at - 1] === NEWLINE ? at : lines.lastIndexOf(NEWLINE, at) + 1;
    const newline = lines.indexOf(NEWLINE, at);
    const line = new SampleLine(lines, start, newline < 0 ? lines.length : newline);
    if (!visit(line.isNamedAt(at, at + name.length) ? line : undefined)) return false;
    at = newline < 0 ? -1 : lines.indexOf(name, newline);
  }
  return true;
}

function tooManySeries(): ReadError {
  return new ReadError('PageTooLarge', `the metric has over ${MAX_SERIES} series; drop a label with many values`);
}
