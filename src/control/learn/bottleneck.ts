import { responseTime, sharedCores } from '../../queueing/queue.ts';
import { merge, occupancy, type Sample } from '../observe/sample.ts';
import type { Settings } from '../settings.ts';
import { HALF_AGAIN, SLIGHT } from '../statistics.ts';
import { fittedModel, shapeOf } from './fit.ts';
import type { Knowledge } from './learn.ts';
import { capacityOf, modelFrom, NEARLY_FULL, PLAIN, type PodModel, withCapacity } from './model.ts';
import { isThreadsOwnTimer } from './suspicion.ts';
import { hasPassedOne, workersOf } from './workers.ts';

/** The model of calm times: that of the busiest resource. */
export function calmModel(settings: Settings, knowledge: Knowledge, latest?: Sample): PodModel | undefined {
  const model = latencyModel(settings, knowledge, latest);
  return model && busiestModel(settings, knowledge, withinWhatWasSeen(model, knowledge));
}

/** The fitted model, or until a block has been learned, that of the latest samples. */
function latencyModel(settings: Settings, { fit, block, recalledSeconds }: Knowledge, latest?: Sample) {
  const fitted = fittedModel(settings, fit);
  if (fitted) return fitted;
  const shape = shapeOf(settings, fit);
  const sample = [merge(block), latest].find((each) => each && each.requests > 0);
  if (sample) return modelFrom(settings, shape, sample);
  return recalledSeconds === undefined ? undefined : { ...shape, serviceSeconds: recalledSeconds };
}

/**
 * Caps the model at what pods served when they were full. For a batch, that sets its slots and leaves its curve alone.
 */
function withinWhatWasSeen(model: PodModel, { saturation, proof, resources }: Knowledge): PodModel {
  const { largestBatch } = resources;
  if (model.batch > 1 && largestBatch?.isFull) return { ...model, slots: largestBatch.running };
  const most = saturation ? (1 + SLIGHT) * Math.max(saturation.load, proof?.load ?? 0) : Infinity;
  if (most >= capacityOf(model)) return model;
  return model.batch > 1
    ? { ...model, slots: (model.batch * most) / (capacityOf(model) - most) }
    : withCapacity(model, most);
}

export const countedWorkers = ({ resources, suspicion }: Knowledge) =>
  workersOf(resources.workers, suspicion.mostTimed);

/** The workers of a pod whose timer has been found to miss the wait, where the policy leaves that to be found. */
export function hiddenWorkers(settings: Settings, knowledge: Knowledge): number | undefined {
  const { suspicion } = knowledge;
  const { usage, workers, seesScrapes } = knowledge.resources;
  if (settings.measures !== 'Auto') return undefined;
  const found = suspicion.pinned ? Math.ceil(occupancy(suspicion.pinned) - SLIGHT) : countedWorkers(knowledge);
  // A one-thread server is assumed to serve one request at a time until its timer shows more. Where scrapes
  // measure its queue, no assumption is needed.
  const mayBeOne = (settings.oneThread && !seesScrapes) || (usage && isThreadsOwnTimer(usage));
  const mostTimed = Math.max(suspicion.mostTimed, usage?.held ?? 0);
  return found ?? (mayBeOne && !hasPassedOne(workers) && mostTimed < 1 + SLIGHT ? 1 : undefined);
}

/** The busiest of the resources whose use is measured outright, and not read off latency. */
export function measuredModel(settings: Settings, knowledge: Knowledge): PodModel | undefined {
  const [cpu, pool] = [cpuModel(knowledge), poolModel(settings, knowledge)];
  // CPU-bound workers and the CPU give about the same capacity, and then the count of workers is the more exact.
  return cpu && !(pool && capacityOf(pool) < (1 + SLIGHT) * capacityOf(cpu)) ? cpu : pool;
}

function poolModel(settings: Settings, knowledge: Knowledge): PodModel | undefined {
  const { usage } = knowledge.resources;
  const servers = hiddenWorkers(settings, knowledge);
  if (!usage || !servers) return undefined;
  return { ...PLAIN, servers, serviceSeconds: usage.held / usage.load, witness: 'Workers' };
}

/** Requests share the cores, and the rest of their latency is a delay. */
function cpuModel({ resources: { usage, usableCores }, suspicion }: Knowledge): PodModel | undefined {
  if (!usage?.cores || !usableCores) return undefined;
  const queue = sharedCores(usage.cores / usage.load, usableCores);
  const atCores = responseTime(queue, Math.min(NEARLY_FULL, usage.cores / usableCores));
  const latency = usage.held / usage.load;
  // Under a limit of less than a core, requests hardly wait until the quota runs out. The formula then overstates the
  // time at the cores, so the delay is taken from the lowest latency seen.
  const idle = usableCores < 1 ? Math.min(latency, suspicion.quickest ?? 0) : 0;
  const delaySeconds = Math.max(0, latency - atCores, idle - queue.serviceSeconds);
  return { ...PLAIN, ...queue, delayRatio: delaySeconds / queue.serviceSeconds, witness: 'CPU' };
}

/**
 * Chooses between the model from CPU or counted workers and the one fitted to latency. The fitted one wins if it has
 * less capacity, and either the policy states it or the evidence favours it.
 */
function busiestModel(settings: Settings, knowledge: Knowledge, fitted: PodModel): PodModel {
  const measured = measuredModel(settings, knowledge);
  if (!measured) return fitted;
  const hasBeenReached = (knowledge.proof?.load ?? 0) > (1 - SLIGHT) * capacityOf(measured);
  const isUpheld = settings.learnsServers && (knowledge.fit.agreement > 1 / 2 || hasBeenReached);
  if (capacityOf(fitted) < capacityOf(measured) && !isUpheld) return fitted;
  // The waits that the fit has seen are of this queue only if it has about as many servers.
  const isSameQueue = Math.abs(Math.log(fitted.servers / measured.servers)) < Math.log(HALF_AGAIN);
  return { ...measured, waitFactor: settings.waitFactor ?? (isSameQueue ? Math.max(1, fitted.waitFactor) : 1) };
}

/** A measured resource is certain in itself. What is in doubt is only whether another is busier. */
export const confidenceIn = ({ witness }: PodModel, { fit }: Knowledge) =>
  witness ? Math.max(fit.agreement, fit.confidence) : fit.confidence;
