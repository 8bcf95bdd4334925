/** A step that waits this long for its turn shows that the operator is short of CPU. */
const LONG_WAIT_SECONDS = 1;
/** The shortage is taken to last this long, as the savings that it brings on may hide it. */
const SHORTAGE_SECONDS = 60;

/** Each waiter, with the time at which it came. */
type Queue = Map<() => void, number>;

/**
 * Lets one waiter through in each turn of the event loop, so that answers are read between the steps that ask for
 * them. After a stall, thousands of steps would otherwise start at once. All that they hold would outlive the young
 * heap, and collecting it would make the next stall.
 *
 * Urgent waiters have a queue of their own. The two take turns, so that a new overload is still found among the rest.
 */
export class Turnstile {
  readonly #urgent: Queue = new Map();
  readonly #others: Queue = new Map();
  readonly #now: () => number;
  #wasUrgent = false;
  #shortUntil = -Infinity;

  /** `now` is a steady clock, in seconds. */
  constructor(now: () => number) {
    this.#now = now;
  }

  get isShortOfCpu(): boolean {
    return this.#now() < this.#shortUntil;
  }

  pass(isUrgent = false): Promise<void> {
    if (!this.#hasWaiters()) setImmediate(() => this.#admit());
    return new Promise((resolve) => (isUrgent ? this.#urgent : this.#others).set(resolve, this.#now()));
  }

  #hasWaiters(): boolean {
    return this.#urgent.size + this.#others.size > 0;
  }

  #admit(): void {
    this.#wasUrgent = this.#urgent.size > 0 && (!this.#wasUrgent || this.#others.size === 0);
    const queue = this.#wasUrgent ? this.#urgent : this.#others;
    const [first] = queue;
    if (!first) return;
    const [letThrough, since] = first;
    queue.delete(letThrough);
    if (this.#now() - since > LONG_WAIT_SECONDS) this.#shortUntil = this.#now() + SHORTAGE_SECONDS;
    if (this.#hasWaiters()) setImmediate(() => this.#admit());
    letThrough();
  }
}
