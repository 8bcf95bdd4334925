import type { Random } from '../queueing/random.ts';
import type { Call, Callers } from './callers.ts';
import { TimeHeap } from './heap.ts';
import { type Counters, Ledger } from './ledger.ts';
import { type CompleteService, drawWork, type Traits, traitsOf } from './service.ts';
import type { Station } from './station.ts';

/** A first-come, first-served queue before servers that each take one request from start to end. */
export class Pool implements Station {
  serviceSeconds: number;
  delaySeconds = 0;
  readonly ledger = new Ledger();
  readonly #service: Traits;
  readonly #random: Random;
  readonly #callers: Callers;
  readonly #freeAt = new TimeHeap();
  /** Kept only for the least-request balancer, which needs the count between ticks. */
  readonly #answerAt: TimeHeap | undefined;
  #waiting: number[] = [];
  #waitingCalls: (Call | undefined)[] = [];
  #head = 0;
  #workStarted = 0;

  constructor(service: CompleteService, random: Random, callers: Callers) {
    this.serviceSeconds = service.serviceSeconds;
    this.#service = traitsOf(service);
    this.#random = random;
    this.#callers = callers;
    this.#answerAt = service.balancer === 'least-request' ? new TimeHeap() : undefined;
  }

  setServers(count: number, now: number): void {
    while (this.#freeAt.times.length < count) this.#freeAt.push(now);
    this.#freeAt.times.length = count;
  }

  arrive(now: number, call?: Call): void {
    this.dispatch(now);
    const waiting = this.#waiting.length - this.#head;
    const pods = this.#freeAt.times.length / this.#service.servers;
    this.ledger.inFlight++;
    if (waiting === 0 && this.#freeAt.earliest <= now) this.#start(now, now, call);
    else if (waiting >= this.#service.queueLimit * pods) this.#fail(now, now, call);
    else {
      this.#waiting.push(now);
      this.#waitingCalls.push(call);
    }
  }

  outstanding(now: number): number {
    this.dispatch(now);
    this.#answerAt?.dropThrough(now);
    return this.#waiting.length - this.#head + (this.#answerAt?.times.length ?? 0);
  }

  tick(now: number): void {
    this.dispatch(now);
    this.#answerAt?.dropThrough(now);
    this.ledger.endSecond(now);
    if (this.#head === 0) return;
    this.#waiting = this.#waiting.slice(this.#head);
    this.#waitingCalls = this.#waitingCalls.slice(this.#head);
    this.#head = 0;
  }

  read(now: number): Counters {
    const workAhead = this.#freeAt.times.reduce((sum, freeAt) => sum + Math.max(0, freeAt - now), 0);
    const busySeconds = this.#workStarted - workAhead;
    this.#workStarted = workAhead;
    const waiting = this.#waiting.length - this.#head;
    const servers = Math.max(1, this.#freeAt.times.length);
    const ahead = Math.max(0, this.#freeAt.earliest - now) + (waiting * this.serviceSeconds) / servers;
    const waitSeconds = this.#service.servesAbandoned ? ahead : Math.min(ahead, this.#service.timeoutSeconds);
    return this.ledger.read({ busySeconds, waiting, waitSeconds });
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
    this.ledger.file(arrived, started, answered);
  }

  #fail(arrived: number, now: number, call: Call | undefined): void {
    this.ledger.inFlight--;
    this.ledger.countFailure(now - arrived);
    this.#callers.fail(call ?? { since: arrived, retries: 0 }, now);
  }
}
