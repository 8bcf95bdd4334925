import type { Place } from '../metrics/pods/endpoint.ts';
import type { ServingPod } from '../metrics/source.ts';
import { metricsSchema, namesItsMetric, readsQueue } from '../policy/metrics.ts';
import type { PolicySpecInput } from '../policy/spec.ts';
import type { PacedClient } from './client.ts';
import { inspect } from './inspect.ts';
import type { Subject } from './inventory.ts';
import { triggeredQueue } from './keda.ts';
import { proxyAccess } from './proxy-access.ts';

/** How a policy would read a workload. */
export interface Recognised {
  metrics?: PolicySpecInput['metrics'];
  /** Other metrics would do as well, so a new policy leaves the choice to the operator. */
  isTied?: boolean;
  /** Why the scan cannot read those itself. */
  unread?: string;
  /** Its pods' pages could not be read, so it is not known what a policy would find on them. */
  hasFailed?: boolean;
  /** Its pods take jobs from a queue, even if it is not known which. */
  isWorker?: boolean;
}

const ON_A_BROKER = 'Its backlog is on a broker, which a scan does not read. A Recommend policy can.';

const IN_PROMETHEUS = 'Its policy reads Prometheus, and its pods show no metric that could stand in.';

/** It goes by the workload's own policy. Where that leaves it open, it goes as `init` does: by KEDA's trigger, and then by a pod's pages. */
export async function recognise(
  client: PacedClient,
  { namespace, incumbent, policy }: Subject,
  pods: readonly ServingPod[],
): Promise<Recognised> {
  const own = policy?.metrics && metricsSchema.safeParse(policy.metrics).data;
  if (own?.source === 'Prometheus' && readsQueue(own)) return { metrics: own, unread: ON_A_BROKER, isWorker: true };
  if (own?.source === 'Pods' && namesItsMetric(own) && pods[0]) return { metrics: own, isWorker: readsQueue(own) };
  const triggered = policy ? undefined : triggeredQueue(incumbent);
  if (typeof triggered === 'object') return { metrics: triggered.metrics, unread: ON_A_BROKER, isWorker: true };
  const seen = await lookAtPods(client, namespace, pods, own?.source === 'Pods' ? own : undefined);
  if (seen.metrics && own?.source === 'Pods') {
    const latency = own.latency && { latency: { ...own.latency, ...seen.metrics.latency } };
    return { ...seen, metrics: { ...own, ...seen.metrics, ...latency } };
  }
  if (seen.metrics) return seen;
  if (own?.source === 'Prometheus') return { metrics: own, unread: IN_PROMETHEUS };
  return triggered ? { unread: triggered, isWorker: true } : seen;
}

async function lookAtPods(
  client: PacedClient,
  namespace: string,
  pods: readonly ServingPod[],
  place?: Place,
): Promise<Recognised> {
  const { outcome, metrics, message } = await inspect(proxyAccess(client, namespace), pods, { place });
  if (metrics) return { metrics, isWorker: readsQueue(metrics), isTied: outcome === 'tied' };
  if (client.signal.aborted) return { unread: 'The scan was stopped first.', hasFailed: true };
  if (outcome === 'nothing') return { unread: pods.length > 0 ? 'Its pods show no latency metric.' : message };
  return { unread: message, isWorker: outcome === 'queues', hasFailed: outcome !== 'queues' };
}

/** Whether the scan reads the workload's pods. */
export const isScraped = ({ metrics, unread }: Recognised) => metrics !== undefined && unread === undefined;
