/** A kind and where the API server keeps it. */
export interface Resource {
  apiVersion: string;
  kind: string;
  plural: string;
}

export const PODS: Resource = { apiVersion: 'v1', kind: 'Pod', plural: 'pods' };
export const EVENTS: Resource = { apiVersion: 'v1', kind: 'Event', plural: 'events' };
export const LEASES: Resource = { apiVersion: 'coordination.k8s.io/v1', kind: 'Lease', plural: 'leases' };
export const DEPLOYMENTS: Resource = { apiVersion: 'apps/v1', kind: 'Deployment', plural: 'deployments' };
export const STATEFUL_SETS: Resource = { apiVersion: 'apps/v1', kind: 'StatefulSet', plural: 'statefulsets' };
export const REPLICA_SETS: Resource = { apiVersion: 'apps/v1', kind: 'ReplicaSet', plural: 'replicasets' };
const REPLICATION_CONTROLLERS: Resource = {
  apiVersion: 'v1',
  kind: 'ReplicationController',
  plural: 'replicationcontrollers',
};
export const HPAS: Resource = {
  apiVersion: 'autoscaling/v2',
  kind: 'HorizontalPodAutoscaler',
  plural: 'horizontalpodautoscalers',
};

/** The kinds with /scale that Kubernetes itself has. */
export const BUILT_IN_TARGETS = [DEPLOYMENTS, STATEFUL_SETS, REPLICA_SETS, REPLICATION_CONTROLLERS];

export function groupOf(apiVersion: string): string {
  return apiVersion.includes('/') ? apiVersion.slice(0, apiVersion.indexOf('/')) : '';
}

/** The metadata that is read here. */
export interface Metadata {
  name: string;
  namespace: string;
  uid: string;
  resourceVersion: string;
  creationTimestamp: string;
  deletionTimestamp?: string;
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  ownerReferences?: { kind: string; name: string; uid: string; controller?: boolean }[];
  managedFields?: {
    manager?: string;
    operation?: string;
    subresource?: string;
    time?: string;
    fieldsV1?: { 'f:spec'?: object };
  }[];
}

/** The longest name that Kubernetes gives anything. */
const MAX_NAME_LENGTH = 253;

/** For text that the API server does not limit. It is copied, as a slice would keep the whole in memory. */
export function clipped(text: string, length = MAX_NAME_LENGTH): string {
  return text.length > length ? Buffer.from(`${text.slice(0, length)}…`).toString() : text;
}

export interface Owner {
  kind: string;
  name: string;
  uid: string;
}

export const ownerOf = ({ kind, name, uid }: Owner): Owner => ({
  kind: clipped(kind),
  name: clipped(name),
  uid: clipped(uid),
});

export function controllerOf({ ownerReferences }: Metadata): Owner | undefined {
  const controller = ownerReferences?.find((owner) => owner.controller);
  return controller && ownerOf(controller);
}
