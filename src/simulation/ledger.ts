/** What a pod's own counters gained since they were last read. */
export interface Counters {
  requests: number;
  latencySeconds: number;
  /** The same requests as a timer inside the server sees them, without the wait to be let in. */
  serviceSeconds: number;
  errors: number;
  /** How long the failures took. */
  failedSeconds: number;
  busySeconds: number;
  inFlight: number;
  /** Those of them that wait for a server, and how long one more would. */
  waiting: number;
  waitSeconds: number;
  /** The successes and the failures between each of `BUCKET_BOUNDS` and the one before, and then the rest. */
  histogram: number[];
  failedHistogram: number[];
}

/** Prometheus' default buckets, and longer ones for slow services. */
export const BUCKET_BOUNDS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 20, 60];

function bucketOf(seconds: number): number {
  let bucket = 0;
  while (bucket < BUCKET_BOUNDS.length && seconds > (BUCKET_BOUNDS[bucket] as number)) bucket++;
  return bucket;
}

const emptyHistogram = () => new Array<number>(BUCKET_BOUNDS.length + 1).fill(0);

export const noCounters = (): Counters => ({
  requests: 0,
  latencySeconds: 0,
  serviceSeconds: 0,
  errors: 0,
  failedSeconds: 0,
  busySeconds: 0,
  inFlight: 0,
  waiting: 0,
  waitSeconds: 0,
  histogram: emptyHistogram(),
  failedHistogram: emptyHistogram(),
});

/** Answers are filed by the second in which they leave; one further off than this leaves early. */
const HORIZON = 512;
/** Each second has a count, the two sums of latency, and a histogram. */
const SUMS = 3;
const FIELDS = SUMS + BUCKET_BOUNDS.length + 1;

/** A station's books. An answer may be filed ahead of its time, and is counted when that comes. */
export class Ledger {
  inFlight = 0;
  readonly #leaving = new Float64Array(HORIZON * FIELDS);
  #gained = noCounters();

  file(arrived: number, started: number, answered: number, now = started): void {
    const slot = ((Math.min(answered, now + HORIZON - 2) | 0) % HORIZON) * FIELDS;
    (this.#leaving[slot] as number)++;
    (this.#leaving[slot + 1] as number) += answered - arrived;
    (this.#leaving[slot + 2] as number) += answered - started;
    (this.#leaving[slot + SUMS + bucketOf(answered - arrived)] as number)++;
  }

  /** A stream holds no server, and is timed when it closes. */
  openStream(now: number, seconds: number): void {
    this.inFlight++;
    this.file(now, now, now + seconds);
  }

  countFailure(seconds: number): void {
    this.#gained.errors++;
    this.#gained.failedSeconds += seconds;
    (this.#gained.failedHistogram[bucketOf(seconds)] as number)++;
  }

  /** Moves the answers of the second before `now` into the counters. */
  endSecond(now: number): void {
    const slot = ((now - 1) % HORIZON) * FIELDS;
    const answered = this.#leaving[slot] as number;
    this.inFlight -= answered;
    this.#gained.requests += answered;
    this.#gained.latencySeconds += this.#leaving[slot + 1] as number;
    this.#gained.serviceSeconds += this.#leaving[slot + 2] as number;
    const { histogram } = this.#gained;
    for (let at = 0; at < histogram.length; at++)
      (histogram[at] as number) += this.#leaving[slot + SUMS + at] as number;
    this.#leaving.fill(0, slot, slot + FIELDS);
  }

  read(gauges: Pick<Counters, 'busySeconds' | 'waiting' | 'waitSeconds'>): Counters {
    const counters = { ...this.#gained, ...gauges, inFlight: this.inFlight };
    this.#gained = noCounters();
    return counters;
  }
}
