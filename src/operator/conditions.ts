import type { Decision, Estimate, Finding } from '../control/decision.ts';
import { mayPrecedeTraffic } from '../metrics/source.ts';
import type { PolicySpec } from '../policy/spec.ts';
import { type Condition, findCondition, type PolicyStatus } from '../policy/status.ts';
import type { Outcome } from './outcome.ts';

export type Verdict = Pick<Condition, 'status' | 'reason' | 'message'>;

/** The ScalingActive condition. `cause` says if it is not True because of another autoscaler, or of no request yet. */
export type Activity = Verdict & { cause?: 'rival' | 'noTrafficYet' };

export interface PolicyFacts {
  previous: PolicyStatus;
  mode?: PolicySpec['mode'];
  seesFromOutside?: boolean;
  /** The policy says where its latency is, so finding none there is a fault even while CPU stands in. */
  isSourceChosen?: boolean;
  hasOwnBaseline?: boolean;
}

const WHAT_LATENCY_ADDS = 'A latency metric would add sizing by the knee, and show queues that CPU does not.';

/** The reason for the size, in status. A failure comes first, as the controller knows only that it has no data. */
export function reasonForSize({ reading, decision, failure }: Outcome, active: Activity): Finding<string> {
  if (!decision?.baselineOnly || failure || active.cause === 'rival')
    return active.status === 'False' || !decision ? active : decision;
  const cause = reading?.kind === 'problem' ? reading.problem.message : 'The metric has counted no request yet.';
  return { reason: decision.reason, message: `${decision.message} ${WHAT_LATENCY_ADDS} ${cause}` };
}

/** Helm and Flux wait for Ready, and a new application gets no traffic until they have finished. */
export function readiness(active: Activity, decision: Decision | undefined): Verdict {
  if (active.cause !== 'noTrafficYet') return active;
  const meanwhile = decision?.baselineOnly ? 'the baseline alone sets its size' : 'its size is held';
  const message = `The target is found, and ${meanwhile} until there is data. ${active.message}`;
  return { status: 'True', reason: active.reason, message };
}

export function activity(
  { state, reading, decision, failure }: Outcome,
  { mode, previous, seesFromOutside, isSourceChosen, hasOwnBaseline }: PolicyFacts,
): Activity {
  if (failure) return { status: 'False', ...failure };
  if (decision?.posture === 'Aside') {
    return { status: 'True', reason: decision.reason, message: decision.message };
  }
  if (state?.rival && mode === 'Scale') return { status: 'False', ...state.rival, cause: 'rival' };
  if (decision?.baselineOnly && !(isSourceChosen && reading?.kind === 'problem')) {
    const deed = mode === 'Scale' ? 'setting the size' : 'only reporting a size';
    return {
      status: 'True',
      reason: hasOwnBaseline ? 'BaselineOnly' : 'CpuOnly',
      message: `Reading ${hasOwnBaseline ? "the baseline's metrics" : 'CPU'} alone and ${deed}. ${WHAT_LATENCY_ADDS}`,
    };
  }
  if (decision?.lacksBaseline) return { status: 'False', reason: decision.reason, message: decision.message };
  // A workload that is meant to have no pod, or none yet, has none to read.
  const isDormant =
    !seesFromOutside && state?.pods.length === 0 && (decision?.posture === 'Asleep' || decision?.posture === 'Waking');
  if (reading?.kind === 'problem' && !isDormant)
    return {
      status: 'False',
      ...reading.problem,
      cause: mayPrecedeTraffic(reading.problem) ? 'noTrafficYet' : undefined,
    };
  if (reading?.kind === 'waiting' && findCondition(previous, 'ScalingActive')?.status !== 'True') {
    return {
      status: 'Unknown',
      reason: 'AwaitingData',
      message: 'Waiting for a second sample of the metrics.',
      cause: 'noTrafficYet',
    };
  }
  return mode === 'Scale'
    ? { status: 'True', reason: 'Scaling', message: 'Reading the metrics and setting the size.' }
    : { status: 'True', reason: 'Recommending', message: 'Reading the metrics and only reporting a size.' };
}

export function inRegion({ reason, message }: Finding<string>, estimate: Estimate | undefined): Verdict {
  if (!estimate) return { status: 'Unknown', reason, message };
  return { status: estimate.zone === 'Knee' ? 'True' : 'False', reason, message };
}

export function limitation(limit: Finding<string> | undefined): Verdict {
  if (limit) return { status: 'True', ...limit };
  return { status: 'False', reason: 'NotLimited', message: 'No limit is holding the size back.' };
}

export function warning(warnings: Finding<string>[]): Verdict {
  const [first] = warnings;
  if (!first) return { status: 'False', reason: 'NoWarnings', message: 'There is nothing to warn of.' };
  return { status: 'True', reason: first.reason, message: warnings.map(({ message }) => message).join(' ') };
}
