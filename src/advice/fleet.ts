// How many pods of a given size a policy would run, by the controller's own sizing.
import { capacityOf, PLAIN, type PodModel } from '../control/learn/model.ts';
import { bandOf } from '../control/size/band.ts';
import { atKneeOf, wholePods } from '../control/size/need.ts';
import { resourceOf, targetOf } from '../policy/baseline.ts';
import { responseTime } from '../queueing/queue.ts';
import { clamp } from '../queueing/solve.ts';
import { type PodSize, type Service, usableCores } from './service.ts';

export interface Fleet {
  pods: number;
  /** The model's mean. */
  responseSeconds: number;
  /** The requests that each pod has under way, without those that wait. */
  underWay: number;
}

/** A fleet for each rate. It may be over `maxReplicas`, unless `mostPods` says otherwise. */
export function fleetsOf(service: Service, size: PodSize, rates: number[], mostPods = Infinity): Fleet[] {
  const { settings, status, cpuSeconds } = service;
  const reserved = { cores: size.request, cpuSeconds };
  const bandFor = (model: PodModel) => bandOf(settings, model, 1, { reserved, trusted: 1 });
  const band = bandFor(modelAt(service, size));
  // A new request changes the processes that the policy assumes, but only a new limit changes how the pod serves.
  const model = modelAt(service, { ...service.size, limit: size.limit });
  const { queue } = bandFor(model);
  const fewest = Math.max(settings.spec.minReplicas, status.schedule?.active ? status.schedule.minReplicas : 0);
  return rates.map((rate) => {
    const { aim } = atKneeOf(settings, band, { level: rate, expected: rate, skew: 1, stuck: 0, startCold: false });
    const pods = Math.min(mostPods, Math.max(aim, fewest, ...baselineSizes(service, size, rate)));
    return {
      pods,
      responseSeconds: responseTime(queue, rate / pods / capacityOf(model)),
      underWay: (rate / pods) * (model.serviceSeconds + queue.delaySeconds),
    };
  });
}

/**
 * Servers that share too few cores are slowed in proportion, but only in the part of a request that is CPU. A pool with
 * more workers than cores may gain from a higher limit too, but that is not counted on.
 */
function modelAt(service: Service, size: PodSize): PodModel {
  const { queue, cpuSeconds, mostCores, oneThread } = service;
  const [before, after] = [usableCores(oneThread, service.size), usableCores(oneThread, size)];
  const { serviceSeconds, delaySeconds, waitFactor } = queue;
  const same = { ...PLAIN, servers: queue.servers, serviceSeconds, waitFactor };
  if (after === before || (after > before && queue.servers > Math.ceil(before)))
    return { ...same, delayRatio: delaySeconds / serviceSeconds };

  const isWidened = queue.servers === Math.ceil(before) && mostCores > queue.servers;
  const servers = Math.min(Math.ceil(after), isWidened ? Math.ceil(mostCores) : queue.servers);
  const [stretch, newStretch] = [Math.max(1, queue.servers / before), Math.max(1, servers / after)];
  const onCpu = Math.min(serviceSeconds, cpuSeconds * stretch);
  const seconds = serviceSeconds + onCpu * (newStretch / stretch - 1);
  return { ...same, servers, serviceSeconds: seconds, delayRatio: delaySeconds / seconds };
}

/** What each of the baseline's metrics would ask for. One that is not a share of the CPU request is taken to stay as it is. */
function baselineSizes(service: Service, { request }: PodSize, rate: number): number[] {
  const { settings, status, cpuSeconds, sidecarCores, rates, container } = service;
  return settings.baseline.map((metric) => {
    const { type, amount } = targetOf(metric);
    const only = metric.containerResource?.container;
    if (resourceOf(metric) !== 'cpu' || type !== 'Utilization' || (only ?? container) !== container)
      return status.baseline?.replicas ?? 0;
    const share = amount / 100;
    if (only) return wholePods((rate * cpuSeconds) / (share * request));
    const cores = rate * (cpuSeconds + sidecarUse(service, share) / rates.now);
    return wholePods(cores / (share * (request + sidecarCores)));
  });
}

/** Status lacks the sidecars' use. They are taken to be at the baseline's target, as far as its present size allows. */
function sidecarUse({ status, size, sidecarCores, cpuSeconds, rates }: Service, share: number): number {
  if (sidecarCores === 0) return 0;
  const { readyReplicas = 1, baseline: { replicas = readyReplicas } = {} } = status;
  const leftBy = (pods: number) => Math.max(0, pods * share * (size.request + sidecarCores) - rates.now * cpuSeconds);
  return clamp(readyReplicas * share * sidecarCores, leftBy(replicas - 1), leftBy(replicas));
}
