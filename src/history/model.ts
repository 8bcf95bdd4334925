import { relativeWait } from '../queueing/erlang.ts';
import { arrangeQueues, type QueueSharing } from '../queueing/queue.ts';

/** A pod's response curve. */
export interface Model {
  serviceSeconds: number;
  serversPerPod: number;
  waitFactor: number;
  sharing: QueueSharing;
  /** As in a `Queue`. */
  delaySeconds: number;
  batch: number;
}

const NEARLY_SATURATED = 0.999;

export const utilizationOf = ({ serviceSeconds, serversPerPod, batch }: Model, perPod: number) =>
  (perPod * serviceSeconds) / (serversPerPod * batch);

export function serversPerQueue({ serversPerPod, sharing }: Model, pods: number): number {
  return arrangeQueues(Math.max(1, Math.round(pods)), serversPerPod, sharing).servers;
}

export const idleLatency = ({ serviceSeconds, delaySeconds }: Model) => serviceSeconds + delaySeconds;

export function latencyAt(model: Model, utilization: number, pods: number): number {
  return (
    idleLatency(model) +
    model.serviceSeconds * model.waitFactor * relativeWait(serversPerQueue(model, pods), utilization)
  );
}

export const modelLatency = (model: Model, perPod: number, pods: number) =>
  latencyAt(model, Math.min(NEARLY_SATURATED, utilizationOf(model, perPod)), pods);
