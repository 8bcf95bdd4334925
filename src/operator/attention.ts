// How much of the operator's time a policy gets, where there is not enough to read every pod at every step.

import { isDeepStrictEqual } from 'node:util';
import { findCondition, type PolicyStatus } from '../policy/status.ts';
import type { CpuObservation } from './container-cpu.ts';
import type { Outcome } from './outcome.ts';
import type { WorkloadState } from './workload.ts';

/** With more policies than this, an operator saves work even while it keeps up. */
export const MOST_AT_FULL_RATE = 1000;

/** A workload is far from Q while its utilization is under this share of Q. */
const FAR_FROM_Q = 0.85;
/** A sample has this share of the pods, but enough of them to compare, and enough requests to be good to a tenth. */
const SAMPLE = { share: 1 / 3, pods: 2, requests: 100 };
/** The smaller sample for when the operator is short of CPU. One pod is enough to show an overload. */
const GLANCE = { share: 0, pods: 1, requests: 50 };
/** All pods are read for this many steps after anything has happened. */
const WATCHFUL_STEPS = 12;
/** All pods are also read for 4 steps in every 60, which finds smaller differences between them than a spot check. */
const SURVEY = { steps: 4, every: 60 };
/** Latency shows an overload before utilization does. A rise of this many times between readings is urgent for a few steps. */
const ALARM = { rise: 2, steps: 3 };
/** Figures or a decision older than this may no longer hold. An HPA decides this often. */
const STALE_SECONDS = 15;

const isDraining = ({ queue }: PolicyStatus) => Boolean(queue?.drainReplicas);

/** Whether a workload has steady traffic on alike pods, with room to spare, and needs no change. */
function isCalm(status: PolicyStatus): boolean {
  const { currentReplicas, readyReplicas, desiredReplicas, posture, utilization = 0, region } = status;
  return (
    findCondition(status, 'ScalingActive')?.status === 'True' &&
    posture === 'Calm' &&
    !isDraining(status) &&
    desiredReplicas === currentReplicas &&
    readyReplicas === currentReplicas &&
    utilization > 0 &&
    utilization < FAR_FROM_Q * (region?.q ?? 0)
  );
}

function calmLoadOf(status: PolicyStatus) {
  return isCalm(status) ? { pods: status.readyReplicas ?? 0, throughput: status.throughput ?? 0 } : undefined;
}

/** Whether callers or jobs may be waiting for more pods. */
export function isUrgent(status: PolicyStatus = {}): boolean {
  const { utilization = 0, region, posture } = status;
  return utilization > (region?.q ?? 1) || posture === 'Saturated' || posture === 'Waking' || isDraining(status);
}

/** Follows one policy's steps, and says when a sample of its pods will do, and when its last decision will. */
export class Attention {
  #watchfulSteps = 0;
  #alarmedSteps = 0;
  /** Starts at random, so that policies do not all survey together. */
  #steps = Math.floor(Math.random() * SURVEY.every);
  /** The pods and their throughput at the last reading. Unset unless the workload was calm. */
  #calmLoad: ReturnType<typeof calmLoadOf>;
  /** The workload at the last decision, if all was calm, and how many steps have since reused that decision. */
  #decided: { state: WorkloadState; rests: number } | undefined;
  /** The span of the last reading. */
  #lastSeconds = 0;
  /** Its mean latency. The figure in status covers more time, and so moves later. */
  #lastLatency = Infinity;

  /** A new leader starts from the stored status. */
  constructor(stored: PolicyStatus) {
    this.#calmLoad = calmLoadOf(stored);
  }

  /** Whether an overload may have just begun. */
  get isAlarmed(): boolean {
    return this.#alarmedSteps > 0;
  }

  /** How many pods are enough for the next read. Undefined if it should have them all. */
  sampleSize(intervalSeconds: number, isShortOfCpu: boolean): number | undefined {
    if (!this.#calmLoad || this.#watchfulSteps > 0 || this.#steps % SURVEY.every < SURVEY.steps) return undefined;
    const { pods, throughput } = this.#calmLoad;
    const least = isShortOfCpu ? GLANCE : SAMPLE;
    // Steps that come late each cover more requests.
    const forRequests = (pods * least.requests) / (throughput * Math.max(intervalSeconds, this.#lastSeconds));
    const size = Math.ceil(Math.max(least.pods, least.share * pods, forRequests));
    return size < pods ? size : undefined;
  }

  /** Whether the last decision can stand for another step, as nothing has changed and the source has nothing new. */
  rest({ reading, state }: Outcome, intervalSeconds: number): boolean {
    const decided = this.#decided;
    if (!decided || reading?.kind !== 'waiting' || reading.requested) return false;
    const ageAtNextStep = (++decided.rests + 1) * intervalSeconds;
    return ageAtNextStep <= STALE_SECONDS && isDeepStrictEqual(state, decided.state);
  }

  see({ reading, state, observation }: Outcome & { observation?: CpuObservation }, status: PolicyStatus): void {
    const calmLoad = state?.rollingOut ? undefined : calmLoadOf(status);
    this.#steps++;
    this.#decided = calmLoad && state && { state, rests: 0 };
    const isStirred = reading?.isUneven || observation?.hasCpuLeapt;
    if (isStirred) this.#watchfulSteps = WATCHFUL_STEPS;
    if (reading?.kind === 'waiting') return;
    const { seconds = 0, requests = 0, latencySeconds = 0 } = reading?.kind === 'traffic' ? reading.traffic : {};
    // The mean of a few requests often doubles by chance.
    const hasSlowed = requests >= GLANCE.requests && latencySeconds / requests > ALARM.rise * this.#lastLatency;
    this.#alarmedSteps = hasSlowed ? ALARM.steps : Math.max(0, this.#alarmedSteps - 1);
    this.#lastSeconds = seconds;
    this.#lastLatency = requests > 0 ? latencySeconds / requests : Infinity;
    this.#calmLoad = calmLoad;
    this.#watchfulSteps = calmLoad && !isStirred ? Math.max(0, this.#watchfulSteps - 1) : WATCHFUL_STEPS;
  }
}

/** Why this reading is too rough to shrink on, if it is. Shrinking waits for a prompt reading of every pod. */
export function doubtAboutRead(isSampled: boolean, seconds: number): string | undefined {
  if (isSampled) return 'Only a sample of the pods was read';
  return seconds > STALE_SECONDS ? `The reading took ${seconds.toFixed(0)} s` : undefined;
}
