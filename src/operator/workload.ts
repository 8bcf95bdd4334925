import type { Finding } from '../control/decision.ts';
import type { Observation } from '../control/observation.ts';
import type { Autoscaler } from '../kube/autoscalers.ts';
import type { CpuUsage } from '../kube/pod-metrics.ts';
import type { ServingPod } from '../metrics/source.ts';
import type { AutoscalerRef } from '../policy/references.ts';
import type { PolicySpec } from '../policy/spec.ts';

type Stated = 'minReplicas' | 'maxReplicas' | 'isPaused' | 'idleReplicas' | 'hasScaledToZero' | 'scaleUp';

/** The autoscaler that a policy works through, as it stands. */
export interface Minimum extends AutoscalerRef, Pick<Autoscaler, Stated> {
  ownMinReplicas: number;
  /** `minReplicas` is a policy's, and not the owner's. */
  isRaised: boolean;
  /** One of its triggers reads this policy's size, so its minimum need not be written. */
  readsPolicy: boolean;
  /** What in the ScaledObject would undo that size. */
  triggerFaults?: Finding<string>[];
  /** A manifest sets the minimum, and will undo a raise when it is next applied. */
  hazard?: Finding<string>;
  /** A raise has been undone since the last step. */
  reset?: Finding<string>;
  /** Resolves to false, changing nothing, if this has since been overtaken. */
  set(minReplicas: number): Promise<boolean>;
}

/** A workload as it stands. */
export interface WorkloadState {
  /** Changes when the workload is deleted and made again. */
  uid: string;
  /** The size that was asked for. */
  replicas: number;
  /** The pods that are ready and not being deleted. */
  pods: readonly ServingPod[];
  /** The pods that are waiting for a node, or for quota. */
  pendingPods?: number;
  queuedPods?: Observation['queuedPods'];
  /** The shortest time that one of its pods has to finish its work, once it is told to stop. */
  graceSeconds?: number;
  /** The container that does the work, and its CPU; or why there is none. */
  container?: string;
  cpu?: Observation['cpu'];
  containerFault?: Finding<string>;
  /** The CPU that one whole pod requests. */
  podMillicores?: number;
  revision?: string;
  rollingOut?: boolean;
  /** Another autoscaler has the workload, so this one may only recommend. */
  rival?: Finding<string>;
  through?: Minimum;
  /** Something keeps undoing this autoscaler's changes. */
  contested?: Finding<string>;
}

/** All that the loop knows of the thing that it scales: a Kubernetes target, or local processes. */
export interface Workload {
  /** Rejects, with a `WorkloadError` where the cause is known, if there is no state that can be trusted. */
  observe(policy: Pick<PolicySpec, 'through' | 'cpu' | 'metrics' | 'mode'>): Promise<WorkloadState>;
  /** The cluster's latest figures for the CPU of the pods last observed, where it has any. */
  cpuUsage?(): Promise<ReadonlyMap<string, CpuUsage>>;
  /** Its figures for the baseline's metrics. Without them, the baseline is worked out from the CPU that is known. */
  baseline?(spec: PolicySpec): Promise<Observation['baseline']>;
  /** Sets the size. Resolves to false, changing nothing, if `observed` has since been overtaken. */
  scale(replicas: number, observed: WorkloadState): Promise<boolean>;
}

/** A failure that becomes the reason and message of the Ready and ScalingActive conditions. */
export class WorkloadError extends Error {
  override name = 'WorkloadError';
  readonly reason: string;

  constructor(reason: string, message: string) {
    super(message);
    this.reason = reason;
  }
}
