import { responseTime, sharedCores } from '../../queueing/queue.ts';
import { occupancy } from '../observe/sample.ts';
import type { Settings } from '../settings.ts';
import { HALF_AGAIN, SLIGHT } from '../statistics.ts';
import type { Knowledge } from './learn.ts';
import { capacityOf, NEARLY_FULL, PLAIN, type PodModel } from './model.ts';
import { isThreadsOwnTimer } from './suspicion.ts';
import { hasPassedOne, workersOf } from './workers.ts';

/** The workers of a pod whose timer has been found to miss the wait, where the policy leaves that to be found. */
export function hiddenWorkers(settings: Settings, knowledge: Knowledge): number | undefined {
  const { usage, workers, suspicion, seesScrapes } = knowledge;
  if (settings.measures !== 'Auto') return undefined;
  const found = suspicion.pinned
    ? Math.ceil(occupancy(suspicion.pinned) - SLIGHT)
    : workersOf(workers, suspicion.mostTimed);
  // One thread is taken to block until it is seen to await, unless scrapes would show the queue before it.
  const mayBeOne = (settings.oneThread && !seesScrapes) || (usage && isThreadsOwnTimer(usage));
  const mostTimed = Math.max(suspicion.mostTimed, usage?.held ?? 0);
  return found ?? (mayBeOne && !hasPassedOne(workers) && mostTimed < 1 + SLIGHT ? 1 : undefined);
}

/** The busiest of the resources whose use is measured outright, and not read off latency. */
export function measuredModel(settings: Settings, knowledge: Knowledge): PodModel | undefined {
  const [cpu, pool] = [cpuModel(knowledge), poolModel(settings, knowledge)];
  // Workers that compute are the CPU, and the count of them is the more exact.
  return cpu && !(pool && capacityOf(pool) < (1 + SLIGHT) * capacityOf(cpu)) ? cpu : pool;
}

function poolModel(settings: Settings, knowledge: Knowledge): PodModel | undefined {
  const { usage } = knowledge;
  const servers = hiddenWorkers(settings, knowledge);
  if (!usage || !servers) return undefined;
  return { ...PLAIN, servers, serviceSeconds: usage.held / usage.load, witness: 'Workers' };
}

/** Requests share the cores, and the rest of their latency is a delay. */
function cpuModel({ usage, usableCores, suspicion }: Knowledge): PodModel | undefined {
  if (!usage?.cores || !usableCores) return undefined;
  const queue = sharedCores(usage.cores / usage.load, usableCores);
  const atCores = responseTime(queue, Math.min(NEARLY_FULL, usage.cores / usableCores));
  const latency = usage.held / usage.load;
  // Until a quota is spent, requests hardly wait, so the lowest latency seen is the better guide there.
  const idle = usableCores < 1 ? Math.min(latency, suspicion.quickest ?? 0) : 0;
  const delaySeconds = Math.max(0, latency - atCores, idle - queue.serviceSeconds);
  return { ...PLAIN, ...queue, delayRatio: delaySeconds / queue.serviceSeconds, witness: 'CPU' };
}

/** The model to size by. Latency overrules a measured resource only once it shows a busier one beyond doubt. */
export function busiestModel(settings: Settings, knowledge: Knowledge, fitted: PodModel): PodModel {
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
