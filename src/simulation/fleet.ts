import { Random } from '../queueing/random.ts';
import { AsyncServer } from './async-server.ts';
import { LoadBalancer } from './balancer.ts';
import type { Call, Callee, Callers } from './callers.ts';
import type { Pod } from './deployment.ts';
import { type Counters, noCounters } from './ledger.ts';
import { Pool } from './pool.ts';
import { type CompleteService, isAsync } from './service.ts';
import type { Station } from './station.ts';
import { driftAt, isDuring } from './troubles.ts';

/** The counters of all pods together, and apart. */
export interface FleetCounters extends Counters {
  /** The requests that met no ready pod. Only something in front of the pods counts them. */
  unanswered: number;
  /** Empty where the pods share one queue. */
  perPod: { pod: Pod; counters: Counters }[];
  /** The busy time of every pod, ready or not, as its node counts it. A pod may be listed more than once. */
  busyByPod: { pod: Pod; seconds: number }[];
}

/** Past its best, a database does less in all: twice the pods get a fifth less done. */
const CONTENTION = 1.3;

/** The ready pods' queues. */
export class Fleet implements Callee {
  /** The mean service time of the ready pods, as it is now. */
  serviceSeconds: number;
  readonly #service: CompleteService;
  readonly #random: Random;
  readonly #callers: Callers;
  readonly #balancer: LoadBalancer;
  #stations = new Map<Pod | 'shared', Station>();
  /** Pods that are removed or no longer ready finish their work, and only their node sees it. */
  #draining: [Pod | 'shared', Station][] = [];
  #drained: FleetCounters['busyByPod'] = [];
  #unanswered = 0;
  /** The share of its requests that a station fails at once, where it fails any. */
  readonly #failing = new Map<Station, number>();
  /** The share of their busy time in which the pods use CPU. */
  #cpuShare = 1;

  constructor(service: CompleteService, seed: number, callers: Callers) {
    this.serviceSeconds = service.serviceSeconds;
    this.#service = service;
    this.#random = new Random(seed);
    this.#callers = callers;
    this.#balancer = new LoadBalancer(service, this.#random);
  }

