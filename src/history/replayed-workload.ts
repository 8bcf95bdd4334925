import type { Decision } from '../control/decision.ts';
import { delayOf } from '../control/learn/model.ts';
import type { Scaler } from '../control/scaler.ts';
import { seesFromOutside } from '../policy/metrics.ts';
import { Random } from '../queueing/random.ts';
import { baselineObserver } from './baseline.ts';
import type { CpuCost } from './cpu.ts';
import { FluidQueue } from './fluid.ts';
import type { Model } from './model.ts';
import type { Schedule } from './schedule.ts';

/** A request is bound by CPU where that is this share of its service time. */
const MOSTLY_CPU = 0.8;

export interface WorkloadOptions {
  model: Model;
  /** The controller is shown latency without the wait. */
  serviceTimeOnly: boolean;
  schedule: Schedule;
  startupSeconds: number;
}

/** The last message for each reason. */
export function latestWarnings(sources: (Pick<Decision, 'warnings'> | undefined)[]): Decision['warnings'] {
  const all = sources.flatMap((source) => source?.warnings ?? []);
  return [...new Map(all.map((warning) => [warning.reason, warning])).values()];
}

const noTraffic = () => ({ requests: 0, latencySeconds: 0, errors: 0 });

/** Pods that take time to start, under a controller that steps on its own clock. */
export class ReplayedWorkload {
  changes = 0;
  metNoPod = 0;
  secondsAtZero = 0;
  warnings: Decision['warnings'] = [];
  readonly #scaler: Scaler;
  readonly #options: WorkloadOptions;
  /** In Unix seconds. */
  readonly #start: number;
  readonly #queue: FluidQueue;
  readonly #random = new Random(1);
  readonly #observeBaseline: ReturnType<typeof baselineObserver>;
  #time = 0;
  #nextStep: number;
  #replicas: number;
  #ready: number;
  /** When each batch of starting pods will be ready, and the size that it completes. */
  #starting: { at: number; size: number }[] = [];
  #traffic = noTraffic();
  #cpuSeconds = 0;

  constructor(scaler: Scaler, start: number, replicas: number, options: WorkloadOptions) {
    this.#start = start;
    this.#scaler = scaler;
    this.#options = options;
    this.#queue = new FluidQueue(options.model);
    this.#observeBaseline = baselineObserver(scaler.spec);
    this.#nextStep = options.schedule.stepSeconds;
    this.#replicas = this.#ready = replicas;
  }

  /** Serves a rate that rises evenly about its mean, and gives the means over that time. */
  run(meanRate: number, rise: number, seconds: number, cpu?: CpuCost) {
    const end = this.#time + seconds;
    const sums = { replicas: 0, ready: 0, served: 0, latency: 0, failed: 0 };
    while (this.#time < end) {
      const until = Math.min(end, this.#nextStep, this.#starting[0]?.at ?? Infinity);
      const span = until - this.#time;
      const rate = meanRate + rise * (0.5 - (end - until + span / 2) / seconds);
      const { served, failed, responseSeconds } = this.#queue.serve(rate, this.#ready, span);
      if (this.#ready === 0) this.metNoPod += rate * span;
      if (this.#replicas === 0) this.secondsAtZero += span;
      sums.replicas += this.#replicas * span;
      sums.ready += this.#ready * span;
      sums.served += served;
      sums.latency += served * responseSeconds;
      if (this.#ready > 0) sums.failed += failed;
      this.#traffic.requests += served;
      this.#traffic.latencySeconds += served * responseSeconds;
      this.#traffic.errors += failed;
      if (cpu)
        this.#cpuSeconds += cpu.ofLoad * (meanRate > 0 ? served / meanRate : span) + cpu.idle * this.#ready * span;
      this.#time = until;
      if (until === this.#nextStep) this.#step(cpu?.request);
      while ((this.#starting[0]?.at ?? Infinity) <= until) this.#ready = this.#starting.shift()?.size ?? this.#ready;
    }
    const { replicas, ready, latency, served, failed } = sums;
    return { replicas: replicas / seconds, readyPods: ready / seconds, latency: latency / served, failed };
  }

  #step(request: number | undefined): void {
    const { schedule, startupSeconds } = this.#options;
    const { metrics, through, maxReplicas } = this.#scaler.spec;
    const isRead = this.#ready > 0 || seesFromOutside(metrics) || through !== undefined;
    const traffic = isRead
      ? { ...this.#counters(request !== undefined), seconds: schedule.stepSeconds, pods: Math.max(1, this.#ready) }
      : undefined;
    const seen = { time: this.#start + this.#time, replicas: this.#replicas, readyPods: this.#ready, traffic };
    const use = request === undefined ? undefined : { request, cores: this.#cpuSeconds / schedule.stepSeconds };
    const baseline = this.#observeBaseline(use, this.#replicas, this.#ready);
    // A history cannot say what another autoscaler would have wanted, so the policy alone sets the size.
    const decision = this.#scaler.step({ ...seen, ...baseline, through: { maxReplicas, raisedTo: this.#replicas } });
    const { replicas } = decision;
    if (decision.warnings.length > 0) this.warnings = latestWarnings([this, decision]);
    this.#traffic = noTraffic();
    this.#cpuSeconds = 0;
    this.#nextStep += schedule.stepSeconds;
    if (replicas === this.#replicas) return;
    this.changes++;
    // Kubernetes removes starting pods before ready ones.
    for (const batch of this.#starting) batch.size = Math.min(batch.size, replicas);
    if (replicas > this.#replicas) this.#starting.push({ at: this.#time + startupSeconds, size: replicas });
    this.#ready = Math.min(this.#ready, replicas);
    this.#replicas = replicas;
  }

  /** The step's totals with the noise of counting random requests, which the controller expects and learns from. */
  #counters(hasCpu: boolean) {
    const { model, serviceTimeOnly } = this.#options;
    const { requests, latencySeconds, errors } = this.#traffic;
    if (requests === 0) return this.#traffic;
    const latency = serviceTimeOnly ? model.serviceSeconds : latencySeconds / requests;
    const noisy = (value: number, spreadOfOne: number) => {
      const spread = Math.min(0.5, spreadOfOne / Math.sqrt(requests));
      return value * this.#random.logNormal(spread);
    };
    const counted = noisy(requests, 1);
    const cost = this.#cpuSeconds / requests;
    // If latency is all CPU, the controller assumes one thread until some pod uses more. Real pods vary, so one soon
    // does. Replayed pods are all alike and may never, so in that case only the baseline is given their CPU.
    const wouldMislead = model.servers > 1 && cost > MOSTLY_CPU * model.serviceSeconds;
    return {
      requests: counted,
      latencySeconds:
        counted *
        noisy(latency, model.batch > 1 ? 1 : (latency - delayOf(model)) ** 2 / latency / model.serviceSeconds),
      errors,
      cpuSeconds: hasCpu && !wouldMislead ? counted * cost : undefined,
    };
  }
}
