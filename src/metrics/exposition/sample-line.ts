import { parseBound } from '../buckets.ts';
import { ReadError } from '../problem.ts';
import type { Labels } from '../selection.ts';
import { NEWLINE } from './lines.ts';

const code = (character: string) => character.charCodeAt(0);
const [TAB, RETURN, SPACE] = [code('\t'), code('\r'), code(' ')];
const [QUOTE, BACKSLASH, COMMA, EQUALS] = [code('"'), code('\\'), code(','), code('=')];
const [OPEN, CLOSE, ZERO, POINT] = [code('{'), code('}'), code('0'), code('.')];

const [LOWER_L, LOWER_E] = [code('l'), code('e')];

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const NOT_FINITE = /^[+-]?(inf|infinity|nan)$/i;
const MAX_NUMBER_LENGTH = 400;

type LabelVisitor = (nameStart: number, nameEnd: number, valueStart: number, valueEnd: number) => void;

const isBlank = (byte: number | undefined) => byte === SPACE || byte === TAB || byte === RETURN;

function malformed(): ReadError {
  return new ReadError('PageMalformed', 'a line of the metric is not in the Prometheus text format');
}

/** One line of Prometheus text or OpenMetrics, read in place and only as far as it is asked about. */
export class SampleLine {
  readonly #bytes: Buffer;
  readonly #start: number;
  #end: number;
  #at: number;
  /** Where a metric name that is quoted among the labels starts and ends. */
  #quotedName: [number, number] | undefined;

  constructor(bytes: Buffer, start: number, end: number) {
    this.#bytes = bytes;
    this.#end = end;
    this.#at = start;
    this.#skipBlanks();
    this.#start = this.#at;
  }

