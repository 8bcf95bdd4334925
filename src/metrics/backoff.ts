/** Skips an optional part of a read after it fails, for twice as many reads after each failure in a row. */
export class Backoff {
  readonly #mostSkipped: number;
  #pause = 0;
  #left = 0;

  constructor(mostSkipped = 256) {
    this.#mostSkipped = mostSkipped;
  }

  /** Whether to try it in this read. */
  next(): boolean {
    if (this.#left === 0) return true;
    this.#left--;
    return false;
  }

  report(succeeded: boolean): void {
    this.#pause = succeeded ? 0 : Math.min(this.#mostSkipped, 2 * this.#pause || 1);
    this.#left = this.#pause;
  }
}
