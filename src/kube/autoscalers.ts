import { z } from 'zod';
import { type ScalingRules, scaleUpOf } from '../policy/behavior.ts';
import type { AutoscalerKind, AutoscalerRef } from '../policy/references.ts';
import { POLICY_GROUP } from '../policy/resource.ts';
import { type TargetRef, targetKey } from './cached.ts';
import { FIELD_MANAGER, type KubeClient } from './client.ts';
import { parseJson } from './json.ts';
import { pathOf } from './paths.ts';
import { clipped, controllerOf, HPAS, type Metadata, type Owner, ownerOf, type Resource } from './resources.ts';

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
  /** The field manager whose manifest set it. Raising the minimum takes the field from that manager. */
  setBy: z.string().max(128).optional(),
});

type MinField = (typeof AUTOSCALERS)[AutoscalerKind]['min'];

export interface AutoscalerObject {
  metadata: Metadata;
  spec: Partial<Record<MinField | 'maxReplicas' | 'maxReplicaCount' | 'idleReplicaCount', number>> & {
    scaleTargetRef: Partial<TargetRef>;
    behavior?: unknown;
    advanced?: { horizontalPodAutoscalerConfig?: { behavior?: unknown }; scalingModifiers?: { formula?: string } };
    triggers?: { type?: string; name?: string; metricType?: string; metadata?: Record<string, string | undefined> }[];
    fallback?: { replicas?: number; behavior?: string };
  };
  status?: { conditions?: { type: string; status: string }[] };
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
  /** The field manager that applies a manifest with a minimum in it, and so will put that minimum back. */
  setBy?: string;
  /** The policy that the annotation names, and whether the owner has set another minimum since. */
  raise?: { policy: string; isOvertaken: boolean };
  /** The owner's brakes on growth. */
  scaleUp?: ScalingRules;
  /** An HPA has taken its target to zero, and so will wake it. */
  hasScaledToZero: boolean;
  /** The triggers of a ScaledObject that read a URL, the formula that may combine them, and what it does when one fails. */
  triggers: { url: string; name?: string }[];
  formula?: string;
  fallback?: AutoscalerObject['spec']['fallback'];
  /** KEDA has been told to leave the size alone. */
  isPaused: boolean;
  /** The size at which KEDA parks an inactive workload, whatever its minimum. */
  idleReplicas?: number;
}

/** A ScaledObject may name only its target's name, and then means a Deployment. */
export function targetRefOf({ scaleTargetRef: ref }: AutoscalerObject['spec']): Required<TargetRef> {
  return { apiVersion: ref.apiVersion || 'apps/v1', kind: ref.kind || 'Deployment', name: ref.name ?? '' };
}

export function autoscalerOf(kind: AutoscalerKind, { metadata, spec, status }: AutoscalerObject): Autoscaler {
  const { min, max, unset } = AUTOSCALERS[kind];
  const { name, namespace, resourceVersion, annotations = {} } = metadata;
  const owner = controllerOf(metadata) ?? metadata.ownerReferences?.[0];
  const noted = raiseSchema.safeParse(parseJson(annotations[RAISED])).data;
  const raise = noted?.of === `${kind}/${name}` ? noted : undefined;
  // Only another value is a change by the owner: Argo CD and Flux re-apply the live value of a field that they ignore.
  const isOvertaken = raise?.to !== spec[min];
  const isOn = (name: string) => kind === 'ScaledObject' && isTrueForKeda(annotations[`autoscaling.keda.sh/${name}`]);
  const behavior = spec.behavior ?? spec.advanced?.horizontalPodAutoscalerConfig?.behavior;
  return {
    ...{ kind, name, namespace, resourceVersion },
    target: targetKey(namespace, targetRefOf(spec)),
    owner: owner && ownerOf(owner),
    minReplicas: spec[min] ?? unset.min,
    maxReplicas: spec[max] ?? unset.max,
    own: raise && !isOvertaken ? raise.from : (spec[min] ?? null),
    raise: raise && { policy: raise.policy, isOvertaken },
    setBy: applierOf(metadata, min, spec[min] !== unset.min) ?? (isOvertaken ? undefined : raise?.setBy),
    scaleUp: isOn('paused-scale-out') ? { selectPolicy: 'Disabled' } : scaleUpOf(behavior),
    hasScaledToZero:
      status?.conditions?.some((each) => each.type === 'ScaledToZero' && each.status === 'True') ?? false,
    triggers: spec.triggers?.flatMap(({ name, metadata }) => (metadata?.url ? { name, url: metadata.url } : [])) ?? [],
    formula: spec.advanced?.scalingModifiers?.formula,
    fallback: spec.fallback,
    isPaused: isOn('paused') || (kind === 'ScaledObject' && 'autoscaling.keda.sh/paused-replicas' in annotations),
    idleReplicas: spec.idleReplicaCount,
  };
}

export const ownMinimumOf = ({ kind, own }: Autoscaler) => own ?? AUTOSCALERS[kind].unset.min;

export async function readAutoscaler(client: KubeClient, namespace: string, { kind, name }: AutoscalerRef) {
  const path = pathOf(AUTOSCALERS[kind].resource, namespace, name);
  return autoscalerOf(kind, await client.get<AutoscalerObject>(path, { maxBytes: MAX_BYTES }));
}

/** KEDA takes anything for true that Go does not read as false. */
const isTrueForKeda = (text: string | undefined) => text !== undefined && !/^(0|f|F|false|False|FALSE)$/.test(text);

/**
 * The field manager whose manifest sets the minimum. A server-side apply owns just its manifest's fields, and a
 * client-side one keeps a copy of it. Other writers, such as Helm 3, also own the defaults that the server fills in, so
 * they count only if the minimum `isChosen`, that is, not the default.
 */
function applierOf({ managedFields = [], annotations = {} }: Metadata, field: MinField, isChosen: boolean) {
  const owners = managedFields.filter(({ fieldsV1 }) => `f:${field}` in (fieldsV1?.['f:spec'] ?? {}));
  const isTool = (manager = '') => manager !== FIELD_MANAGER && !manager.startsWith('kubectl');
  const applier = owners.find(({ operation, manager }) => operation === 'Apply' || (isChosen && isTool(manager)));
  if (applier) return clipped(applier.manager ?? 'unknown', 127);
  return parseJson(annotations[LAST_APPLIED])?.spec?.[field] === undefined ? undefined : 'kubectl-client-side-apply';
}
