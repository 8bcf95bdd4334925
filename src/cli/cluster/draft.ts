import { Document, isMap, isScalar, stringify } from 'yaml';
import type { KubeClient } from '../../kube/client.ts';
import { PRESETS, type PresetName } from '../../policy/presets.ts';
import type { AutoscalerRef } from '../../policy/references.ts';
import { POLICIES } from '../../policy/resource.ts';
import { MAX_REPLICAS, type PolicySpecInput } from '../../policy/spec.ts';
import { triggerFor } from '../../policy/trigger.ts';
import { wrap } from '../../report/text.ts';
import { given } from '../flags/region.ts';
import type { Progress } from '../progress.ts';
import { InspectionError, inspect } from './inspect.ts';
import { findTarget, type HpaSpec, type Incumbent, readHpa, readScaledObject, type Target } from './target.ts';

export interface DraftFlags {
  fromHpa?: string;
  through?: boolean;
  keda?: string;
  operatorUrl?: string;
  name?: string;
  minReplicas?: number;
  maxReplicas?: number;
  preset?: PresetName;
  service?: string;
  metric?: string;
  unit?: 's' | 'ms' | 'us' | 'ns';
  port?: number;
  path?: string;
}

export interface Draft {
  manifest: object;
  /** By field of the spec. */
  comments: Partial<Record<keyof PolicySpecInput, string>>;
  /** What has to be added to a ScaledObject, for it to read the policy. */
  keda?: { scaledObject: string; trigger: object };
  warnings: string[];
}

const UNNAMED =
  'The policy names no metric: it scales on CPU, which needs a request and metrics-server, until the operator sees a latency grow.';
const CURE = 'To write the policy without looking, give --preset or --metric.';

/** A first maximum, where none is given. */
export const roomFor = (replicas: number) => Math.max(10, 4 * replicas);

/** A policy in Recommend mode for a workload, or for the one that an HPA or a ScaledObject scales. */
export async function draftPolicy(
  client: KubeClient,
  ref: HpaSpec['scaleTargetRef'] | undefined,
  flags: DraftFlags,
  progress: Progress,
): Promise<Draft> {
  const { keda, fromHpa = '' } = flags;
  const incumbent = ref ? undefined : await (keda ? readScaledObject(client, keda) : readHpa(client, fromHpa));
  const target = await findTarget(client, ref ?? (incumbent as Incumbent).scaleTargetRef);
  const { metrics, origin, warning } = await chooseMetrics(client, target, flags, progress);
  const through = (flags.through ?? keda) ? incumbent?.through : undefined;
  const isTrigger = through?.kind === 'ScaledObject';
  // A ScaledObject keeps its own minimum. An HPA's moves here, as a manifest that sets it would undo each raise.
  const minReplicas = flags.minReplicas ?? (isTrigger ? 0 : Math.max(through ? 0 : 1, incumbent?.minReplicas ?? 1));
  const roomy = Math.max(roomFor(target.replicas), minReplicas);
  const maxReplicas = flags.maxReplicas ?? Math.min(MAX_REPLICAS, incumbent?.maxReplicas ?? roomy);
  const spec = {
    scaleTargetRef: target.ref,
    mode: 'Recommend',
    minReplicas,
    maxReplicas,
    // An autoscaler that stays keeps its behavior, and the policy obeys its brakes on growth.
    ...given({ metrics, behavior: through ? undefined : incumbent?.behavior, through }),
  };
  const metadata = { name: flags.name ?? target.ref.name, namespace: client.namespace };
  const comments = {
    mode: modeAdvice(incumbent, through),
    through: isTrigger
      ? undefined
      : "The policy sets only this one's minimum. The chart's rbac.autoscalers must be true.",
    maxReplicas:
      (flags.maxReplicas ?? incumbent) ? undefined : 'A starting point. Set it to what the cluster can hold.',
    [metrics ? 'metrics' : 'scaleTargetRef']: warning ?? origin,
  };
  const hazard =
    through &&
    !isTrigger &&
    incumbent?.setBy &&
    `Field manager "${incumbent.setBy}" sets the HPA's minReplicas. Take that field out of its manifest, or each deploy will remove pods.`;
  return {
    manifest: { apiVersion: POLICIES.apiVersion, kind: POLICIES.kind, metadata, spec },
    comments,
    keda: isTrigger ? { scaledObject: through.name, trigger: triggerFor(metadata, flags.operatorUrl) } : undefined,
    warnings: [warning || [], hazard || []].flat(),
  };
}

function modeAdvice(incumbent: Incumbent | undefined, through: AutoscalerRef | undefined): string {
  if (through?.kind === 'ScaledObject')
    return 'Leave this as it is. KEDA sets the size, once it has the trigger below.';
  const start = 'It only reports the size that it would set. To let it act,';
  if (through) return `${start} first take minReplicas out of the HPA's manifest, and then change this to Scale.`;
  if (!incumbent) return `${start} change this to Scale.`;
  const { kind, name } = incumbent.through;
  return `${start} delete the HPA and change this to Scale. To keep the HPA as a backstop, run init with --through, which adds through: { kind: ${kind}, name: ${name} }.`;
}

type Choice = { metrics: PolicySpecInput['metrics']; origin?: string; warning?: string };

async function chooseMetrics(
  client: KubeClient,
  target: Target,
  flags: DraftFlags,
  progress: Progress,
): Promise<Choice> {
  const { preset, metric, unit, port, path } = flags;
  if (preset ?? metric) {
    const gateway = preset && PRESETS[preset].gateway;
    const routed = gateway && { source: 'Prometheus' as const, service: flags.service ?? target.ref.name };
    const latency = (metric ?? unit) ? given({ name: metric, unit }) : undefined;
    return { metrics: { ...given({ preset, service: flags.service, port, path, latency }), ...routed } };
  }
  try {
    const { metrics, source, others } = await inspect(client, target, { port, path }, progress);
    const alternatives = others.length > 0 ? ` It also has ${others.slice(0, 4).join(', ')}.` : '';
    return { metrics, origin: `Found on ${source}.${alternatives}` };
  } catch (error) {
    if (!(error instanceof InspectionError)) throw error;
    // What an HPA holds is worth carrying over even where no pod can be looked at.
    if (!error.hasLooked && (flags.fromHpa ?? flags.keda) === undefined)
      throw new Error(`${error.message} ${CURE}`, { cause: error });
    const metrics = (port ?? path) ? given({ port, path }) : undefined;
    return { metrics, warning: `${UNNAMED} ${error.message}` };
  }
}

export function draftYaml({ manifest, comments, keda }: Draft): string {
  // kubectl reads YAML 1.1, in which a name such as `no` has to be quoted.
  const document = new Document(manifest, { compat: 'yaml-1.1' });
  const spec = document.get('spec');
  for (const { key } of isMap(spec) ? spec.items : []) {
    if (!isScalar(key)) continue;
    const comment = comments[key.value as keyof Draft['comments']];
    if (comment) key.commentBefore = wrap(comment, ' ');
  }
  if (keda) {
    const lines = [
      `Add this to the triggers of ScaledObject ${keda.scaledObject}:`,
      ...stringify([keda.trigger]).trimEnd().split('\n'),
    ];
    document.comment = lines.map((line) => ` ${line}`).join('\n');
  }
  return document.toString().trimEnd();
}
