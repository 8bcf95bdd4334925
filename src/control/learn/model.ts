import { relativeWait, relativeWaitSlope } from '../../queueing/erlang.ts';
import { utilizationHolding } from '../../queueing/queue.ts';
import { occupancy, type Sample } from '../observe/sample.ts';
import type { Settings } from '../settings.ts';

/** The form of a pod's response curve. */
export interface Shape {
  servers: number;
  waitFactor: number;
  /** The time that a request spends on other services, holding no server, in service times. */
  delayRatio: number;
  /** As in a `Queue`. */
  batch: number;
}

export const PLAIN: Shape = { servers: 1, waitFactor: 1, delayRatio: 0, batch: 1 };

export interface PodModel extends Shape {
  serviceSeconds: number;
  /** The requests in a full batch, where that is known. */
  slots?: number;
  /** The direct measurement that the model comes from. Unset if it was fitted to latency. */
  witness?: 'CPU' | 'Workers';
}

/** A larger queue behaves as this one does, and takes longer to compute. */
const MOST_SERVERS = 20_000;
/** The formulas have a pole at a utilization of 1. */
export const NEARLY_FULL = 0.9999;

/** The requests a second that a fully busy pod serves. */
export const capacityOf = (model: PodModel) => (model.servers * model.batch) / model.serviceSeconds;

export const withCapacity = (model: PodModel, load: number): PodModel => ({
  ...model,
  serviceSeconds: (model.servers * model.batch) / load,
});

export const delayOf = (model: PodModel) => model.delayRatio * model.serviceSeconds;

/** A batch would only reach its capacity with endless slots, so it is full before that. */
export const fullUtilization = ({ slots, batch }: PodModel) => (slots ? slots / (batch + slots - 1) : 1);

export function serversPerQueue({ shared }: Pick<Settings, 'shared'>, shape: Shape, pods: number): number {
  return shared ? Math.min(MOST_SERVERS, shape.servers * Math.max(1, Math.round(pods))) : shape.servers;
}

/** R(U) in service times, for a queue of this many servers. */
export const slowdownAt = ({ delayRatio, waitFactor }: Shape, servers: number, utilization: number) =>
  1 + delayRatio + waitFactor * relativeWait(servers, utilization);

/** The model of this shape that gives the sample's latency at its load. The sample must hold requests. */
export function modelFrom(
  settings: Settings,
  shape: Shape,
  sample: Pick<Sample, 'load' | 'latency' | 'pods'>,
): PodModel {
  const { servers, waitFactor, delayRatio, batch } = shape;
  const idle = { servers, waitFactor, delayRatio, batch, serviceSeconds: sample.latency / (1 + delayRatio) };
  if (!settings.timesTheWait) return idle;
  const queueServers = serversPerQueue(settings, shape, sample.pods);
  // With a delay, the curve is that of a plain queue whose waits are that much smaller a part of the whole.
  const perServer = occupancy(sample) / (servers * batch * (1 + delayRatio));
  const utilization = utilizationHolding(perServer, queueServers, waitFactor / (1 + delayRatio));
  return utilization > 0 ? withCapacity(idle, sample.load / utilization) : idle;
}

/** By what share latency moves for a small share of change in service time: 1 when flat, and huge near saturation. */
export function sensitivity(settings: Settings, model: PodModel, { load, pods }: Sample): number {
  if (!settings.timesTheWait) return 1;
  const servers = serversPerQueue(settings, model, pods);
  const utilization = Math.min(load / capacityOf(model), NEARLY_FULL);
  const slowdown = slowdownAt(model, servers, utilization);
  return 1 + (utilization * model.waitFactor * relativeWaitSlope(servers, utilization)) / slowdown;
}
