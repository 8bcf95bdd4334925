import type { Logger } from 'pino';
import { type CachedPolicy, pastOf } from '../kube/cached.ts';
import type { KubeClient } from '../kube/client.ts';
import { backoffSeconds, CONFLICT, hasCode, NOT_FOUND, onlyWhile } from '../kube/errors.ts';
import { writeEvent, writeStatus } from '../kube/reports.ts';
import { isLate } from '../metrics/source.ts';
import { findCondition, type PolicyStatus } from '../policy/status.ts';
import { EventFilter } from './events.ts';
import type { Entries } from './ledger.ts';
import { monotonicSeconds, type Step } from './loop.ts';
import { StatusPacer } from './pacing.ts';
import { withHistory } from './status.ts';

const LONGEST_BACKOFF_SECONDS = 30;

/** Writes one policy's status and events, in the background, so that a slow API server never delays a step. */
export class Reporter {
  readonly #client: KubeClient;
  readonly #log: Logger;
  readonly #guard: { beforeSend: () => void };
  readonly #entries: () => Entries;
  readonly #pacer = new StatusPacer();
  readonly #events = new EventFilter();
  #writing: Promise<void> | undefined;
  #written: PolicyStatus | undefined;
  #failures = 0;
  #notBefore = 0;
  #wasLate = false;

  /** `entries` gives the resizes and totals to add to each write. Only a shutdown writes for their sake alone. */
  constructor(client: KubeClient, log: Logger, mayWrite: () => boolean, entries: () => Entries) {
    this.#entries = entries;
    this.#client = client;
    this.#log = log;
    this.#guard = { beforeSend: onlyWhile(mayWrite) };
  }

  /** `policies` is how many this operator runs. */
  report(policy: CachedPolicy, step: Step, policies: number): void {
    if (this.#isFirstLateRead(step) && !step.scaled) return;
    const now = monotonicSeconds();
    for (const event of this.#events.eventsOf(step, now)) {
      this.#log[event.type === 'Warning' ? 'warn' : 'info']({ reason: event.reason }, event.message);
      writeEvent(this.#client, policy, event, this.#guard).catch((error) => this.#complain('an event', error));
    }
    if (this.#writing || now < this.#notBefore || isResuming(step, policy)) return;
    if (this.#pacer.isDue(step.status, policy.status ?? {}, now, policies))
      this.#writing = this.#write(policy, step.status);
  }

  /** Saves what has been learned and counted since the last write, for a successor. */
  async flush(policy: CachedPolicy, status: PolicyStatus): Promise<void> {
    if (this.#writing) return this.#writing;
    if (status !== this.#written) await this.#write(policy, status);
  }

  /** One late read loses nothing, as the next counts its requests. Reporting it would cost an event and two writes. */
  #isFirstLateRead({ reading }: Step): boolean {
    const wasLate = this.#wasLate;
    this.#wasLate = reading?.kind === 'problem' && isLate(reading.problem);
    return this.#wasLate && !wasLate;
  }

  async #write(policy: CachedPolicy, status: PolicyStatus): Promise<void> {
    try {
      const whole = () => ({ ...withHistory(status, pastOf(policy).history), ...this.#entries() });
      await writeStatus(this.#client, policy, whole, this.#guard);
      this.#pacer.wrote(monotonicSeconds());
      this.#written = status;
      this.#failures = 0;
    } catch (error) {
      this.#complain('the status', error);
      this.#notBefore = monotonicSeconds() + backoffSeconds(++this.#failures, error, LONGEST_BACKOFF_SECONDS);
    }
    this.#writing = undefined;
  }

  #complain(what: string, error: unknown): void {
    const overtaken = hasCode(error, CONFLICT, NOT_FOUND);
    this.#log[overtaken ? 'debug' : 'warn'](`Could not write ${what}: ${(error as Error).message}`);
  }
}

/** A new leader's first step has no figures yet, and those in status are better than none. */
function isResuming({ reading, status }: Step, { status: published }: CachedPolicy): boolean {
  const same = (['observedGeneration', 'currentReplicas', 'asleepSince'] as const).every(
    (name) => status[name] === published?.[name],
  );
  const ready = [status, published].every((one) => findCondition(one, 'ScalingActive')?.status === 'True');
  return same && ready && reading?.kind === 'waiting' && !status.zone;
}
