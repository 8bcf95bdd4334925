import type { Decision } from '../control/decision.ts';
import { createScaler, type Scaler } from '../control/scaler.ts';
import type { PolicySpec } from '../policy/spec.ts';
import { clamp } from '../queueing/solve.ts';
import { Random } from '../simulation/random.ts';
import { FluidQueue } from './fluid.ts';
import type { History } from './history.ts';
import type { Model } from './model.ts';
import type { Schedule } from './schedule.ts';

/** One way of running the workload, with a value for each row of the history; NaN where it is not known. */
export interface Course {
  /** Starting pods included. */
  replicas: Float64Array;
  readyPods: Float64Array;
  latency: Float64Array;
}

export interface Replay extends Course {
  changes: number;
  /** Requests that would have given up waiting. */
  failed: number;
  /** The controller's last word on each thing that it warned of. */
  warnings: Decision['warnings'];
}

export interface ReplayOptions {
  spec: PolicySpec;
  model: Model;
  /** The controller is shown latency without the wait. */
  serviceTimeOnly: boolean;
  schedule: Schedule;
  startupSeconds: number;
  /** The size to begin with at a row. */
  sizeAt(row: number): number;
  onProgress?(fraction: number): void;
}

/** Runs the real controller against the history's load, with the fitted model standing in for the pods. */
export function replay(history: History, options: ReplayOptions): Replay {
  const { spec, schedule, sizeAt, onProgress } = options;
  const unknown = () => new Float64Array(history.spans.length).fill(Number.NaN);
  const result: Replay = {
    replicas: unknown(),
    readyPods: unknown(),
    latency: unknown(),
    changes: 0,
    failed: 0,
    warnings: [],
  };
  const acting = { ...spec, mode: 'Scale' } as const;
  const rows = schedule.stretches.reduce((sum, { from, to }) => sum + to - from, 0);
  let done = 0;
  let scaler: Scaler | undefined;
  for (const { from, to } of schedule.stretches) {
    scaler = createScaler(acting, { learned: scaler?.learned() });
    const workload = new Workload(scaler, clamp(sizeAt(from), spec.minReplicas, spec.maxReplicas), options);
    for (let row = from; row < to; row++) {
      const means = workload.run(history.throughput[row] ?? 0, riseWithin(history, row), history.spans[row] ?? 0);
      result.replicas[row] = means.replicas;
      result.readyPods[row] = means.readyPods;
      result.latency[row] = means.latency;
      result.failed += means.failed;
      if (++done % 16 === 0) onProgress?.(done / rows);
    }
    result.changes += workload.changes;
    result.warnings = latestWarnings([result, workload]);
  }
  return result;
}

/** The last message for each reason. */
export function latestWarnings(sources: (Pick<Decision, 'warnings'> | undefined)[]): Decision['warnings'] {
  const all = sources.flatMap((source) => source?.warnings ?? []);
  return [...new Map(all.map((warning) => [warning.reason, warning])).values()];
}

/** Load does not jump at the edges of rows: within one it follows the gentler of its neighbours' trends. */
function riseWithin({ throughput }: History, row: number): number {
  const rate = throughput[row] ?? 0;
  const [before, after] = [rate - (throughput[row - 1] ?? rate), (throughput[row + 1] ?? rate) - rate];
  return before * after > 0 ? Math.sign(after) * Math.min(Math.abs(before), Math.abs(after)) : 0;
}

const noTraffic = () => ({ requests: 0, latencySeconds: 0, errors: 0 });

/** Pods that take time to start, under a controller that steps on its own clock. */
class Workload {
  changes = 0;
  warnings: Decision['warnings'] = [];
  readonly #scaler: Scaler;
  readonly #options: ReplayOptions;
  readonly #queue: FluidQueue;
  readonly #random = new Random(1);
  #time = 0;
  #nextStep: number;
  #replicas: number;
  #ready: number;
  /** When each batch of starting pods will be ready, and the size that it completes. */
  #starting: { at: number; size: number }[] = [];
  #traffic = noTraffic();

  constructor(scaler: Scaler, replicas: number, options: ReplayOptions) {
    this.#scaler = scaler;
    this.#options = options;
    this.#queue = new FluidQueue(options.model);
    this.#nextStep = options.schedule.stepSeconds;
    this.#replicas = this.#ready = replicas;
  }

  /** Serves a rate that rises evenly about its mean, and gives the means over that time. */
  run(meanRate: number, rise: number, seconds: number) {
    const end = this.#time + seconds;
    const sums = { replicas: 0, ready: 0, served: 0, latency: 0, failed: 0 };
    while (this.#time < end) {
      const until = Math.min(end, this.#nextStep, this.#starting[0]?.at ?? Infinity);
      const span = until - this.#time;
      const rate = meanRate + rise * (0.5 - (end - until + span / 2) / seconds);
      const { served, failed, responseSeconds } = this.#queue.serve(rate, this.#ready, span);
      sums.replicas += this.#replicas * span;
      sums.ready += this.#ready * span;
      sums.served += served;
      sums.latency += served * responseSeconds;
      sums.failed += failed;
      this.#traffic.requests += served;
      this.#traffic.latencySeconds += served * responseSeconds;
      this.#traffic.errors += failed;
      this.#time = until;
      if (until === this.#nextStep) this.#step();
      while ((this.#starting[0]?.at ?? Infinity) <= until) this.#ready = this.#starting.shift()?.size ?? this.#ready;
    }
    const { replicas, ready, latency, served, failed } = sums;
    return { replicas: replicas / seconds, readyPods: ready / seconds, latency: latency / served, failed };
  }

  #step(): void {
    const { schedule, startupSeconds } = this.#options;
    const traffic = { ...this.#counters(), seconds: schedule.stepSeconds, pods: this.#ready };
    const seen = { time: this.#time, replicas: this.#replicas, readyPods: this.#ready, traffic };
    const decision = this.#scaler.step(seen);
    const { replicas } = decision;
    if (decision.warnings.length > 0) this.warnings = latestWarnings([this, decision]);
    this.#traffic = noTraffic();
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
  #counters() {
    const { model, serviceTimeOnly } = this.#options;
    const { requests, latencySeconds, errors } = this.#traffic;
    if (requests === 0) return this.#traffic;
    const latency = serviceTimeOnly ? model.serviceSeconds : latencySeconds / requests;
    const noisy = (value: number, spreadOfOne: number) => {
      const spread = Math.min(0.5, spreadOfOne / Math.sqrt(requests));
      return value * Math.exp(spread * (this.#random.normal() - spread / 2));
    };
    const counted = noisy(requests, 1);
    return {
      requests: counted,
      latencySeconds:
        counted *
        noisy(latency, model.batch > 1 ? 1 : (latency - model.delaySeconds) ** 2 / latency / model.serviceSeconds),
      errors,
    };
  }
}
