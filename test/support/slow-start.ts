import { createScaler } from '../../src/index.ts';
import { minimalPolicy } from './policies.ts';
import { steadyTraffic } from './steady-state.ts';

export const MONDAY = Date.parse('2027-01-04T00:00:00Z') / 1000;
export const [HOUR, DAY] = [3600, 86_400];
export const AT_A_GATEWAY = { source: 'Prometheus', preset: 'ingress-nginx', service: 'web' };

/** Each pod serves 16 requests a second at most, and 12 at its knee. */
const SERVICE_SECONDS = 0.0625;

/** M/M/1 pods that take time to start, on a calendar. A gateway counts the requests that meet no pod as failures. */
export class SlowStartWorkload {
  steps = [];

  constructor({ policy = {}, replicas = 1, startupSeconds = 30, time = MONDAY, learned = undefined }) {
    this.policy = minimalPolicy({ model: { type: 'M/M/1' }, ...policy });
    this.scaler = createScaler(this.policy, { learned });
    Object.assign(this, { startupSeconds, time, readyAt: Array(replicas).fill(0) });
  }

  get replicas() {
    return this.readyAt.length;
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

  /** `load` is a rate, or gives one for a time. `sizeFor` stands for whatever sets the size. Gives the steps taken. */
  run(load, seconds, { alter = (_seen) => ({}), sizeFor = (decision) => decision.replicas } = {}) {
    const [first, interval] = [this.steps.length, Number.parseInt(this.scaler.spec.interval, 10)];
    for (const end = this.time + seconds; this.time < end; ) {
      const rate = typeof load === 'number' ? load : load(this.time);
      const pods = this.readyAt.filter((at) => at <= this.time).length;
      this.time += interval;
      const readyPods = this.readyAt.filter((at) => at <= this.time).length;
      const seen = {
        time: this.time,
        replicas: this.replicas,
        readyPods,
        traffic: this.#traffic(rate, pods, interval),
      };
      const decision = this.scaler.step({ ...seen, ...alter(seen) });
      this.steps.push({ ...decision, time: this.time, readyPods });
      this.resize(sizeFor(decision));
    }
    return this.steps.slice(first);
  }

  #traffic(rate: number, pods: number, seconds: number) {
    const isOutside = this.scaler.spec.metrics.service !== undefined;
    if (pods === 0)
      return isOutside ? { seconds, pods: 1, requests: 0, latencySeconds: 0, errors: rate * seconds } : undefined;
    const traffic = steadyTraffic({ rate, pods, seconds, serviceSeconds: SERVICE_SECONDS, fullest: 0.97 });
    return { ...traffic, errors: Math.max(0, Math.floor(rate * seconds - traffic.requests)) };
  }
}

export const sizesOf = (steps) => [...new Set(steps.map(({ replicas }) => replicas))];
