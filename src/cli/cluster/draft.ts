// The policy that `init` prints and `scan --policies` writes.
import { Document, isMap, isScalar, stringify } from 'yaml';
import { DEFAULT_BASELINE, DEFAULT_WAIT } from '../../control/settings.ts';
import type { Incumbent } from '../../kube/incumbent.ts';
import { type BaselineMetric, nameOf, needsNoPod, resourceOf } from '../../policy/baseline.ts';
import { durationOf } from '../../policy/duration.ts';
import { readsQueue } from '../../policy/metrics.ts';
import type { AutoscalerRef } from '../../policy/references.ts';
import { POLICIES } from '../../policy/resource.ts';
import { MAX_REPLICAS, type PolicySpecInput, parseSpec } from '../../policy/spec.ts';
import { outageGuards, TRIGGER_NAME, triggerFor } from '../../policy/trigger.ts';
import { wrap } from '../../report/text.ts';
import { UsageError } from '../failure.ts';
import { given } from '../flags/region.ts';
import type { Target } from './target.ts';

export interface DraftChoices {
  through?: boolean;
  operatorUrl?: string;
  name?: string;
  minReplicas?: number;
  maxReplicas?: number;
  /** How long a job may wait, in seconds. */
  wait?: number;
}

/** `origin` says where the metrics were found, and `warning` why none were. */
export type MetricsChoice = { metrics: PolicySpecInput['metrics']; origin?: string; warning?: string };

export interface Draft {
  manifest: object;
  /** By field of the spec. */
  comments: Partial<Record<keyof PolicySpecInput, string>>;
  /** What has to be added to a ScaledObject's spec, for it to read the policy. */
  keda?: { scaledObject: string; additions: object };
  warnings: string[];
}

/** A first maximum, where none is given. */
const roomFor = (replicas: number) => Math.max(10, 4 * replicas);

/** Throws a UsageError, naming the field, rather than give a policy that is invalid. */
export function draftOf(
  { namespace, ref, replicas, incumbent }: Target & { namespace: string; incumbent?: Incumbent },
  { metrics, origin, warning }: MetricsChoice,
  choices: DraftChoices,
): Draft {
  // KEDA makes its HPA again if that is deleted, so a policy always works beside it.
  const isTrigger = incumbent?.through.kind === 'ScaledObject';
  const through = isTrigger || choices.through ? incumbent?.through : undefined;
  const isWorker = readsQueue(metrics ?? {});
  // Workers have no default baseline, so there is none to overrule KEDA's own CPU trigger.
  const baseline = isWorker && isTrigger ? undefined : incumbent?.baseline;
  const behavior = through ? undefined : incumbent?.behavior;
  const objective = choices.wait === undefined ? undefined : { wait: durationOf(choices.wait) };
  // A ScaledObject keeps its own minimum. An HPA's moves here, as a manifest that sets it would undo each raise.
  const least = through || baseline?.some(needsNoPod) ? 0 : 1;
  const minReplicas = choices.minReplicas ?? (isTrigger ? 0 : Math.max(least, incumbent?.minReplicas ?? 1));
  const roomy = Math.max(roomFor(replicas), minReplicas);
  const maxReplicas = choices.maxReplicas ?? Math.min(MAX_REPLICAS, incumbent?.maxReplicas ?? roomy);
  const container = baseline?.find(({ containerResource }) => containerResource?.name === 'cpu')?.containerResource
    ?.container;
  const spec = {
    scaleTargetRef: ref,
    mode: 'Recommend',
    minReplicas,
    maxReplicas,
    // An autoscaler that stays keeps its behavior, and the policy obeys its brakes on growth.
    ...given({ metrics, objective, baseline, cpu: container && { container }, behavior, through }),
  };
  try {
    parseSpec(spec);
  } catch (error) {
    throw new UsageError(`The policy for ${ref.kind} ${ref.name} would be invalid: ${(error as Error).message}.`);
  }

  const metadata = { name: choices.name ?? ref.name, namespace };
  const comments = {
    mode: modeAdvice(incumbent, through, isWorker),
    baseline: baseline && (isWorker ? WORKERS_BASELINE : baselineAdvice(baseline)),
    through: isTrigger
      ? undefined
      : "The policy sets only this one's minimum. The chart's rbac.autoscalers must be true.",
    maxReplicas:
      (choices.maxReplicas ?? incumbent) ? undefined : 'A starting point. Set it to what the cluster can hold.',
    [metrics ? 'metrics' : 'scaleTargetRef']: [warning ?? origin ?? [], isWorker ? queueAdvice(spec) : []]
      .flat()
      .join(' '),
  };
  const additions = {
    ...outageGuards(incumbent?.fallbackReplicas),
    triggers: [triggerFor(metadata, choices.operatorUrl)],
  };
  return {
    manifest: { apiVersion: POLICIES.apiVersion, kind: POLICIES.kind, metadata, spec },
    comments,
    keda: isTrigger ? { scaledObject: incumbent.through.name, additions } : undefined,
    warnings: [warning ?? [], through && incumbent ? hazardsOf(incumbent) : []].flat(),
  };
}

