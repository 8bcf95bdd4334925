import { Random } from '../queueing/random.ts';
import { type CompleteService, type Traits, traitsOf } from './service.ts';
import type { Tally } from './tally.ts';
import { isDuring } from './troubles.ts';

/** A request that has failed before. */
export interface Call {
  /** When it was first sent. */
  since: number;
  retries: number;
}

/** What callers can reach of the pods. */
export interface Callee {
  arrive(now: number, call?: Call): void;
  openStream(now: number, seconds: number): void;
  refuse(now: number): void;
  /** Brings every queue up to `now`. */
  dispatch(now: number): void;
}

/** Callers that react to an answer do so at the end of a slice: one of this many in a service time, or in a second. */
const SLICES = 20;

/** Sends the requests, and sends more in answer to their outcomes. */
export class Callers {
  readonly #service: CompleteService;
  readonly #traits: Traits;
  readonly #tally: Tally;
  readonly #arrivals: Random;
  /** Apart from the arrivals, so that those are the same under every autoscaler. */
  readonly #chance: Random;
  readonly #slicesInSecond: number;
  /** The requests to send at the end of each slice. */
  readonly #due = new Map<number, (Call | undefined)[]>();
  #slice = 0;

  constructor(service: CompleteService, seed: number, tally: Tally) {
    const { clients = 0, retries, serviceSeconds } = service;
    this.#service = service;
    this.#traits = traitsOf(service);
    this.#tally = tally;
    this.#arrivals = new Random(seed);
    this.#chance = new Random(seed + 2 ** 16);
    this.#slicesInSecond = clients > 0 ? Math.ceil(SLICES / serviceSeconds) : retries ? SLICES : 1;
    for (let client = 0; client < clients; client++) this.#sendAt(0);
  }

  /** Sends all that is due in the second that starts at `second`. */
  send(pods: Callee, second: number, rate: number): void {
    const { clients, streams, bot } = this.#service;
    const chance = this.#chance;
    for (let slice = 0; slice < this.#slicesInSecond; slice++) {
      const [from, to] = [second + slice / this.#slicesInSecond, second + (slice + 1) / this.#slicesInSecond];
      if (!clients) eachArrival(this.#arrivals, rate, from, to, (now) => pods.arrive(now));
      if (this.#slicesInSecond > 1) pods.dispatch(to);
      const due = this.#due.get(this.#slice) ?? [];
      this.#due.delete(this.#slice++);
      for (const call of due) pods.arrive(to, call);
    }
    const end = second + 1;
    if (streams) {
      const open = () => pods.openStream(end, streams.seconds * chance.exponential());
      eachArrival(chance, rate * streams.share, second, end, open);
    }
    if (bot && isDuring(bot, second)) eachArrival(chance, bot.rate, second, end, () => pods.refuse(end));
  }

  serve(since: number, started: number, answered: number): void {
    this.#tally.serve(started - since, answered - since);
    if (this.#traits.clients) this.#sendAt(answered);
  }

  meetNoPod(call: Call | undefined, now: number): void {
    if (!call) this.#tally.metNoPod++;
    this.fail(call ?? { since: now, retries: 0 }, now);
  }

  fail(call: Call, now: number): void {
    const { retries, clients } = this.#traits;
    if (retries && call.retries < retries.count) {
      const pause = retries.backoffSeconds * 2 ** call.retries * (0.5 + this.#chance.uniform());
      this.#sendAt(now + pause, { since: call.since, retries: call.retries + 1 });
      return;
    }
    this.#tally.fail();
    if (clients) this.#sendAt(now);
  }

  #sendAt(time: number, call?: Call): void {
    const slice = Math.max(this.#slice, Math.floor(time * this.#slicesInSecond));
    const due = this.#due.get(slice);
    if (due) due.push(call);
    else this.#due.set(slice, [call]);
  }
}

function eachArrival(random: Random, rate: number, from: number, to: number, arrive: (now: number) => void): void {
  if (!(rate > 0)) return;
  for (let now = from + random.exponential() / rate; now < to; now += random.exponential() / rate) arrive(now);
}
