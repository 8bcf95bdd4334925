import type { CachedPod } from '../kube/pods.ts';
import type { WorkloadState } from './workload.ts';

/** What the cluster has given the target's pods: a node, and CPU. */
export function placementOf(all: CachedPod[], replicas: number): Pick<WorkloadState, 'pendingPods' | 'cpu'> {
  const living = all.filter((pod) => !pod.terminating);
  // A quota refuses a pod before it exists.
  const unmade = living.length > 0 ? Math.max(0, replicas - living.length) : 0;
  // Limits differ in mid-release. Taking the highest ensures that no pod is wrongly thought to be at its limit.
  const limitOf = ({ cpu }: CachedPod) => cpu.limit ?? Infinity;
  const serving = living.filter((pod) => pod.serving);
  const roomiest = serving.reduce((best, pod) => (best && limitOf(best) >= limitOf(pod) ? best : pod), serving[0]);
  return { pendingPods: unmade + living.filter((pod) => !pod.scheduled).length, cpu: roomiest?.cpu };
}
