// The queues that a ScaledObject's triggers read, and how a policy reads the same ones.
import { type AutoscalerObject, SCALED_OBJECTS, targetRefOf } from '../kube/autoscalers.ts';
import { targetKey } from '../kube/cached.ts';
import type { KubeClient } from '../kube/client.ts';
import { type Incumbent, incumbentScaledObject } from '../kube/incumbent.ts';
import { pathOf } from '../kube/paths.ts';
import type { QueuePresetName } from '../policy/presets.ts';
import type { PolicySpecInput } from '../policy/spec.ts';

type Metadata = Record<string, string | undefined>;

interface QueueTrigger {
  type: string;
  preset: QueuePresetName;
  /** Unset where the trigger has a pattern, or takes the name from the pods' environment. */
  queue: string | undefined;
  /** By the exporter's label: what tells the queue from others of its name. */
  within?: Metadata;
}

const kafka = ({ consumerGroup, topic }: Metadata) =>
  ({ preset: 'kafka', queue: consumerGroup, within: { topic: topic?.includes(',') ? undefined : topic } }) as const;

const READERS = new Map<string | undefined, (metadata: Metadata) => Omit<QueueTrigger, 'type'>>([
  [
    'rabbitmq',
    ({ queueName, useRegex = '', vhostName }) => ({
      preset: 'rabbitmq',
      queue: /^(1|t|true)$/i.test(useRegex) ? undefined : queueName,
      within: { vhost: vhostName },
    }),
  ],
  ['kafka', kafka],
  ['apache-kafka', kafka],
  ['aws-sqs-queue', ({ queueURL }) => ({ preset: 'sqs', queue: queueURL?.split('/').at(-1) })],
  ['nats-jetstream', ({ consumer, stream }) => ({ preset: 'nats', queue: consumer, within: { stream_name: stream } })],
  [
    'redis-streams',
    ({ consumerGroup, stream }) => ({ preset: 'redis-stream', queue: consumerGroup, within: { stream } }),
  ],
]);

/** An autoscaler, with those of its triggers that read a queue for which there is a preset. */
export type QueueIncumbent = Incumbent & { queueTriggers?: QueueTrigger[] };

export function withQueueTriggers(object: AutoscalerObject): QueueIncumbent {
  const queueTriggers = (object.spec.triggers ?? []).flatMap(({ type = '', metadata = {} }) => {
    const read = READERS.get(type);
    return read ? { type, ...read(metadata) } : [];
  });
  return { ...incumbentScaledObject(object), queueTriggers };
}

/** The ScaledObjects that read a queue, by their target's key. KEDA need not be installed, nor its objects readable. */
export async function queueScalersIn(client: KubeClient, namespace?: string): Promise<Map<string, QueueIncumbent>> {
  const objects = await client.list<AutoscalerObject>(pathOf(SCALED_OBJECTS, namespace)).catch(() => []);
  const entries = objects.map(
    (each) => [targetKey(each.metadata.namespace, targetRefOf(each.spec)), withQueueTriggers(each)] as const,
  );
  return new Map(entries.filter(([, { queueTriggers }]) => queueTriggers?.length));
}

interface TriggeredQueue {
  metrics: NonNullable<PolicySpecInput['metrics']>;
  origin: string;
}

/** How a policy reads the triggers' only queue, or the `chosen` one; or else why it cannot tell which. */
export function triggeredQueue(incumbent?: QueueIncumbent, chosen?: string): TriggeredQueue | string | undefined {
  const { queueTriggers = [], through } = incumbent ?? {};
  // Two triggers may read one queue, as by its length and by its rate.
  const all = [...new Map(queueTriggers.map((each) => [JSON.stringify(each), each])).values()];
  if (all.length === 0) return undefined;
  const owner = `ScaledObject ${through?.name}`;
  const named = all.filter(({ queue }) => queue === chosen);
  const [only, ...rivals] = chosen === undefined ? all : named.length > 0 ? named : all.filter(({ queue }) => !queue);
  const queue = chosen ?? only?.queue;
  if (!only || rivals.length > 0 || !queue) {
    const names = all.map(({ type, queue }) => `${queue || 'a queue that it does not name'} (${type})`);
    return `${owner} reads ${names.join(', ')}. A policy reads one queue.`;
  }
  const matchers = Object.entries(only.within ?? {}).flatMap(([label, value]) => (value ? { label, value } : []));
  return {
    metrics: { source: 'Prometheus', preset: only.preset, queue, ...(matchers.length > 0 && { broker: { matchers } }) },
    origin: `The queue of the ${only.type} trigger of ${owner}.`,
  };
}
