import { isDeepStrictEqual } from 'node:util';
import type { Decision, Finding } from '../control/decision.ts';
import type { Observation } from '../control/observation.ts';
import { answersOf } from '../control/observe/totals.ts';
import { createScaler, type Scaler } from '../control/scaler.ts';
import { presetOf } from '../metrics/read-plan.ts';
import type { Reading, TrafficSource } from '../metrics/source.ts';
import { durationSeconds } from '../policy/duration.ts';
import { namesItsMetric, readsQueue, seesFromOutside, withRecognised } from '../policy/metrics.ts';
import type { PolicySpec } from '../policy/spec.ts';
import type { PolicyStatus } from '../policy/status.ts';
import { Attention, doubtAboutRead, isUrgent } from './attention.ts';
import { CpuAligner } from './container-cpu.ts';
import { observationOf } from './observation.ts';
import type { Outcome } from './outcome.ts';
import { statusOf } from './status.ts';
import { type Workload, WorkloadError, type WorkloadState } from './workload.ts';

export interface LoopOptions {
  namespace: string;
  name: string;
  spec: PolicySpec;
  generation?: number;
  /** The status that an earlier run left, with what it learned. */
  status?: PolicyStatus;
  workload: Workload;
  source: Pick<TrafficSource, 'read' | 'forget'>;
  /** Names a part of the spec that was left out. */
  fault?: string;
  /** The status as the API server has it. Unset where nothing outlives the loop. */
  stored?: () => PolicyStatus | undefined;
  /** While it is true, a calm workload is read by a sample of its pods. */
  savesWork?: () => boolean;
  /** While it is true, that sample is smaller still. */
  isShortOfCpu?: () => boolean;
  /** Unix seconds. */
  clock?: () => number;
}

export interface Step extends Outcome {
  status: PolicyStatus;
}

export const monotonicSeconds = () => performance.now() / 1000;

let loopsMade = 0;

/** One policy's loop: observe, decide, apply, report. */
export class PolicyLoop {
  readonly #options: Omit<LoopOptions, 'status'>;
  /** Unique, so that a loop that is closing cannot touch its successor's counters. */
  readonly #key: string;
  #spec: PolicySpec;
  #intervalSeconds: number;
  #generation: number;
  #fault: string | undefined;
  #scaler: Scaler;
  /** What the scaler was last given, as updating it costs a validation. */
  #applied: { spec: PolicySpec; mode: PolicySpec['mode']; recognised: string | undefined };
  /** The preset or metric that was last in use, which a policy that names none goes on with. */
  #recognised: string | undefined;
  #status: PolicyStatus;
  #workloadUid: string | undefined;
  /** The last step warned that a deploy would undo a raise of the other autoscaler's minimum. */
  #hasToldHazard = false;
  readonly #cpu = new CpuAligner();
  readonly #attention: Attention;

