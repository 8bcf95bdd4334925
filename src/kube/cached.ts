import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { KneePolicy } from '../policy/resource.ts';
import type { PolicyStatus } from '../policy/status.ts';
import { clipped, controllerOf, groupOf, type Metadata } from './resources.ts';
import type { Scale } from './scale.ts';
import { formatSelector, type LabelSelector, MAX_SELECTOR_LENGTH, type Selector } from './selector.ts';

export interface TargetRef {
  apiVersion?: string;
  kind: string;
  name: string;
}

/** The same for every reference to one target, whichever version of its API it names. */
export function targetKey(namespace: string, { apiVersion = 'apps/v1', kind, name }: TargetRef): string {
  // HPA still takes the group that Deployments and ReplicaSets first had.
  const group = groupOf(apiVersion).replace(/^extensions$/, 'apps');
  return [namespace, group, kind, name].map((part) => clipped(part)).join('/');
}

export interface BuiltInTarget {
  metadata: Metadata;
  /** A ReplicationController's selector is a bare map of labels, whatever their keys. */
  spec: { replicas?: number; selector?: LabelSelector | Record<string, string>; podManagementPolicy?: string };
  status?: { replicas?: number };
}

export interface CachedTarget extends Scale {
  namespace: string;
  ownerUid: string | undefined;
  /** Each pod is made only once the one before it is ready, as a StatefulSet's are by default. */
  startsInOrder: boolean;
}

export function cachedTarget({ metadata, spec, status }: BuiltInTarget): CachedTarget {
  const { replicas = 1, selector = {}, podManagementPolicy } = spec;
  const { namespace, uid, resourceVersion } = metadata;
  const isBare = Object.values(selector).some((value) => typeof value === 'string');
  const text = isBare ? '' : formatSelector(selector as LabelSelector);
  // With no selector, its pods are all those that it controls.
  const kept = text.length > MAX_SELECTOR_LENGTH ? '' : text;
  return {
    namespace,
    uid,
    resourceVersion,
    replicas,
    statusReplicas: status?.replicas ?? 0,
    selector: kept,
    ownerUid: controllerOf(metadata)?.uid,
    startsInOrder: podManagementPolicy === 'OrderedReady',
  };
}

export interface CachedPolicy extends KneePolicy {
  /** Its labels make it this install's. */
  isSelected: boolean;
  /** These parts of status are seldom needed, and would be most of a policy's memory. `pastOf` opens them. */
  packedPast: string;
}

type Past = Pick<PolicyStatus, 'history' | 'resizes' | 'totals'>;

/** A string, as a small Buffer would keep a whole block of zlib's in memory. */
const pack = (past: Past) =>
  deflateRawSync(JSON.stringify(past), { level: 1, windowBits: 10, memLevel: 3 }).toString('latin1');

export const pastOf = ({ packedPast }: CachedPolicy): Past =>
  JSON.parse(inflateRawSync(Buffer.from(packedPast, 'latin1')).toString());

/** Several times the largest status that the operator writes. */
const MAX_STATUS_LENGTH = 65_536;

/** The CRD limits a spec's size, but not that of metadata or status. So little metadata is kept, and no huge status. */
export function cachedPolicy(
  { apiVersion, kind, metadata, spec, status }: KneePolicy,
  selector: Selector,
): CachedPolicy {
  const { name, namespace, uid, resourceVersion, generation, creationTimestamp, deletionTimestamp, labels } = metadata;
  const { history, resizes, totals, ...rest } =
    status && JSON.stringify(status).length <= MAX_STATUS_LENGTH ? status : {};
  return {
    ...{ apiVersion, kind, spec, isSelected: selector(labels ?? {}), packedPast: pack({ history, resizes, totals }) },
    metadata: { name, namespace, uid, resourceVersion, generation, creationTimestamp, deletionTimestamp },
    status: rest,
  };
}
