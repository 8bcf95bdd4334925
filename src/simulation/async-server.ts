import type { Random } from '../queueing/random.ts';
import type { Call, Callers } from './callers.ts';
import { type Counters, Ledger } from './ledger.ts';
import { type CompleteService, drawWork, paceOf, type Traits, traitsOf } from './service.ts';
import type { Station } from './station.ts';

interface Job {
  call: Call | undefined;
  arrived: number;
  /** When it first got a slot; NaN until then. */
  started: number;
  /** The work of each of its visits to the servers, and the visits still to end. */
  work: number;
  visits: number;
  /** How long it would take on an idle pod. */
  alone: number;
  /** While it runs, the progress at which it is done; while it awaits another service, the time at which it is back. */
  until: number;
}

/**
 * A pod whose requests share its cores or its batch, and which give them up while they await another service.
 * No answer's time is known ahead, so it moves from event to event, and is slower to simulate than a `Pool`.
 */
export class AsyncServer implements Station {
  serviceSeconds: number;
  delaySeconds = 0;
  readonly ledger = new Ledger();
  readonly #service: Traits;
  readonly #random: Random;
  readonly #callers: Callers;
  readonly #waiting: Job[] = [];
  /** The next to be done is last, where it is cheap to take. */
  readonly #running: Job[] = [];
  /** The next to be back is first, as they mostly come back in the order that they left. */
  readonly #away: Job[] = [];
  #clock = 0;
  /** The work that a request would have had done, had it always been running. All that run advance alike. */
  #progress = 0;
  #busySeconds = 0;

  constructor(service: CompleteService, random: Random, callers: Callers) {
    this.serviceSeconds = service.serviceSeconds;
    this.#service = traitsOf(service);
    this.#random = random;
    this.#callers = callers;
  }

  /** A pod's servers never change. */
  setServers(_count: number, now: number): void {
    this.dispatch(now);
  }

  arrive(now: number, call?: Call): void {
    this.dispatch(now);
    const job = { call, arrived: now, started: Number.NaN, work: 0, visits: 0, alone: 0, until: 0 };
    this.ledger.inFlight++;
    const isFull = this.#running.length >= this.#service.slots && this.#waiting.length >= this.#service.queueLimit;
    if (isFull) this.#fail(job);
    else this.#enqueue(job);
  }

  outstanding(now: number): number {
    this.dispatch(now);
    return this.#waiting.length + this.#running.length + this.#away.length;
  }

  dispatch(now: number): void {
    for (;;) {
      const running = this.#running;
      const away = this.#away;
      const pace = paceOf(this.#service, running.length);
      const done =
        running.length > 0
          ? this.#clock + ((running[running.length - 1] as Job).until - this.#progress) / pace
          : Infinity;
      const back = away.length > 0 ? (away[0] as Job).until : Infinity;
      const next = Math.min(done, back);
      this.#advance(Math.min(next, now), pace);
      if (next >= now) return;
      if (next === done) this.#endVisit(running.pop() as Job);
      else this.#enqueue(away.shift() as Job);
    }
  }

  tick(now: number): void {
    this.dispatch(now);
    this.#fillSlots();
    this.ledger.endSecond(now);
  }

  read(): Counters {
    const busySeconds = this.#busySeconds;
    this.#busySeconds = 0;
    return this.ledger.read({ busySeconds, waiting: this.#waiting.length, waitSeconds: this.#waitForSlot() });
  }

  #advance(time: number, pace: number): void {
    const seconds = time - this.#clock;
    if (seconds <= 0) return;
    const { servers, batch, slots } = this.#service;
    const running = this.#running.length;
    this.#busySeconds += seconds * (batch > 1 ? running / slots : Math.min(running, servers));
    this.#progress += seconds * pace;
    this.#clock = time;
  }

  #enqueue(job: Job): void {
    if (this.#waiting.length === 0 && this.#running.length < this.#service.slots) this.#run(job);
    else {
      this.#waiting.push(job);
      this.#fillSlots();
    }
  }

  #run(job: Job): void {
    if (Number.isNaN(job.started)) this.#admit(job);
    insertFalling(this.#running, job, this.#progress + job.work);
  }

  /** Starts the requests whose turn has come, and fails those that have waited too long to be let in. */
  #fillSlots(): void {
    const { slots, timeoutSeconds } = this.#service;
    while (this.#waiting.length > 0) {
      const job = this.#waiting[0] as Job;
      const isNew = Number.isNaN(job.started);
      const isLate = isNew && this.#clock - job.arrived > timeoutSeconds;
      if (!isLate && this.#running.length >= slots) return;
      this.#waiting.shift();
      if (isLate) this.#fail(job);
      else this.#run(job);
    }
  }

  /** Half of the work comes before the call to another service, and half after. */
  #admit(job: Job): void {
    const work = this.serviceSeconds * drawWork(this.#service.distribution, this.#random);
    job.started = this.#clock;
    job.visits = this.delaySeconds > 0 ? 2 : 1;
    job.work = work / job.visits;
    job.alone = work + this.delaySeconds;
  }

  #endVisit(job: Job): void {
    const { call, arrived, started, alone, work } = job;
    const now = this.#clock;
    if (--job.visits > 0) insertRising(this.#away, job, now + alone - 2 * work);
    else {
      this.ledger.file(arrived, started, now, now);
      // A batch slows every request by design, so there only the wait for a slot counts as waiting.
      this.#callers.serve(call?.since ?? arrived, this.#service.batch > 1 ? started : now - alone, now);
    }
    this.#fillSlots();
  }

  #fail({ call, arrived }: Job): void {
    this.ledger.inFlight--;
    this.ledger.countFailure(this.#clock - arrived);
    this.#callers.fail(call ?? { since: arrived, retries: 0 }, this.#clock);
  }

  #waitForSlot(): number {
    const { slots } = this.#service;
    const first = this.#running.at(-1);
    if (!first || this.#running.length < slots) return 0;
    const visitSeconds = this.serviceSeconds / (this.delaySeconds > 0 ? 2 : 1);
    const work = first.until - this.#progress + (this.#waiting.length * visitSeconds) / slots;
    return Math.min(work / paceOf(this.#service, slots), this.#service.timeoutSeconds);
  }
}

function insertFalling(jobs: Job[], job: Job, until: number): void {
  job.until = until;
  let at = jobs.length;
  for (; at > 0 && (jobs[at - 1] as Job).until <= until; at--) jobs[at] = jobs[at - 1] as Job;
  jobs[at] = job;
}

function insertRising(jobs: Job[], job: Job, until: number): void {
  job.until = until;
  let at = jobs.length;
  for (; at > 0 && (jobs[at - 1] as Job).until > until; at--) jobs[at] = jobs[at - 1] as Job;
  jobs[at] = job;
}
