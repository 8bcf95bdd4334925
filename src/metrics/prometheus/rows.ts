import type { Traffic } from '../../control/observation.ts';
import type { ReadRequest } from '../source.ts';
import type { Counters, Row } from './counter-query.ts';
import { podOwner, relayedPodOwner, serviceOwner } from './ownership.ts';
import type { Stream } from './streams.ts';

/** The rows of each of the target's ready pods. */
export function podRows({ byOwner }: Counters, { namespace, pods }: ReadRequest): Map<string, Row[]> {
  const under = (owner: typeof podOwner) =>
    new Map(pods.map(({ name }) => [name, byOwner.get(owner(namespace, name)) ?? []]));
  const hasSeries = (rows: Map<string, Row[]>) => [...rows.values()].flat().some(({ part }) => part === 'time');
  const direct = under(podOwner);
  if (hasSeries(direct)) return direct;
  const relayed = under(relayedPodOwner);
  return hasSeries(relayed) ? relayed : direct;
}

/** The rows that each of the gateway's pods has for the target's Service. */
export function gatewayRows({ byOwner }: Counters, request: ReadRequest): Map<string, Row[]> {
  return Map.groupBy(byOwner.get(serviceOwner(request)) ?? [], ({ labels }) => labels.instance ?? '');
}

export function failingGateways({ down }: Counters, answering: Map<string, Stream[]>): number {
  const jobs = new Set([...answering.values()].flat().map(({ job }) => job));
  const failing = down.filter(({ labels }) => jobs.has(labels.job) && !answering.has(labels.instance ?? ''));
  return new Set(failing.map(({ labels }) => labels.instance)).size;
}

/**
 * Each gateway pod sees a share of every backend's requests, so missing one is like missing that share of the
 * workload's pods. Totals cover one pod at least.
 */
export function asShareOfPods(traffic: Traffic, share: number, readyPods: number): Traffic {
  const pods = Math.max(1, readyPods) * share;
  const scale = Math.max(1, 1 / pods);
  const { seconds, requests, latencySeconds, errors = 0, inFlight, failuresTimed, buckets } = traffic;
  return {
    seconds,
    pods: Math.max(1, pods),
    requests: requests * scale,
    latencySeconds: latencySeconds * scale,
    errors: errors * scale,
    ...(failuresTimed && { failuresTimed }),
    ...(buckets && { buckets: buckets.map(([bound, count]) => [bound, count * scale] as const) }),
    ...(inFlight !== undefined && { inFlight: inFlight * scale }),
  };
}
