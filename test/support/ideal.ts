import { createScaler } from '../../src/index.ts';
import { durationSeconds } from '../../src/policy/duration.ts';
import { minimalPolicy } from './policies.ts';
import { steadyTraffic } from './steady-state.ts';

/**
 * The real controller over a workload that follows the queueing formulas exactly. By default its pods are ready by the
 * next step, and each serves 16 requests a second at most, and 12 at its knee.
 */
export class IdealWorkload {
  time = 0;
  startupSeconds = 0;
  serviceSeconds = 0.0625;
  servers = 1;
  /** What becomes of the load that full pods cannot serve, as `steadyTraffic` takes it. */
  overload = { fullest: 0.99, shed: false };
  /** Each step's decision, with its time and its ready pods. */
  steps = [];

  /** `traits` replaces any of the defaults above. */
  constructor({ policy = {}, replicas = 1, learned = undefined, ...traits }) {
    this.policy = minimalPolicy(policy);
    this.scaler = createScaler(this.policy, { learned });
    Object.assign(this, traits, { readyAt: Array(replicas).fill(0) });
  }

  get replicas() {
    return this.readyAt.length;
  }

  get readyPods() {
    return this.readyAt.filter((at) => at <= this.time).length;
  }

  get last() {
    return this.steps.at(-1);
  }

  restart() {
    this.scaler = createScaler(this.policy, { learned: JSON.parse(JSON.stringify(this.scaler.learned())) });
  }

  resize(size: number) {
    this.readyAt = Array.from({ length: size }, (_, at) => this.readyAt[at] ?? this.time + this.startupSeconds);
  }

  utilization(rate: number) {
    return (rate * this.serviceSeconds) / this.servers / this.replicas;
  }

  /** What the next step would read. A gateway counts the requests that meet no pod as failures. */
  traffic(rate: number) {
    const { model, metrics, interval } = this.scaler.spec;
    const { readyPods: pods, serviceSeconds, servers, overload } = this;
    const seconds = durationSeconds(interval);
    if (pods === 0) {
      const isAtGateway = metrics.service !== undefined;
      return isAtGateway ? { seconds, pods: 1, requests: 0, latencySeconds: 0, errors: rate * seconds } : undefined;
    }
    const shared = model.queue === 'Shared';
    const traffic = steadyTraffic({ rate, pods, seconds, serviceSeconds, servers, shared, ...overload });
    const isTimedInside = metrics.latency?.measures === 'ServiceTime';
    return isTimedInside ? { ...traffic, latencySeconds: traffic.requests * serviceSeconds } : traffic;
  }

  /**
   * Runs for `seconds`, and gives the steps taken. `load` is a rate, or gives one for a time. `alter` gives what to
   * change in each observation, and `sizeFor` stands for whatever sets the size.
   */
  play(load, seconds: number, { alter = (_seen) => ({}), sizeFor = (decision) => decision.replicas } = {}) {
    const [first, interval] = [this.steps.length, durationSeconds(this.scaler.spec.interval)];
    for (const end = this.time + seconds; this.time < end; ) {
      const traffic = this.traffic(typeof load === 'number' ? load : load(this.time));
      this.time += interval;
      const { time, replicas, readyPods } = this;
      const seen = { time, replicas, readyPods, traffic };
      const decision = this.scaler.step({ ...seen, ...alter(seen) });
      this.steps.push({ ...decision, time, readyPods });
      this.resize(sizeFor(decision));
    }
    return this.steps.slice(first);
  }

  /** As `play`, but gives the sizes that it passed through, from the one that it had. */
  run(load, seconds: number, alter = undefined) {
    const sizes = [this.replicas, ...this.play(load, seconds, { alter }).map(({ replicas }) => replicas)];
    return sizes.filter((size, at) => size !== sizes[at - 1]);
  }
}

export const alterTraffic = (change) => (seen) => ({ traffic: { ...seen.traffic, ...change(seen.traffic) } });
