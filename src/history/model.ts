import { capacityOf, delayOf, type PodModel, serversPerQueue, slowdownAt } from '../control/learn/model.ts';

/** The controller's model of a pod, and whether the pods share one queue. */
export interface Model extends PodModel {
  shared: boolean;
}

const NEARLY_SATURATED = 0.999;

export const utilizationOf = (model: Model, perPod: number) => perPod / capacityOf(model);

export const idleLatency = (model: Model) => model.serviceSeconds + delayOf(model);

export const latencyAt = (model: Model, utilization: number, pods: number) =>
  model.serviceSeconds * slowdownAt(model, serversAt(model, pods), utilization);

export const modelLatency = (model: Model, perPod: number, pods: number) =>
  latencyAt(model, Math.min(NEARLY_SATURATED, utilizationOf(model, perPod)), pods);

/** The servers behind one queue, at this many pods. */
export const serversAt = (model: Model, pods: number) => serversPerQueue(model, model, pods);
