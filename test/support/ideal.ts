import { createScaler } from '../../src/index.ts';
import { minimalPolicy } from './policies.ts';
import { steadyTraffic } from './steady-state.ts';

const INTERVAL = 5;

/** A workload that follows the queueing formulas exactly, with pods that are ready by the next step. */
export class IdealWorkload {
  time = 0;
  decisions = [];

  constructor({ policy = {}, replicas, serviceSeconds = 0.0625, servers = 1, learned = undefined }) {
    this.scaler = createScaler(minimalPolicy(policy), { learned });
    Object.assign(this, { replicas, serviceSeconds, servers });
  }

  get last() {
    return this.decisions.at(-1);
  }

  utilization(rate) {
    return (rate * this.serviceSeconds) / this.servers / this.replicas;
  }

  traffic(rate) {
    const { model, metrics } = this.scaler.spec;
    const { replicas: pods, serviceSeconds, servers } = this;
    const shared = model.queue === 'Shared';
    const traffic = steadyTraffic({ rate, pods, seconds: INTERVAL, serviceSeconds, servers, shared, fullest: 0.99 });
    const isTimedInside = metrics.latency?.measures === 'ServiceTime';
    return isTimedInside ? { ...traffic, latencySeconds: traffic.requests * serviceSeconds } : traffic;
  }

  /** Runs for `seconds` and gives the sizes it passed through. `alter` gives what to change in each observation. */
  run(rate, seconds, alter = (_observation) => ({})) {
    const sizes = [this.replicas];
    for (const end = this.time + seconds; this.time < end; ) {
      this.time += INTERVAL;
      const seen = { time: this.time, replicas: this.replicas, readyPods: this.replicas, traffic: this.traffic(rate) };
      this.decisions.push(this.scaler.step({ ...seen, ...alter(seen) }));
      this.replicas = this.last.replicas;
      if (this.replicas !== sizes.at(-1)) sizes.push(this.replicas);
    }
    return sizes;
  }
}

export const alterTraffic = (change) => (seen) => ({ traffic: { ...seen.traffic, ...change(seen.traffic) } });
