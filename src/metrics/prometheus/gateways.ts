import type { Traffic } from '../../control/observation.ts';
import type { Gateway } from '../../policy/presets/preset.ts';
import { ReadError } from '../problem.ts';
import type { ReadRequest } from '../source.ts';
import { scaled } from '../totals.ts';
import type { Counters } from './counter-index.ts';
import { gatewayOwners, scraped } from './ownership.ts';
import { NO_ROWS, type Row, unpack } from './rows.ts';
import type { Stream } from './streams.ts';

/** The rows that each of the gateway's pods has for the target. */
export function gatewayRows({ byOwner }: Counters, request: ReadRequest, gateway: Gateway): Map<string, Row[]> {
  const rows = gatewayOwners(request).flatMap((owner) => unpack(byOwner.get(owner) ?? NO_ROWS));
  if (gateway.names?.areRules && !request.metrics.routes) {
    const rules = [...new Set(rows.map(({ labels }) => scraped(labels, gateway.label)))].sort();
    if (rules.length > 1) {
      const fault = `The route has several rules or backends, which may lead to other Services: ${rules.slice(0, 8).join(', ')}`;
      throw new ReadError('RouteUnclear', `${fault}. List the target's in metrics.routes, in place of service.`);
    }
  }
  return Map.groupBy(rows, ({ labels }) => labels.instance ?? '');
}

export function failingGateways({ down }: Counters, answering: Map<string, Stream[]>): number {
  const jobs = new Set([...answering.values()].flat().map(({ job }) => job));
  const failing = down.filter(({ job, instance = '' }) => jobs.has(job) && !answering.has(instance));
  return new Set(failing.map(({ instance }) => instance)).size;
}

/**
 * Each gateway pod sees a share of every backend's requests, so missing one is like missing that share of the
 * workload's pods. Totals cover one pod at least, and `sampledPods` then says how much is missing.
 */
export function asShareOfPods(traffic: Traffic, share: number, readyPods: number): Traffic {
  const pods = Math.max(1, readyPods) * share;
  if (pods >= 1) return { ...traffic, pods };
  const { inFlight } = traffic;
  return { ...scaled(traffic, 1 / pods), pods: 1, sampledPods: 1 / share, inFlight: inFlight && inFlight / pods };
}
