import type { Call, Callers } from './callers.ts';
import { TimeHeap } from './heap.ts';
import type { Random } from './random.ts';
import { type CompleteService, drawWork } from './service.ts';

/** What a pod's own counters gained since they were last read. */
export interface Counters {
  requests: number;
  latencySeconds: number;
  /** The same requests as a timer inside the server sees them, without the wait. */
  serviceSeconds: number;
  errors: number;
  /** How long the failures took. */
  failedSeconds: number;
  busySeconds: number;
  inFlight: number;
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
  histogram: emptyHistogram(),
  failedHistogram: emptyHistogram(),
});

/** Answers are filed by the second in which they leave; one further off than this leaves early. */
const HORIZON = 512;
/** Each second has a count, the two sums of latency, and a histogram. */
const SUMS = 3;
const FIELDS = SUMS + BUCKET_BOUNDS.length + 1;

/** One first-come, first-served queue and its servers: a pod, or all the pods that share a queue. */
export class Station {
  serviceSeconds: number;
  delaySeconds = 0;
  readonly #service: CompleteService;
  readonly #random: Random;
  readonly #callers: Callers;
  readonly #freeAt = new TimeHeap();
  /** Kept only for the least-request balancer, which needs the count between ticks. */
  readonly #answerAt: TimeHeap | undefined;
  readonly #leaving = new Float64Array(HORIZON * FIELDS);
  #waiting: number[] = [];
  #waitingCalls: (Call | undefined)[] = [];
  #head = 0;
  #inFlight = 0;
  #workStarted = 0;
  #gained = noCounters();

  constructor(service: CompleteService, random: Random, callers: Callers) {
    this.serviceSeconds = service.serviceSeconds;
    this.#service = service;
    this.#random = random;
    this.#callers = callers;
    this.#answerAt = service.balancer === 'least-request' ? new TimeHeap() : undefined;
  }

  get idle(): boolean {
    return this.#inFlight === 0;
  }

  setServers(count: number, now: number): void {
    while (this.#freeAt.times.length < count) this.#freeAt.push(now);
    this.#freeAt.times.length = count;
  }

  arrive(now: number, call?: Call): void {
    this.dispatch(now);
    const waiting = this.#waiting.length - this.#head;
    const pods = this.#freeAt.times.length / this.#service.servers;
    this.#inFlight++;
    if (waiting === 0 && this.#freeAt.earliest <= now) this.#start(now, now, call);
    else if (waiting >= this.#service.queueLimit * pods) this.#fail(now, now, call);
    else {
      this.#waiting.push(now);
      this.#waitingCalls.push(call);
    }
  }

  /** A stream holds no server, and is timed when it closes. */
  openStream(now: number, seconds: number): void {
    this.#inFlight++;
    this.#file(now, now, now + seconds);
  }

  /** A rate limiter's refusal, which costs nothing. */
  refuse(): void {
    this.#countFailure(0);
  }

  outstanding(now: number): number {
    this.dispatch(now);
    this.#answerAt?.dropThrough(now);
    return this.#waiting.length - this.#head + (this.#answerAt?.times.length ?? 0);
  }

  /** Ends the second before `now`, moving its answers into the counters. */
  tick(now: number): void {
    this.dispatch(now);
    this.#answerAt?.dropThrough(now);
    const slot = ((now - 1) % HORIZON) * FIELDS;
    const answered = this.#leaving[slot] as number;
    this.#inFlight -= answered;
    this.#gained.requests += answered;
    this.#gained.latencySeconds += this.#leaving[slot + 1] as number;
    this.#gained.serviceSeconds += this.#leaving[slot + 2] as number;
    const { histogram } = this.#gained;
    for (let at = 0; at < histogram.length; at++)
      (histogram[at] as number) += this.#leaving[slot + SUMS + at] as number;
    this.#leaving.fill(0, slot, slot + FIELDS);
    if (this.#head === 0) return;
    this.#waiting = this.#waiting.slice(this.#head);
    this.#waitingCalls = this.#waitingCalls.slice(this.#head);
    this.#head = 0;
  }

  read(now: number): Counters {
    const workAhead = this.#freeAt.times.reduce((sum, freeAt) => sum + Math.max(0, freeAt - now), 0);
    const counters = { ...this.#gained, busySeconds: this.#workStarted - workAhead, inFlight: this.#inFlight };
    this.#workStarted = workAhead;
    this.#gained = noCounters();
    return counters;
  }

  /** Starts, or times out, every waiting request whose turn has come by `now`. */
  dispatch(now: number): void {
    while (this.#head < this.#waiting.length) {
      const arrived = this.#waiting[this.#head] as number;
      const turn = Math.max(arrived, this.#freeAt.earliest);
      const deadline = arrived + this.#service.timeoutSeconds;
      if (turn > now && deadline > now) return;
      const call = this.#waitingCalls[this.#head++];
      if (turn <= deadline) this.#start(arrived, turn, call);
      else {
        if (this.#service.servesAbandoned) this.#work(turn);
        this.#fail(arrived, deadline, call);
      }
    }
  }

  /** Takes the first free server for one request, and gives the time at which it is done. */
  #work(started: number): number {
    const work = this.serviceSeconds * drawWork(this.#service.distribution, this.#random);
    this.#freeAt.replaceEarliest(started + work);
    this.#workStarted += work;
    return started + work;
  }

  #start(arrived: number, started: number, call: Call | undefined): void {
    const answered = this.#work(started) + this.delaySeconds;
    this.#answerAt?.push(answered);
    this.#callers.serve(call?.since ?? arrived, started, answered);
    this.#file(arrived, started, answered);
  }

  #file(arrived: number, started: number, answered: number): void {
    const slot = ((Math.min(answered, started + HORIZON - 2) | 0) % HORIZON) * FIELDS;
    (this.#leaving[slot] as number)++;
    (this.#leaving[slot + 1] as number) += answered - arrived;
    (this.#leaving[slot + 2] as number) += answered - started;
    (this.#leaving[slot + SUMS + bucketOf(answered - arrived)] as number)++;
  }

  #fail(arrived: number, now: number, call: Call | undefined): void {
    this.#inFlight--;
    this.#countFailure(now - arrived);
    this.#callers.fail(call ?? { since: arrived, retries: 0 }, now);
  }

  #countFailure(seconds: number): void {
    this.#gained.errors++;
    this.#gained.failedSeconds += seconds;
    (this.#gained.failedHistogram[bucketOf(seconds)] as number)++;
  }
}