  constructor({ status = {}, ...options }: LoopOptions) {
    this.#options = options;
    this.#key = `${options.namespace}/${options.name}#${++loopsMade}`;
    this.#spec = options.spec;
    this.#intervalSeconds = durationSeconds(options.spec.interval);
    this.#generation = options.generation ?? 1;
    this.#fault = options.fault;
    this.#status = status;
    // The spec was edited while no operator ran, so `lastRequest` may be of another metric.
    if (this.#status.observedGeneration !== this.#generation)
      this.#status = { ...this.#status, lastRequest: undefined };
    this.#attention = new Attention(this.#status);
    this.#recognised = this.#status.preset ?? this.#status.metric;
    this.#scaler = createScaler({ ...options.spec, metrics: this.#metrics() }, { learned: this.#status.learned });
    this.#applied = { spec: options.spec, mode: options.spec.mode, recognised: this.#recognised };
  }

  get intervalSeconds(): number {
    return this.#intervalSeconds;
  }

  /** Whether its next step should go before those of calm workloads. */
  get isUrgent(): boolean {
    return isUrgent(this.#status) || this.#attention.isAlarmed;
  }

  /** Switches to an edited spec for the same workload. Call it between steps. */
  update(spec: PolicySpec, generation: number, fault?: string): void {
    if (!isDeepStrictEqual(spec.metrics, this.#spec.metrics))
      this.#status = { ...this.#status, lastRequest: undefined };
    this.#fault = fault;
    this.#spec = spec;
    this.#intervalSeconds = durationSeconds(spec.interval);
    this.#generation = generation;
  }

  /** Never rejects: a failure is reported in the status. */
  async step(): Promise<Step> {
    const outcome = await this.#reconcile().catch((error): Outcome => ({ failure: findingOf(error, 'InternalError') }));
    if (outcome.hasRested) return { ...outcome, status: this.#status };
    this.#status = statusOf(outcome, {
      previous: this.#status,
      mode: this.#spec.mode,
      fault: this.#fault,
      seesFromOutside: seesFromOutside(this.#spec.metrics),
      generation: this.#generation,
      ...recognisedIn(this.#spec.metrics, this.#metrics()),
      isSourceChosen: namesItsMetric(this.#spec.metrics) || this.#spec.metrics.source !== 'Pods',
      hasOwnBaseline: this.#spec.baseline !== undefined,
      learned: this.#scaler.learned(),
      now: new Date(),
    });
    this.#attention.see(outcome, this.#status);
    this.#hasToldHazard = outcome.state?.through?.hazard !== undefined;
    return { ...outcome, status: this.#status };
  }

  close(): void {
    this.#options.source.forget(this.#key);
  }

  async #reconcile(): Promise<Outcome> {
    const { workload, clock = () => Date.now() / 1000 } = this.#options;
    const started = monotonicSeconds();
    const state = await workload.observe(this.#spec);
    const mostPods = this.#sampleSize();
    const reading = await this.#read(state, mostPods);
    if (this.#rests({ state, reading })) return { state, reading, hasRested: true };
    const { preset, metric } = recognisedIn(this.#spec.metrics, this.#metrics());
    this.#recognised = reading.recognised ?? preset ?? metric;
    this.#prepareScaler(state);
    const isSampled = mostPods !== undefined;
    const seen = observationOf(state, reading, clock(), this.#status.asleepSince !== undefined);
    const [withCpu, baseline] = await Promise.all([this.#withCpu(seen), workload.baseline?.(this.#scaler.spec)]);
    const observation = {
      ...withCpu,
      baseline,
      doubt: doubtAboutRead(isSampled, monotonicSeconds() - started),
    };
    const decision = this.#scaler.step(observation);
    const outcome = { state, reading, observation, decision, isSampled, mode: this.#applied.mode };
    if (outcome.mode !== 'Scale') return outcome;
    try {
      return { ...outcome, scaled: await this.#apply(decision, state) };
    } catch (error) {
      return { ...outcome, failure: findingOf(error, 'ScaleFailed') };
    }
  }

  async #apply({ replicas }: Decision, state: WorkloadState): Promise<Outcome['scaled']> {
    const { workload, stored = () => this.#status } = this.#options;
    const { through } = state;
    if (through) {
      const from = through.minReplicas;
      const to = Math.max(through.ownMinReplicas, Math.min(replicas, through.maxReplicas));
      // The warning comes a step before the first raise.
      if (through.hazard && !through.isRaised && !this.#hasToldHazard && !through.reset) return undefined;
      return to !== from && (await through.set(to)) ? { from, to } : undefined;
    }
    // `asleepSince` is stored before scaling to zero. Without it, the next leader would think that a person had
    // stopped the workload, and never wake it.
    const { asleepSince } = this.#status;
    const isOnRecord = asleepSince !== undefined && stored()?.asleepSince === asleepSince;
    if (replicas === state.replicas || (replicas === 0 && !isOnRecord)) return undefined;
    return (await workload.scale(replicas, state)) ? { from: state.replicas, to: replicas } : undefined;
  }

  #metrics(): PolicySpec['metrics'] {
    return withRecognised(this.#spec.metrics, this.#recognised);
  }

  #prepareScaler(state: WorkloadState): void {
    const mode = modeIn(state, this.#spec.mode);
    const spec = { ...this.#spec, metrics: this.#metrics(), mode };
    const [before, recognised] = [this.#applied, this.#recognised];
    if (state.uid !== (this.#workloadUid ?? state.uid)) {
      // A re-created workload is likely the same program, so the model is kept, but not the history or a sleep.
      this.#scaler = createScaler(spec, { learned: this.#scaler.learned() });
      this.#status = { ...this.#status, asleepSince: undefined };
    } else if (before.spec !== this.#spec || before.mode !== mode || before.recognised !== recognised) {
      this.#scaler.update(spec);
    }
    this.#workloadUid = state.uid;
    this.#applied = { spec: this.#spec, mode, recognised };
  }

  /** Adds the cluster's CPU figures if there is a bound to compare them with, or if the pods answer nothing. */
  async #withCpu(observation: Observation): Promise<Observation> {
    const { oneThread, batches } = presetOf(this.#metrics()) ?? {};
    const { cpu, traffic } = observation;
    const isOfUse = (cpu?.limit ?? cpu?.request ?? oneThread) || (traffic && answersOf(traffic) === 0);
    // The controller ignores CPU for these, so metrics.k8s.io is not asked.
    const isIgnored = batches || (this.#spec.metrics.queue !== undefined && !this.#spec.baseline);
    const isWanted = isOfUse && this.#spec.cpu.against !== 'None' && !isIgnored;
    const usage = isWanted ? await this.#options.workload.cpuUsage?.() : undefined;
    return usage ? this.#cpu.observe(observation, usage, Date.now()) : observation;
  }

  #savesWork(): boolean {
    return Boolean(this.#options.isShortOfCpu?.() || this.#options.savesWork?.());
  }

  #rests(outcome: Outcome): boolean {
    const isEdited = this.#status.observedGeneration !== this.#generation;
    return this.#savesWork() && !isEdited && this.#attention.rest(outcome, this.intervalSeconds);
  }

  /** Only a service's scrapes are sampled: a Prometheus query costs the same, and a queue needs every worker. */
  #sampleSize(): number | undefined {
    if (this.#spec.metrics.source !== 'Pods' || readsQueue(this.#metrics()) || !this.#savesWork()) return undefined;
    return this.#attention.sampleSize(this.intervalSeconds, this.#options.isShortOfCpu?.() ?? false);
  }

  #read({ pods }: WorkloadState, mostPods: number | undefined): Promise<Reading> {
    return this.#options.source.read({
      key: this.#key,
      namespace: this.#options.namespace,
      targetName: this.#spec.scaleTargetRef.name,
      metrics: this.#spec.metrics,
      recognised: this.#recognised,
      lastRequest: this.#status.lastRequest,
      intervalSeconds: this.intervalSeconds,
      pods,
      mostPods,
    });
  }
}

/** What status says is being read. */
function recognisedIn(asked: PolicySpec['metrics'], inUse: PolicySpec['metrics']) {
  return { preset: inUse.preset, metric: namesItsMetric(asked) ? undefined : inUse.latency?.name };
}

/** A policy stands down for a rival, and is paused with its ScaledObject. */
function modeIn({ rival, through }: WorkloadState, asked: PolicySpec['mode']): PolicySpec['mode'] {
  if (asked !== 'Scale') return asked;
  return through?.isPaused ? 'Paused' : rival ? 'Recommend' : asked;
}

function findingOf(error: unknown, otherwise: string): Finding<string> {
  const reason = error instanceof WorkloadError ? error.reason : otherwise;
  return { reason, message: error instanceof Error ? error.message : String(error) };
}
