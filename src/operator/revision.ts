import type { CachedPod } from '../kube/pods.ts';
import type { WorkloadState } from './workload.ts';

/** As set by Deployments, StatefulSets and Argo Rollouts. */
const REVISION_LABELS = ['pod-template-hash', 'controller-revision-hash', 'rollouts-pod-template-hash'];

const revisionOf = ({ labels }: CachedPod) => labels[REVISION_LABELS.find((label) => label in labels) ?? ''];

/** A Deployment or a Rollout names each ReplicaSet after itself and the revision. */
function workloadOf(pod: CachedPod): string {
  const { owner } = pod;
  if (owner?.kind !== 'ReplicaSet') return owner?.uid ?? '';
  const suffix = `-${revisionOf(pod)}`;
  return owner.name.endsWith(suffix) ? owner.name.slice(0, -suffix.length) : '';
}

/**
 * The pods that serve, the newest release among them, and whether there are pods of another. A target may be made of
 * several workloads, each with a template of its own, so revisions are compared within each.
 */
export function releaseOf(all: CachedPod[]): Pick<WorkloadState, 'pods' | 'revision' | 'rollingOut'> {
  const living = all.filter((pod) => !pod.terminating).sort((a, b) => a.created - b.created);
  const workloads = [...Map.groupBy(living, workloadOf).values()].map((pods) => ({
    pods,
    // In order of first appearance: scaling in mid-rollout also makes new pods of the old release.
    newest: [...new Set(pods.filter((pod) => pod.serving).map(revisionOf))].at(-1),
  }));
  const newest = new Set(workloads.flatMap((workload) => workload.newest ?? []));
  const revision = [...newest].sort().join('+') || undefined;
  const pods = workloads.flatMap((workload) =>
    workload.pods.flatMap((pod) => {
      if (!pod.serving) return [];
      const own = revisionOf(pod);
      return own === workload.newest ? { ...pod.serving, revision } : { ...pod.serving, revision: own, outdated: true };
    }),
  );
  return { pods, revision, rollingOut: workloads.some((each) => new Set(each.pods.map(revisionOf)).size > 1) };
}
