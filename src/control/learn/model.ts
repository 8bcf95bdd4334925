import { relativeWait, relativeWaitSlope } from '../../queueing/erlang.ts';
import { utilizationHolding } from '../../queueing/queue.ts';
import { occupancy, type Sample } from '../observe/sample.ts';
import type { Settings } from '../settings.ts';

/** The form of a pod's response curve. */
export interface Shape {
  servers: number;
  waitFactor: number;
}

export interface PodModel extends Shape {
  serviceSeconds: number;
}

/** A larger queue behaves as this one does, and takes longer to compute. */
const MOST_SERVERS = 20_000;
/** The formulas have a pole at a utilization of 1. */
export const NEARLY_FULL = 0.9999;

/** The requests a second that a fully busy pod serves. */
export const capacityOf = (model: PodModel) => model.servers / model.serviceSeconds;

export function serversPerQueue({ shared }: Settings, shape: Shape, pods: number): number {
  return shared ? Math.min(MOST_SERVERS, shape.servers * Math.max(1, Math.round(pods))) : shape.servers;
}

/** The model of this shape that gives the sample's latency at its load. The sample must hold requests. */
export function modelFrom(
  settings: Settings,
  shape: Shape,
  sample: Pick<Sample, 'load' | 'latency' | 'pods'>,
): PodModel {
  const { servers, waitFactor } = shape;
  if (!settings.timesTheWait) return { servers, waitFactor, serviceSeconds: sample.latency };
  const queueServers = serversPerQueue(settings, shape, sample.pods);
  const utilization = utilizationHolding(occupancy(sample) / servers, queueServers, waitFactor);
  return { servers, waitFactor, serviceSeconds: (utilization * servers) / sample.load || sample.latency };
}

/** By what share latency moves for a small share of change in service time: 1 when flat, and huge near saturation. */
export function sensitivity(settings: Settings, model: PodModel, { load, pods }: Sample): number {
  if (!settings.timesTheWait) return 1;
  const servers = serversPerQueue(settings, model, pods);
  const utilization = Math.min(load / capacityOf(model), NEARLY_FULL);
  const slowdown = 1 + model.waitFactor * relativeWait(servers, utilization);
  return 1 + (utilization * model.waitFactor * relativeWaitSlope(servers, utilization)) / slowdown;
}
