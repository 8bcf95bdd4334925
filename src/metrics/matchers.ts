import type { Matcher } from '../policy/metrics.ts';
import { compilePattern, type Pattern } from '../policy/metrics-patterns.ts';
import { probeKind } from './probes.ts';
import { ReadError } from './problem.ts';
import type { Labels, Selection } from './selection.ts';

export type Verdict = 'unmatched' | 'excluded' | 'served' | 'failed';

const MAX_MATCHED_LENGTH = 1024;
/** Steps, not time, so that an operator whose CPU is throttled does not blame a policy. */
const STEPS_PER_READ = 10_000_000;
const STEPS_PER_MS = 50_000;
const MAX_CACHED_PATTERNS = 2048;
const MAX_REMEMBERED = { results: 4096, length: 128 };

const patterns = new Map<string, Pattern | undefined>();

/** Applies one policy's matchers, within an allowance of work that keeps it from delaying other policies. */
export class Judge {
  readonly #results = new Map<Matcher, Map<string, boolean>>();
  #remembered = 0;
  #steps = 0;
  #sawRequests = false;
  #sawOutcome = false;
  #sawHidden = false;

  /** There have been requests, and nothing has shown how any of them ended, or some have ended in unknown words. */
  get missesOutcomes(): boolean {
    return (this.#sawRequests && !this.#sawOutcome) || this.#sawHidden;
  }

  /** For a counter of failures that is declared, and has had none to count. */
  noteOutcome(): void {
    this.#sawOutcome = true;
  }

  renewAllowance(): void {
    this.#steps = 0;
  }

  meetsAll(matchers: Matcher[], labels: Labels): boolean {
    return matchers.every((matcher) => this.#holds(matcher, labels));
  }

  verdict(selection: Selection, labels: Labels): Verdict {
    const { matchers, exclude, probes, failed, showsOutcome, hasOutcome, hidesOutcome } = selection;
    const holds = (matcher: Matcher) => this.#holds(matcher, labels);
    const meetsAny = (lists: Matcher[][] = []) => lists.some((all) => all.every(holds));
    this.#sawOutcome ||= meetsAny(showsOutcome);
    if (!matchers.every(holds)) return 'unmatched';
    if (exclude.some(holds) || (probes && probeKind(probes, labels) === 'only')) return 'excluded';
    this.#sawRequests ||= showsOutcome !== undefined;
    if (meetsAny(failed)) {
      this.#sawOutcome ||= showsOutcome !== undefined && showsOutcome.length > 0;
      return 'failed';
    }
    this.#sawHidden ||= meetsAny(hidesOutcome) || (meetsAny(hasOutcome) && !meetsAny(showsOutcome));
    return 'served';
  }

  #holds(matcher: Matcher, labels: Labels): boolean {
    const { label, op, value } = matcher;
    const actual = (Object.hasOwn(labels, label) && labels[label]) || '';
    if (op === '=' || op === '!=') return (actual === value) === (op === '=');
    // Most of the labels that are tested are absent, and remembering that for each policy would add up.
    const known = actual === '' ? patterns.get(value)?.matchesEmpty : this.#results.get(matcher)?.get(actual);
    return (known ?? this.#match(matcher, actual)) === (op === '=~');
  }

  #match(matcher: Matcher, actual: string): boolean {
    if (this.#steps > STEPS_PER_READ) {
      const message = "The matchers' patterns take too much work in one read; simplify them or expose fewer series.";
      throw new ReadError('MatcherTooCostly', message);
    }
    const pattern = this.#compiled(matcher.value);
    const text = actual.slice(0, MAX_MATCHED_LENGTH);
    const result = pattern.matchesWhole(text);
    this.#steps += pattern.size * (text.length + 1);
    if (actual !== '' && actual.length <= MAX_REMEMBERED.length) this.#remember(matcher, actual, result);
    return result;
  }

  #remember(matcher: Matcher, actual: string, result: boolean): void {
    if (++this.#remembered % MAX_REMEMBERED.results === 0) this.#results.clear();
    this.#results.set(matcher, (this.#results.get(matcher) ?? new Map()).set(actual, result));
  }

  #compiled(source: string): Pattern {
    if (!patterns.has(source)) {
      if (patterns.size >= MAX_CACHED_PATTERNS) patterns.clear();
      const before = process.cpuUsage();
      patterns.set(source, compilePattern(source));
      this.#steps += (process.cpuUsage(before).user / 1000) * STEPS_PER_MS;
    }
    const pattern = patterns.get(source);
    if (pattern) return pattern;
    throw new ReadError('MatcherTooCostly', "A matcher's pattern is too large; use fewer or smaller repetitions.");
  }
}
