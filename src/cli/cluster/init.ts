import { targetKey } from '../../kube/cached.ts';
import type { KubeClient } from '../../kube/client.ts';
import type { Incumbent } from '../../kube/incumbent.ts';
import { isQueuePreset, PRESETS, type PresetName, QUEUE_PRESETS, type QueuePresetName } from '../../policy/presets.ts';
import { inspect, MOST_PODS } from '../../scan/inspect.ts';
import { type QueueIncumbent, queueScalersIn, triggeredQueue } from '../../scan/keda.ts';
import { proxyAccess } from '../../scan/proxy-access.ts';
import { UsageError } from '../failure.ts';
import { given } from '../flags/region.ts';
import type { Progress } from '../progress.ts';
import { type Draft, type DraftChoices, draftOf, type MetricsChoice } from './draft.ts';
import { findTarget, readHpa, readScaledObject, readyPods, type Target } from './target.ts';

export interface InitFlags extends DraftChoices {
  fromHpa?: string;
  keda?: string;
  preset?: PresetName | QueuePresetName;
  queue?: string;
  brokerNamespace?: string;
  service?: string;
  metric?: string;
  unit?: 's' | 'ms' | 'us' | 'ns';
  port?: number;
  path?: string;
}

const UNNAMED = 'The policy names no metric: its baseline alone sets the size, until the operator recognises one.';
const CURE = 'To write the policy without looking, give --preset or --metric.';

/** A policy in Recommend mode for a workload, or for the one that an HPA or a ScaledObject scales. */
export async function draftPolicy(
  client: KubeClient,
  ref: Incumbent['scaleTargetRef'] | undefined,
  flags: InitFlags,
  progress: Progress,
): Promise<Draft> {
  const { keda, fromHpa = '' } = flags;
  const { namespace } = client;
  const named = ref ? undefined : await (keda ? readScaledObject(client, keda) : readHpa(client, fromHpa));
  const target = await findTarget(client, ref ?? (named as Incumbent).scaleTargetRef);
  const incumbent = named ?? (await queueScalersIn(client, namespace)).get(targetKey(namespace, target.ref));
  const choice = await chooseMetrics(client, { ...target, incumbent }, flags, progress);
  return draftOf({ ...target, namespace, incumbent }, withBrokerNamespace(choice, flags), flags);
}

async function chooseMetrics(
  client: KubeClient,
  target: Target & { incumbent?: QueueIncumbent },
  flags: InitFlags,
  progress: Progress,
): Promise<MetricsChoice> {
  const { preset, metric, queue } = flags;
  // A port or a path asks for the pods' own page.
  const triggered = (flags.port ?? flags.path) ? undefined : triggeredQueue(target.incumbent, queue);
  if (typeof triggered === 'object' && !metric && (preset ?? triggered.metrics.preset) === triggered.metrics.preset)
    return triggered;
  if (preset ?? metric) return { metrics: statedMetrics(target, flags) };
  if (typeof triggered !== 'string') return foundMetrics(client, target, flags, progress);
  const unchosen = `${triggered} Choose it with --queue.`;
  const found = await foundMetrics(client, target, flags, progress).catch(({ message }) => {
    throw new Error(`${unchosen} ${message}`);
  });
  if (found.metrics?.queue) return found;
  return { ...found, warning: [unchosen, found.warning ?? []].flat().join(' ') };
}

function statedMetrics({ ref }: Target, flags: InitFlags): MetricsChoice['metrics'] {
  const { preset, metric, unit, port, path, queue } = flags;
  if (isQueuePreset(preset)) {
    if (QUEUE_PRESETS[preset].onWorkers && !flags.brokerNamespace) return given({ preset, queue, port, path });
    if (queue === undefined) throw new UsageError(`--preset ${preset} needs --queue NAME.`);
    if ((port ?? path) !== undefined)
      throw new UsageError(`--port and --path are for a pod's page, and ${preset} is read from Prometheus.`);
    return { source: 'Prometheus', preset, queue };
  }
  const gateway = preset && PRESETS[preset].gateway;
  const routed = gateway && { source: 'Prometheus' as const, service: flags.service ?? ref.name };
  const latency = (metric ?? unit) ? given({ name: metric, unit }) : undefined;
  return { ...given({ preset, service: flags.service, port, path, latency }), ...routed };
}

function withBrokerNamespace(choice: MetricsChoice, { brokerNamespace: namespace }: InitFlags): MetricsChoice {
  const { metrics } = choice;
  if (namespace === undefined) return choice;
  if (metrics?.source !== 'Prometheus') throw new UsageError('--broker-namespace goes with --preset and --queue.');
  return { ...choice, metrics: { ...metrics, broker: { namespace, ...metrics.broker } } };
}

async function foundMetrics(
  client: KubeClient,
  target: Target,
  flags: InitFlags,
  progress: Progress,
): Promise<MetricsChoice> {
  const { port, path, queue } = flags;
  const pods = await readyPods(client, target, MOST_PODS);
  const options = { place: { port, path }, queue, isThorough: true, onProgress: progress };
  const { outcome, metrics, message } = await inspect(proxyAccess(client, client.namespace), pods, options);
  if (outcome === 'found') return { metrics, origin: message };
  if (outcome === 'queues' && queue !== undefined) throw new UsageError(message);
  const hasLooked = pods.length > 0 && outcome !== 'denied';
  const why = pods.length > 0 ? message : `${target.ref.kind} ${target.ref.name} has no ready pod to look at.`;
  // What an HPA holds is worth carrying over even where no pod can be looked at.
  if (queue !== undefined || (!hasLooked && (flags.fromHpa ?? flags.keda) === undefined))
    throw new Error(`${why} ${CURE}`);
  return { metrics: (port ?? path) ? given({ port, path }) : undefined, warning: `${UNNAMED} ${why}` };
}
