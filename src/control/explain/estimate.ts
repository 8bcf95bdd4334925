import { arrangeQueues, describeQueues, responseTime } from '../../queueing/queue.ts';
import { kneeRegion, zoneOf } from '../../queueing/region.ts';
import type { Estimate } from '../decision.ts';
import { NEARLY_FULL } from '../learn/model.ts';
import type { Band } from '../size/band.ts';
import type { Situation } from '../size/situation.ts';

/** The situation as it is reported. */
export function estimateOf(situation: Situation): Estimate {
  const { settings, seen, trial, knowledge, demand, latest, model, band, need } = situation;
  const { queue, region, method } = band;
  const { queues } = arrangeQueues(Math.max(seen.cluster.ready, latest.pods), model.servers, settings.spec.model.queue);
  const utilization = Math.min(1, situation.utilization);
  return {
    utilization,
    region,
    method,
    zone: zoneOf(utilization, region),
    model: describeQueues(queues, queue.servers, settings.spec.model.variation),
    serversPerPod: model.servers,
    serversPerQueue: queue.servers,
    waitFactor: model.waitFactor,
    serviceSeconds: model.serviceSeconds,
    responseSeconds: settings.timesTheWait ? latest.latency : responseTime(queue, Math.min(utilization, NEARLY_FULL)),
    throughput: trial ? latest.served : demand.level,
    plannedThroughput: need.plannedRate,
    confidence: knowledge.fit.confidence,
    flowControl: flowControlOf(band, model.servers),
  };
}

/** By Little's law. A full pod at the limit answers in about Q's response time. */
function flowControlOf({ queue, region }: Band, serversPerPod: number): Estimate['flowControl'] {
  const slowdown = (utilization: number) => responseTime(queue, utilization) / queue.serviceSeconds;
  const { v } = kneeRegion({ ...queue, method: 'Power' });
  return {
    window: serversPerPod * v * slowdown(v),
    limit: Math.ceil(serversPerPod * slowdown(Math.min(region.q, NEARLY_FULL))),
  };
}