function hazardsOf({ setBy, hasFormula }: Incumbent): string[] {
  if (setBy)
    return [
      `Field manager "${setBy}" sets the HPA's minReplicas. Take that field out of its manifest, or each deploy will remove pods.`,
    ];
  return hasFormula
    ? [`The ScaledObject has a formula, which ignores any trigger that it does not name. Add ${TRIGGER_NAME} to it.`]
    : [];
}

function queueAdvice({ metrics, objective }: Pick<PolicySpecInput, 'metrics' | 'objective'>): string[] {
  const advice = objective ? [] : [`A job may wait ${DEFAULT_WAIT}, unless you set objective.wait.`];
  if (metrics?.source !== 'Prometheus') return advice;
  const elsewhere = metrics.broker?.namespace
    ? `The operator's queueReaders must let this namespace read ${metrics.broker.namespace}.`
    : 'If that is in another namespace, set broker.namespace.';
  return [`The operator's Prometheus must scrape the broker or its exporter. ${elsewhere}`, ...advice];
}

const CARRIED = 'As the autoscaler had it. The policy never runs fewer pods than this asks for.';
const WORKERS_BASELINE = `${CARRIED} Once the policy reads the queue, remove what you do not need as a backstop.`;

/** Says which line to relax, so that the knee can save pods. */
function baselineAdvice(baseline: BaselineMetric[]): string {
  const cpu = baseline.find((metric) => resourceOf(metric) === 'cpu');
  const percent = (cpu?.resource ?? cpu?.containerResource)?.target.averageUtilization;
  const cure =
    percent !== undefined && percent < DEFAULT_BASELINE.floor
      ? `raise averageUtilization from ${percent} to ${DEFAULT_BASELINE.floor}`
      : `raise the target of ${baseline.map(nameOf).join(' or ')}`;
  return `${CARRIED} Once it reads a latency, ${cure} to let the knee save pods.`;
}

function modeAdvice(incumbent: Incumbent | undefined, through: AutoscalerRef | undefined, isWorker: boolean): string {
  if (through?.kind === 'ScaledObject') {
    const threshold =
      " It runs the most that any trigger asks for, so to save pods, raise your queue trigger's threshold.";
    return `Leave this as it is. KEDA sets the size, once it has the trigger below.${isWorker ? threshold : ''}`;
  }
  const start = 'It only reports the size that it would set. To let it act,';
  if (through) return `${start} first take minReplicas out of the HPA's manifest, and then change this to Scale.`;
  if (!incumbent) return `${start} change this to Scale.`;
  const { kind, name } = incumbent.through;
  return `${start} delete the HPA and change this to Scale. To keep the HPA as a backstop, run init with --through, which adds through: { kind: ${kind}, name: ${name} }.`;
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
      `Add this to the spec of ScaledObject ${keda.scaledObject}. The first two fields keep its pods while the operator is down:`,
      ...stringify(keda.additions).trimEnd().split('\n'),
    ];
    document.comment = lines.map((line) => ` ${line}`).join('\n');
  }
  return document.toString().trimEnd();
}
