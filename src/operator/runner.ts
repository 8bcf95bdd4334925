import type { Logger } from 'pino';
import { type CachedPolicy, pastOf, targetKey } from '../kube/cached.ts';
import { keyOf } from '../kube/informer.ts';
import type { TrafficSource } from '../metrics/source.ts';
import { durationSeconds } from '../policy/duration.ts';
import type { PolicyStatus } from '../policy/status.ts';
import { parseStoredSpec, type StoredSpec } from '../policy/stored.ts';
import { isUrgent, MOST_AT_FULL_RATE } from './attention.ts';
import { type ClusterAccess, ClusterWorkload } from './cluster-workload.ts';
import { Ledger } from './ledger.ts';
import { monotonicSeconds, PolicyLoop, type Step } from './loop.ts';
import { Reporter } from './reporter.ts';
import { statusOf } from './status.ts';
import type { Telemetry } from './telemetry.ts';
import { Ticker } from './ticker.ts';
import type { Turnstile } from './turnstile.ts';

export interface RunnerContext extends ClusterAccess {
  source: TrafficSource;
  telemetry: Telemetry;
  log: Logger;
  leads: () => boolean;
  turnstile: Turnstile;
  /** How many policies are running. */
  running: () => number;
}

/** A broken watch holds the size at once, but is put in status only if it lasts. */
const QUIET_OUTAGE_SECONDS = 20;
/** The longest wait after a step that could not be taken, however long the policy's interval. */
const RETRY_SECONDS = 5;
/** Many policies that start together are spread over their interval, at about this much each. */
const SPREAD_SECONDS_PER_POLICY = 0.02;

const unixSeconds = () => Date.now() / 1000;

/** Runs one KneePolicy's loop on its interval, and follows edits to it. */
export class PolicyRunner {
  policy: CachedPolicy;
  /** The latest, which the API server's copy may trail. */
  status: PolicyStatus | undefined;
  readonly #context: RunnerContext;
  readonly #log: Logger;
  readonly #reporter: Reporter;
  readonly #ticker: Ticker;
  #current: { loop: PolicyLoop; generation: number } | undefined;
  #ledger: Ledger | undefined;
  #target: string | undefined;
  #skipped = false;
  #stopped = false;

  constructor(policy: CachedPolicy, context: RunnerContext) {
    this.policy = policy;
    this.#context = context;
    this.#log = context.log.child({ policy: keyOf(policy.metadata) });
    this.#reporter = new Reporter(context.client, this.#log, context.leads, () =>
      this.#openLedger().entries(unixSeconds()),
    );
    this.#ticker = new Ticker({
      firstDelaySeconds: Math.random() * Math.min(this.#interval(), context.running() * SPREAD_SECONDS_PER_POLICY),
      intervalSeconds: () => (this.#skipped ? Math.min(this.#interval(), RETRY_SECONDS) : this.#interval()),
      admit: () => context.turnstile.pass(this.#current?.loop.isUrgent ?? isUrgent(this.policy.status)),
      tick: (late) => this.#tick(late).catch((error) => this.#log.error({ err: error }, 'A step failed.')),
    });
  }

  update(policy: CachedPolicy): void {
    const edited = policy.metadata.generation !== this.policy.metadata.generation;
    this.policy = policy;
    if (edited) this.#ticker.hurry();
  }

  /** From now on nothing is scaled, not even by a step that has begun. */
  stop(): void {
    this.#stopped = true;
    void this.#ticker.stop().then(() => this.#current?.loop.close());
  }

  async flush(): Promise<void> {
    const { policy, status } = this;
    if (status?.observedGeneration === policy.metadata.generation) await this.#reporter.flush(policy, status);
  }

  /** From the spec as stored, which may be invalid. */
  #interval(): number {
    if (this.#current?.generation === this.policy.metadata.generation) return this.#current.loop.intervalSeconds;
    return Math.max(1, durationSeconds(this.policy.spec.interval ?? '') || RETRY_SECONDS);
  }

  async #tick(lateSeconds: number): Promise<void> {
    const { view, leads, telemetry } = this.#context;
    this.#skipped =
      !leads() ||
      (view.faultFor(this.policy.spec.scaleTargetRef)?.seconds ?? QUIET_OUTAGE_SECONDS) < QUIET_OUTAGE_SECONDS;
    if (this.#skipped) return;
    const started = monotonicSeconds();
    const step = await this.#step();
    telemetry.countStep(step, lateSeconds, monotonicSeconds() - started);
    this.#log.debug({ observation: step.observation, decision: step.decision }, 'step');
    if (this.#stopped) return;
    this.status = step.status;
    this.#openLedger().see(step, unixSeconds(), this.#interval());
    if (step.scaled || step.status.observedGeneration === this.policy.metadata.generation) {
      this.#reporter.report(this.policy, step, this.#context.running());
    }
  }

  /** Opened at first use, so that it starts from the previous leader's final write of status. */
  #openLedger(): Ledger {
    this.#ledger ??= new Ledger(pastOf(this.policy), unixSeconds());
    return this.#ledger;
  }

  async #step(): Promise<Step> {
    const { generation } = this.policy.metadata;
    if (this.#current?.generation === generation) return this.#current.loop.step();
    try {
      this.#current = { loop: this.#loopFor(parseStoredSpec(this.policy.spec)), generation };
    } catch (error) {
      const previous = this.status ?? this.policy.status ?? {};
      const outcome = { failure: { reason: 'InvalidSpec', message: (error as Error).message } };
      const { preset, learned } = previous;
      const status = statusOf(outcome, { previous, generation, preset, learned, now: new Date() });
      return { ...outcome, status };
    }
    return this.#current.loop.step();
  }

  /** The present loop with the new spec; or, for another target, a new one that has learned and counted nothing. */
  #loopFor({ spec, fault }: StoredSpec): PolicyLoop {
    const { namespace, name, generation } = this.policy.metadata;
    const target = `${spec.scaleTargetRef.apiVersion} ${targetKey(namespace, spec.scaleTargetRef)}`;
    const previous = this.#current?.loop;
    if (previous && target === this.#target) {
      previous.update(spec, generation, fault);
      return previous;
    }
    previous?.close();
    if (previous) this.#ledger = new Ledger({}, unixSeconds());
    this.#target = target;
    const workload = new ClusterWorkload(this.#context, this.policy, spec.scaleTargetRef, () => this.#mayScale());
    const status = previous
      ? { ...this.status, preset: undefined, learned: undefined, asleepSince: undefined, lastRequest: undefined }
      : this.policy.status;
    const { source, running, turnstile } = this.#context;
    const pressure = { savesWork: () => running() > MOST_AT_FULL_RATE, isShortOfCpu: () => turnstile.isShortOfCpu };
    const stored = () => this.policy.status;
    return new PolicyLoop({ namespace, name, spec, fault, generation, status, stored, workload, source, ...pressure });
  }

  #mayScale(): boolean {
    return !this.#stopped && this.#context.leads() && this.#current?.generation === this.policy.metadata.generation;
  }
}