  /** Serves from these pods, oldest first, for the second that starts at `now`. */
  serveFrom(pods: Pod[], now: number): void {
    const { queue, servers, dependency, database, brownout, failures } = this.#service;
    const drift = driftAt(this.#service.drift, now);
    const contention = database?.refuses === false ? Math.max(1, pods.length / database.pods) ** CONTENTION : 1;
    const work = this.#service.serviceSeconds * drift.work * contention;
    const paces = pods.map((pod, at) => work * this.#slowdownOf(pod, at, now));
    this.#cpuShare = 1 / contention / (brownout?.starved && isDuring(brownout, now) ? brownout.slowdown : 1);
    const failing = failures && isDuring(failures, now) ? failures.share : 0;
    this.#failing.clear();
    const extraDelay = dependency && isDuring(dependency, now) ? dependency.delaySeconds : 0;
    const Kind = isAsync(this.#service) ? AsyncServer : Pool;
    if (pods.length > 0) this.serviceSeconds = pods.length / paces.reduce((sum, pace) => sum + 1 / pace, 0);

    const before = this.#stations;
    const [stable, canaries]: [Station[], Station[]] = [[], []];
    this.#stations = new Map();
    for (const [at, key] of (queue === 'Shared' ? (['shared'] as const) : pods).entries()) {
      const station = before.get(key) ?? new Kind(this.#service, this.#random, this.#callers);
      station.setServers(key === 'shared' ? servers * pods.length : servers, now);
      station.serviceSeconds = key === 'shared' ? this.serviceSeconds : (paces[at] as number);
      station.delaySeconds = this.#service.delaySeconds * drift.delay + extraDelay;
      (key !== 'shared' && key.isCanary ? canaries : stable).push(station);
      if (database?.refuses && at >= database.pods) this.#failing.set(station, 1);
      else if (failing > 0) this.#failing.set(station, failing);
      this.#stations.set(key, station);
      before.delete(key);
    }
    this.#balancer.setPods(stable, canaries);
    const leaving = [...this.#draining, ...before];
    for (const [pod, station] of leaving)
      if (pod !== 'shared') this.#drained.push({ pod, seconds: station.read(now).busySeconds * this.#cpuShare });
    this.#draining = leaving.filter(([, { ledger }]) => ledger.inFlight > 0);
  }

  arrive(now: number, call?: Call): void {
    const station = this.#balancer.pick(now);
    if (!station) {
      this.#unanswered++;
      this.#callers.meetNoPod(call, now);
    } else if (this.#failing.size > 0 && this.#random.uniform() < (this.#failing.get(station) ?? 0)) {
      station.ledger.countFailure(0);
      this.#callers.fail(call ?? { since: now, retries: 0 }, now);
    } else station.arrive(now, call);
  }

  inFlightAt(pod: Pod): number {
    return this.#stations.get(pod)?.ledger.inFlight ?? 0;
  }

  openStream(now: number, seconds: number): void {
    this.#balancer.pick(now)?.ledger.openStream(now, seconds);
  }

  /** A rate limiter's refusal, which costs nothing. */
  refuse(now: number): void {
    this.#balancer.pick(now)?.ledger.countFailure(0);
  }

  dispatch(now: number): void {
    for (const station of this.#stations.values()) station.dispatch(now);
    for (const [, station] of this.#draining) station.dispatch(now);
  }

  tick(now: number): void {
    for (const station of this.#stations.values()) station.tick(now);
    for (const [, station] of this.#draining) station.tick(now);
  }

  read(now: number): FleetCounters {
    const all = [...this.#stations].map(([pod, station]) => ({ pod, counters: station.read(now) }));
    for (const { counters } of all) counters.busySeconds *= this.#cpuShare;
    const perPod = all.flatMap(({ pod, counters }) => (pod === 'shared' ? [] : { pod, counters }));
    const unanswered = this.#unanswered;
    this.#unanswered = 0;
    const busyByPod = [
      ...perPod.map(({ pod, counters }) => ({ pod, seconds: counters.busySeconds })),
      ...this.#drained,
    ];
    this.#drained = [];
    return { ...totalOf(all), unanswered, perPod, busyByPod };
  }

  #slowdownOf(pod: Pod, seniority: number, now: number): number {
    const { warmupSeconds, coldSlowdown = 2, release, canary, brownout } = this.#service;
    const cold = warmupSeconds > 0 ? Math.max(0, 1 - (now - pod.readyAt) / warmupSeconds) : 0;
    let slowdown = 1 + cold * (coldSlowdown - 1);
    if (release && (release.inPlace ? now >= release.at : pod.revision > 0)) slowdown *= release.slowdown;
    if (canary && pod.isCanary) slowdown *= canary.slowdown;
    if (brownout && isDuring(brownout, now) && seniority < (brownout.pods ?? Infinity)) slowdown *= brownout.slowdown;
    return slowdown;
  }
}

export function totalOf(readings: { counters: Counters }[]): Counters {
  const sum = noCounters();
  for (const { counters } of readings) {
    sum.requests += counters.requests;
    sum.latencySeconds += counters.latencySeconds;
    sum.serviceSeconds += counters.serviceSeconds;
    sum.errors += counters.errors;
    sum.failedSeconds += counters.failedSeconds;
    sum.busySeconds += counters.busySeconds;
    sum.inFlight += counters.inFlight;
    sum.waiting += counters.waiting;
    for (let at = 0; at < sum.histogram.length; at++) {
      (sum.histogram[at] as number) += counters.histogram[at] as number;
      (sum.failedHistogram[at] as number) += counters.failedHistogram[at] as number;
    }
  }
  return sum;
}
