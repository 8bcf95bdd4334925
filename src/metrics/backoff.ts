const MOST_SKIPPED = 256;

/** Leaves something optional out for a while after it failed: for twice as many reads each time in a row. */
export class Backoff {
  #pause = 0;
  #left = 0;

  /** Whether to try it in this read. */
  next(): boolean {
    if (this.#left === 0) return true;
    this.#left--;
    return false;
  }

  report(succeeded: boolean): void {
    this.#pause = succeeded ? 0 : Math.min(MOST_SKIPPED, 2 * this.#pause || 1);
    this.#left = this.#pause;
  }
}
