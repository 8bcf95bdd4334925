import { percentilesOf } from '../../src/local/percentiles.ts';
import { hpa } from '../../src/simulation/autoscalers/hpa.ts';
import { kneeAutoscaler } from '../../src/simulation/autoscalers/knee.ts';
import { simulate } from '../../src/simulation/simulate.ts';
import { type Contender, type Course, MAX_REPLICAS, policyOf, STARTUP_SECONDS, TIMEOUT_SECONDS } from './cases.ts';

const SEEDS = 9;

/** The same course in the simulator, with pods that serve `capacity` requests a second: the median over seeds. */
export function simulated(
  { service, rates, scored, initialReplicas }: Course,
  { target }: Contender,
  capacity: number,
) {
  const { workers, callSeconds, cpu, preset } = service;
  const pods = workers
    ? { servers: workers, serviceSeconds: workers / capacity }
    : { serviceSeconds: 1 / capacity, delaySeconds: callSeconds, distribution: 'constant' };
  const shown = { timer: 'inside', scrapesWait: true, cpu: { cores: cpu.request, limit: cpu.limit } };
  const runs = Array.from({ length: SEEDS }, (_, seed) =>
    simulate({
      trace: { bucketSeconds: 1, rates },
      service: { ...pods, ...shown, startupSeconds: STARTUP_SECONDS, timeoutSeconds: TIMEOUT_SECONDS },
      autoscaler: target ? hpa(target / 100, { maxReplicas: MAX_REPLICAS }) : kneeAutoscaler(policyOf('twin', preset)),
      skipSeconds: scored.from,
      initialReplicas,
      seed,
    }),
  ).map(({ summary }) => summary);
  const median = (values: number[]) => percentilesOf(values).p50;
  return {
    podSeconds: median(runs.map(({ podHours }) => Math.round(podHours * 3600))),
    p99: median(runs.map(({ latency }) => latency.p99)),
  };
}
