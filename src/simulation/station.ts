import type { Call } from './callers.ts';
import type { Counters, Ledger } from './ledger.ts';

/** One queue and its servers: a pod, or all the pods that share a queue. */
export interface Station {
  /** The mean work of a request that starts now, and the time that it spends on other services. */
  serviceSeconds: number;
  delaySeconds: number;
  readonly ledger: Ledger;
  setServers(count: number, now: number): void;
  arrive(now: number, call?: Call): void;
  /** The requests that a balancer knows it to have. */
  outstanding(now: number): number;
  /** Does all that is due by `now`. */
  dispatch(now: number): void;
  /** Ends the second before `now`. */
  tick(now: number): void;
  read(now: number): Counters;
}
