import { type ContainerChoice, type Worker, workerOf } from '../kube/containers.ts';
import type { CachedPod } from '../kube/pods.ts';
import type { WorkloadState } from './workload.ts';

type Placement = Pick<
  WorkloadState,
  'pendingPods' | 'queuedPods' | 'graceSeconds' | 'cpu' | 'container' | 'containerFault'
>;
type Target = { replicas: number; startsInOrder?: boolean };

/** What the cluster has given the target's pods: a node, CPU, and time to stop. */
export function placementOf(all: CachedPod[], target: Target, policy: ContainerChoice = {}): Placement {
  const living = all.filter((pod) => !pod.terminating);
  return { ...waitingOf(living, target), ...cpuOf(living, policy), graceSeconds: shortestGraceOf(living) };
}

/** Grace periods may differ during a rollout, and scaling down may remove any of the pods. */
function shortestGraceOf(living: CachedPod[]): number | undefined {
  const shortest = living.reduce((least, { graceSeconds = Infinity }) => Math.min(least, graceSeconds), Infinity);
  return Number.isFinite(shortest) ? shortest : undefined;
}

function waitingOf(living: CachedPod[], { replicas, startsInOrder }: Target): Placement {
  // A quota refuses a pod before it exists.
  const unmade = living.length > 0 ? Math.max(0, replicas - living.length) : 0;
  const unplaced = living.filter((pod) => !pod.scheduled).length;
  if (!startsInOrder) return { pendingPods: unmade + unplaced };
  const queuedPods = unplaced === 0 && living.some((pod) => !pod.serving) ? unmade : 0;
  return { pendingPods: unmade + unplaced - queuedPods, queuedPods };
}

function cpuOf(living: CachedPod[], policy: ContainerChoice): Placement {
  const serving = living.filter((pod) => pod.serving);
  const workers = serving.flatMap(({ containers }) => workerOf(containers, policy) ?? []);
  // Limits differ in mid-release. Taking the highest ensures that no pod is wrongly thought to be at its limit.
  const limitOf = ({ cpu }: Worker) => cpu.limit ?? Infinity;
  const roomiest = workers.reduce((best, each) => (best && limitOf(best) >= limitOf(each) ? best : each), workers[0]);
  const [example] = serving;
  if (roomiest || !example) return { cpu: roomiest?.cpu, container: roomiest?.name };
  const names = example.containers.all.map(({ name }) => name).join(', ');
  const message = `The pods have no container ${policy.cpu?.container}, so their CPU is not read; set cpu.container to one of ${names}.`;
  return { containerFault: { reason: 'ContainerNotFound', message } };
}
