import { z } from 'zod';
import type { AutoscalerKind, AutoscalerRef } from '../policy/references.ts';
import { POLICY_GROUP } from '../policy/resource.ts';
import { type TargetRef, targetKey } from './cached.ts';
import { type CallOptions, FIELD_MANAGER, type KubeClient } from './client.ts';
import { controllerOf, HPAS, type Metadata, type Owner, ownerOf, pathOf, type Resource } from './resources.ts';

export const SCALED_OBJECTS: Resource = {
  apiVersion: 'keda.sh/v1alpha1',
  kind: 'ScaledObject',
  plural: 'scaledobjects',
};

/** Each kind's fields, with the values that they have when unset. */
export const AUTOSCALERS = {
  HorizontalPodAutoscaler: { resource: HPAS, min: 'minReplicas', max: 'maxReplicas', unset: { min: 1, max: 1 } },
  ScaledObject: {
    resource: SCALED_OBJECTS,
    min: 'minReplicaCount',
    max: 'maxReplicaCount',
    unset: { min: 0, max: 100 },
  },
} as const;

/**
 * The annotation that keeps the owner's minimum. It is written with the raised one, in one patch, so neither a crash
 * nor the policy's deletion can lose it.
 */
export const RAISED = `${POLICY_GROUP}/raised`;
const LAST_APPLIED = 'kubectl.kubernetes.io/last-applied-configuration';

/** A ScaledObject is read at every step, so its size is limited. */
const MAX_BYTES = 131_072;

const count = z.int().min(0);
const raiseSchema = z.object({
  /** KEDA copies a ScaledObject's annotations to its HPA, so the note says whose it is. */
  of: z.string().max(320),
  policy: z.string().max(253),
  /** The owner's minimum, or null if they left it unset. */
  from: count.nullable(),
  to: count,
  /** The minimum that `kubectl apply` had last been given. */
  applied: count.nullable(),
});

type MinField = (typeof AUTOSCALERS)[AutoscalerKind]['min'];

export interface AutoscalerObject {
  metadata: Metadata;
  spec: Partial<Record<MinField | 'maxReplicas' | 'maxReplicaCount' | 'idleReplicaCount', number>> & {
    scaleTargetRef: Partial<TargetRef>;
  };
}

export interface Autoscaler extends AutoscalerRef {
  namespace: string;
  resourceVersion: string;
  /** The `targetKey` of what it scales. */
  target: string;
  /** What made it, such as KEDA's ScaledObject. */
  owner: Owner | undefined;
  minReplicas: number;
  maxReplicas: number;
  /** The owner's minimum, or null if they left it unset. */
  own: number | null;
  applied: number | null;
  /** The policy that the annotation names, and whether the owner has set the minimum since. */
  raise?: { policy: string; isOvertaken: boolean };
  /** KEDA has been told to leave the size alone. */
  isPaused: boolean;
  /** The size at which KEDA parks an inactive workload, whatever its minimum. */
  idleReplicas?: number;
}

export function autoscalerOf(kind: AutoscalerKind, { metadata, spec }: AutoscalerObject): Autoscaler {
  const { min, max, unset } = AUTOSCALERS[kind];
  const { name, namespace, resourceVersion, annotations = {} } = metadata;
  const { apiVersion, kind: targetKind, name: targetName = '' } = spec.scaleTargetRef;
  const owner = controllerOf(metadata) ?? metadata.ownerReferences?.[0];
  const noted = raiseSchema.safeParse(readJson(annotations[RAISED])).data;
  const raise = noted?.of === `${kind}/${name}` ? noted : undefined;
  const applied = count.safeParse(readJson(annotations[LAST_APPLIED])?.spec?.[min]).data ?? null;
  // An owner who applies the very value that was set here changes only the record of who set it.
  const isOvertaken =
    raise?.to !== spec[min] || (applied !== raise?.applied && applied === spec[min]) || isClaimed(metadata, min);
  return {
    ...{ kind, name, namespace, resourceVersion, applied },
    target: targetKey(namespace, {
      apiVersion: apiVersion || undefined,
      kind: targetKind || 'Deployment',
      name: targetName,
    }),
    owner: owner && ownerOf(owner),
    minReplicas: spec[min] ?? unset.min,
    maxReplicas: spec[max] ?? unset.max,
    own: raise && !isOvertaken ? raise.from : (spec[min] ?? null),
    raise: raise && { policy: raise.policy, isOvertaken },
    isPaused:
      kind === 'ScaledObject' &&
      (annotations['autoscaling.keda.sh/paused'] === 'true' || 'autoscaling.keda.sh/paused-replicas' in annotations),
    idleReplicas: spec.idleReplicaCount,
  };
}

export const ownMinimumOf = ({ kind, own }: Autoscaler) => own ?? AUTOSCALERS[kind].unset.min;

export async function readAutoscaler(client: KubeClient, namespace: string, { kind, name }: AutoscalerRef) {
  const path = pathOf(AUTOSCALERS[kind].resource, namespace, name);
  return autoscalerOf(kind, await client.get<AutoscalerObject>(path, { maxBytes: MAX_BYTES }));
}

/**
 * Raises the minimum for a policy, or with no `raise` gives the owner's back. Fails with a conflict if the autoscaler
 * has changed since this copy of it.
 */
export async function writeMinimum(
  client: KubeClient,
  { kind, name, namespace, resourceVersion, own, applied }: Autoscaler,
  raise: { policy: string; to: number } | undefined,
  options?: CallOptions,
): Promise<void> {
  const { resource, min } = AUTOSCALERS[kind];
  const note = raise ? JSON.stringify({ of: `${kind}/${name}`, ...raise, from: own, applied }) : null;
  const patch = { metadata: { resourceVersion, annotations: { [RAISED]: note } }, spec: { [min]: raise?.to ?? own } };
  await client.write('PATCH', pathOf(resource, namespace, name), patch, options);
}

/**
 * Whether someone has applied the field since this operator wrote it. A write removes all other managers, so any other
 * is newer.
 */
function isClaimed({ managedFields = [] }: Metadata, field: MinField): boolean {
  const owners = managedFields.filter(({ fieldsV1 }) => `f:${field}` in (fieldsV1?.['f:spec'] ?? {}));
  return owners.length > 1 && owners.some(({ manager }) => manager === FIELD_MANAGER);
}

function readJson(text = '') {
  try {
    return text ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}
