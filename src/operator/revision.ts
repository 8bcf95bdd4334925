import type { CachedPod } from '../kube/pods.ts';
import type { WorkloadState } from './workload.ts';

export interface Release extends Pick<WorkloadState, 'pods' | 'revision' | 'rollingOut'> {
  /** The pods' revisions, in the order in which they appeared. */
  order: (string | undefined)[];
}

/** As set by Deployments, StatefulSets and Argo Rollouts. */
const REVISION_LABELS = ['pod-template-hash', 'controller-revision-hash', 'rollouts-pod-template-hash'];

const revisionOf = ({ labels }: CachedPod) => labels[REVISION_LABELS.find((label) => label in labels) ?? ''];

/** A Deployment or a Rollout names each ReplicaSet after itself and the revision. Undefined for any other pod. */
export function nameAboveReplicaSet(pod: CachedPod): string | undefined {
  const [{ owner }, suffix] = [pod, `-${revisionOf(pod)}`];
  return owner?.kind === 'ReplicaSet' && owner.name.endsWith(suffix) ? owner.name.slice(0, -suffix.length) : undefined;
}

const workloadOf = (pod: CachedPod) =>
  (pod.owner?.kind === 'ReplicaSet' ? nameAboveReplicaSet(pod) : pod.owner?.uid) ?? '';

/**
 * The pods that serve, the newest release among them, and whether there are pods of another. A target may be made of
 * several workloads, each with a template of its own, so revisions are compared within each.
 */
export function releaseOf(all: CachedPod[], before?: Release): Release {
  const living = all.filter((pod) => !pod.terminating).sort((a, b) => a.created - b.created);
  // Revisions keep the order in which they were first seen. Pods' ages alone would mislead: scaling during a rollout
  // makes new pods of the old revision, and an update in place gives the new revision to old pods.
  const present = new Set(living.map(revisionOf));
  const order = [...new Set([...(before?.order ?? []), ...present])].filter((each) => present.has(each));
  const workloads = [...Map.groupBy(living, workloadOf).values()].map((pods) => ({
    pods,
    newest: order.findLast((each) => pods.some((pod) => pod.serving && revisionOf(pod) === each)),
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
  const rollingOut = workloads.some((each) => new Set(each.pods.map(revisionOf)).size > 1);
  return { pods, revision, rollingOut, order };
}