  /** Whether the bytes from `start` to `end` are this line's whole metric name. */
  isNamedAt(start: number, end: number): boolean {
    const next = this.#bytes[end];
    if (start === this.#start) return next === OPEN || isBlank(next) || end === this.#end;
    if (this.#bytes[this.#start] !== OPEN || next !== QUOTE) return false;
    this.#visitLabels(() => {});
    return this.#quotedName?.[0] === start && this.#quotedName[1] === end;
  }

  /** The value, and a hash of the labels that does not depend on their order. A value that is not finite is NaN. */
  read(): { id: number; value: number } {
    return { id: this.#hashLabels(), value: this.#readValue() };
  }

  /** Where the last line that it has read ends. */
  get end(): number {
    return this.#end;
  }

  /**
   * Reads this bucket, and those of its series that follow it at once, whose labels need only be compared with its
   * own. `open` is given the hash of the series, which has no `le`. What it returns takes each bucket, or gives false
   * to stop.
   */
  readBuckets(open: (id: number) => (bound: number, count: number) => boolean): boolean {
    const le = { start: 0, end: 0 };
    const id = this.#hashLabels(le);
    const [first, labelsEnd] = [this.#start, this.#at];
    const take = open(id);
    this.#at = labelsEnd;
    if (!take(this.#bound(le.start, le.end), this.#readValue())) return false;
    while (le.end > 0) {
      const lastEnd = this.#end;
      this.#at = lastEnd + 1;
      this.#end = this.#bytes.length;
      const start = this.#at + le.start - first;
      const end = this.#takeCopy(first, le.start) ? this.#skipPlainString() : -1;
      if (end < 0 || !this.#takeCopy(le.end + 1, labelsEnd)) {
        this.#end = lastEnd;
        break;
      }
      this.#end = this.#lineEnd();
      if (!take(this.#bound(start, end), this.#readValue())) return false;
    }
    return true;
  }

  #bound(start: number, end: number): number {
    return this.#shortDecimal(start, end) ?? parseBound(this.#bytes.toString('latin1', start, end));
  }

  #lineEnd(): number {
    let at = this.#at;
    while (at < this.#bytes.length && this.#bytes[at] !== NEWLINE) at++;
    return at;
  }

  /** As `#skipString`, but it gives -1 at an escape or at the end of the line. */
  #skipPlainString(): number {
    for (let at = this.#at; at < this.#end; at++) {
      const byte = this.#bytes[at];
      if (byte === BACKSLASH || byte === NEWLINE) break;
      if (byte !== QUOTE) continue;
      this.#at = at + 1;
      return at;
    }
    return -1;
  }

  /** Moves past a copy of the bytes from `start` to `end`, if one comes next. */
  #takeCopy(start: number, end: number): boolean {
    const bytes = this.#bytes;
    const offset = this.#at - start;
    if (end + offset > this.#end) return false;
    for (let at = start; at < end; at++) if (bytes[at] !== bytes[at + offset]) return false;
    this.#at = end + offset;
    return true;
  }

  /** Given a `bound`, it leaves `le` out and notes there where its value is. */
  #hashLabels(bound?: { start: number; end: number }): number {
    const bytes = this.#bytes;
    let low = 0;
    let high = 0;
    this.#visitLabels((nameStart, nameEnd, valueStart, valueEnd) => {
      if (bound && nameEnd - nameStart === 2 && bytes[nameStart] === LOWER_L && bytes[nameStart + 1] === LOWER_E) {
        bound.start = valueStart;
        bound.end = valueEnd;
        return;
      }
      let a = 0x811c9dc5 | 0;
      let b = 0x2545f491;
      for (let at = nameStart; at < valueEnd; at = at === nameEnd ? valueStart : at + 1) {
        const byte = at === nameEnd ? EQUALS : (bytes[at] as number);
        a = Math.imul(a ^ byte, 0x01000193);
        b = Math.imul(b ^ (b >>> 15) ^ byte, 0x5bd1e995);
      }
      low = (low + Math.imul(a ^ (a >>> 16), 0x45d9f3b)) | 0;
      high = (high + (b ^ (b >>> 13))) | 0;
    });
    return (high >>> 11) * 2 ** 32 + (low >>> 0);
  }

  labels(): Labels {
    const labels: Record<string, string> = Object.create(null);
    this.#visitLabels((nameStart, nameEnd, valueStart, valueEnd) => {
      labels[this.#text(nameStart, nameEnd)] = this.#text(valueStart, valueEnd);
    });
    return labels;
  }

  #text(start: number, end: number): string {
    const raw = this.#bytes.toString('utf8', start, end);
    return raw.includes('\\') ? raw.replace(/\\([\\"n])/g, (_, escaped) => (escaped === 'n' ? '\n' : escaped)) : raw;
  }

  /** Walks from the line's start to just past its labels. */
  #visitLabels(visit: LabelVisitor): void {
    this.#at = this.#start;
    this.#skipWord();
    if (!this.#take(OPEN)) return;
    while (!this.#take(CLOSE)) {
      const quoted = this.#take(QUOTE);
      const nameStart = this.#at;
      const nameEnd = quoted ? this.#skipString() : this.#skipWord();
      if (nameEnd > nameStart && this.#take(EQUALS) && this.#take(QUOTE)) {
        visit(nameStart, nameEnd, this.#at, this.#skipString());
      } else if (quoted) this.#quotedName = [nameStart, nameEnd];
      else throw malformed();
      if (!this.#take(COMMA) && this.#bytes[this.#at] !== CLOSE) throw malformed();
    }
  }

  /** The number after the labels. A timestamp or an exemplar may follow it, and is not read. */
  #readValue(): number {
    this.#skipBlanks();
    const start = this.#at;
    const end = this.#skipWord();
    if (end === start || end - start > MAX_NUMBER_LENGTH) throw malformed();
    const short = this.#shortDecimal(start, end);
    if (short !== undefined) return short;
    const text = this.#bytes.toString('latin1', start, end);
    if (!DECIMAL.test(text) && !NOT_FINITE.test(text)) throw malformed();
    return Number.isFinite(Number(text)) ? Number(text) : Number.NaN;
  }

  /** A plain number, read without making a string. Up to 15 digits are exact, so it rounds as `Number` does. */
  #shortDecimal(start: number, end: number): number | undefined {
    if (end === start || end - start > 15) return undefined;
    let digits = 0;
    /** Ten to the number of decimals; 0 before the point. */
    let scale = 0;
    for (let at = start; at < end; at++) {
      const byte = this.#bytes[at] as number;
      if (byte >= ZERO && byte <= ZERO + 9) {
        digits = digits * 10 + (byte - ZERO);
        scale *= 10;
      } else if (byte === POINT && scale === 0 && at > start) scale = 1;
      else return undefined;
    }
    return digits / (scale || 1);
  }

  #take(byte: number): boolean {
    this.#skipBlanks();
    if (this.#at >= this.#end || this.#bytes[this.#at] !== byte) return false;
    this.#at++;
    return true;
  }

  #skipBlanks(): void {
    while (this.#at < this.#end && isBlank(this.#bytes[this.#at])) this.#at++;
  }

  /** Returns where the word ends. */
  #skipWord(): number {
    let at = this.#at;
    for (; at < this.#end; at++) {
      const byte = this.#bytes[at];
      if (isBlank(byte) || byte === OPEN || byte === EQUALS) break;
    }
    this.#at = at;
    return at;
  }

  /** Moves past the closing quote and returns its position. */
  #skipString(): number {
    for (let at = this.#at; at < this.#end; at++) {
      const byte = this.#bytes[at];
      if (byte === BACKSLASH) at++;
      else if (byte === QUOTE) {
        this.#at = at + 1;
        return at;
      }
    }
    throw malformed();
  }
}

/** Visits each line that has `name`, giving the line if that is its metric. Stops, and says so, when `visit` gives false. */
export function eachMention(name: Buffer, lines: Buffer, visit: (line: SampleLine | undefined) => boolean): boolean {
  for (let at = lines.indexOf(name); at >= 0; ) {
    const start = at === 0 || lines[at - 1] === NEWLINE ? at : lines.lastIndexOf(NEWLINE, at) + 1;
    const newline = lines.indexOf(NEWLINE, at);
    const line = new SampleLine(lines, start, newline < 0 ? lines.length : newline);
    if (!visit(line.isNamedAt(at, at + name.length) ? line : undefined)) return false;
    at = newline < 0 ? -1 : lines.indexOf(name, line.end);
  }
  return true;
}
