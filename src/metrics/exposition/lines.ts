import { ReadError } from '../problem.ts';

export const NEWLINE = 10;
export const MAX_PAGE_BYTES = 16 * 2 ** 20;
const MAX_LINE_BYTES = 256 * 2 ** 10;
/** Parsing a line, or taking a chunk, costs about as much as skipping this many bytes. */
export const STEP_COST = 1000;

export function pageTooLarge(): ReadError {
  return new ReadError('PageTooLarge', `the page is over ${MAX_PAGE_BYTES / 2 ** 20} MiB; expose fewer series`);
}

/** Takes a page's bytes as they arrive. They are valid only during the call. */
export interface PageSink<Result> {
  /** Counts work done for this page, in bytes skipped, and throws once there has been too much. */
  spend(cost: number): void;
  write(chunk: Buffer): void;
  end(options: { openMetrics: boolean }): Result;
}

/** The work that some pages may still cost together, in bytes skipped. This much is for all of a policy's in one read. */
export const readAllowance = () => ({ left: 12 * MAX_PAGE_BYTES });

/** Scans a page in blocks of whole lines, holding no more than one unfinished line. */
export abstract class LineScanner {
  /** The work done so far, in bytes skipped. */
  cost = 0;
  readonly #allowance: { left: number };
  #bytes = 0;
  #unfinished: Buffer[] = [];
  #unfinishedBytes = 0;

  constructor(allowance: { left: number }) {
    this.#allowance = allowance;
  }

  protected abstract scan(lines: Buffer): void;

  spend(cost: number): void {
    this.cost += cost;
    this.#allowance.left -= cost;
    if (this.#allowance.left < 0)
      throw new ReadError('PageTooLarge', "the pods' pages are too large together, or come in too many pieces");
  }

  write(chunk: Buffer): void {
    this.spend(chunk.length + STEP_COST);
    this.#bytes += chunk.length;
    if (this.#bytes > MAX_PAGE_BYTES) throw pageTooLarge();
    const end = chunk.lastIndexOf(NEWLINE) + 1;
    let start = 0;
    if (end > 0 && this.#unfinished.length > 0) {
      start = chunk.indexOf(NEWLINE) + 1;
      this.#hold(chunk.subarray(0, start));
      this.flush();
    }
    if (end > start) this.scan(chunk.subarray(start, end));
    if (end < chunk.length) this.#hold(chunk.subarray(end));
  }

  /** Passes on the unfinished line, as at the end of a page with no final newline. */
  protected flush(): void {
    if (this.#unfinished.length === 0) return;
    const line = Buffer.concat(this.#unfinished);
    this.#unfinished = [];
    this.#unfinishedBytes = 0;
    this.scan(line);
  }

  #hold(part: Buffer): void {
    this.#unfinishedBytes += part.length;
    if (this.#unfinishedBytes > MAX_LINE_BYTES) {
      throw new ReadError('PageTooLarge', `the page has a line of over ${MAX_LINE_BYTES / 2 ** 10} KiB`);
    }
    // A copy, as the caller may use its buffer again.
    this.#unfinished.push(Buffer.from(part));
  }
}

/** The lines from the first that has `text` to the last, if any has. */
export function linesAround(text: Buffer, lines: Buffer): Buffer | undefined {
  const first = lines.indexOf(text);
  if (first < 0) return undefined;
  const end = lines.indexOf(NEWLINE, lines.lastIndexOf(text));
  return lines.subarray(lines.lastIndexOf(NEWLINE, first) + 1, end < 0 ? lines.length : end + 1);
}
