import type { Observation } from '../control/observation.ts';
import type { Reading } from '../metrics/source.ts';
import type { WorkloadState } from './workload.ts';

/** What the controller is told of a step. `asleep` says that a size of 0 is the policy's own doing. */
export function observationOf(state: WorkloadState, reading: Reading, time: number, asleep: boolean): Observation {
  const { replicas, pods, pendingPods, queuedPods, graceSeconds, cpu, revision, rollingOut } = state;
  return {
    ...{ time, replicas, readyPods: pods.length, pendingPods, queuedPods, cpu, revision, rollingOut, asleep },
    traffic: reading.kind === 'traffic' ? reading.traffic : undefined,
    queue: reading.kind === 'queue' ? reading.queue : undefined,
    graceSeconds,
    awaitingSample: reading.kind === 'waiting',
    requested: reading.requested,
    ...seenThrough(state),
  };
}

function seenThrough({ replicas, through }: WorkloadState): Partial<Observation> | undefined {
  if (!through) return undefined;
  const { kind, minReplicas, maxReplicas, isRaised, isPaused, readsPolicy, scaleUp, idleReplicas = -1 } = through;
  // Whether the autoscaler enforces its minimum. An HPA ignores a target at 0, unless it put it there itself.
  const isFollowed =
    kind === 'ScaledObject' ? !isPaused && replicas > idleReplicas : replicas > 0 || through.hasScaledToZero;
  return {
    // The autoscaler takes a while to follow its minimum. That is part of the time that new pods take.
    replicas: isFollowed ? Math.max(replicas, Math.min(minReplicas, maxReplicas)) : replicas,
    asleep: isFollowed,
    // If a KEDA trigger reads this policy, any of the pods may be there at its request, so all count as its own.
    through: { maxReplicas, scaleUp, raisedTo: readsPolicy ? replicas : isRaised ? minReplicas : undefined },
  };
}
