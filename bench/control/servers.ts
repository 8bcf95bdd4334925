// The kinds of server that people run, each against the best of three peers tuned in hindsight.
import { hpa } from '../../src/simulation/autoscalers/hpa.ts';
import { keda } from '../../src/simulation/autoscalers/keda.ts';
import { kpa } from '../../src/simulation/autoscalers/kpa.ts';
import { completeService, fullRate, runningAt } from '../../src/simulation/service.ts';
import { fitTrace } from './cases.ts';
import { BOUNDS, knee, run, tune } from './contenders.ts';

/** The timer is the server's own, and its page is on the port that takes the requests. */
export const OWN_PAGE = { timer: 'inside', scrapesWait: true };

/** `pods` is the size at which the trace's peak is at the knee. Without a `preset`, the policy names a metric. */
export const SERVERS = {
  Node: {
    ...{ preset: 'prom-client', pods: 10, serviceSeconds: 0.02, servers: 1, delaySeconds: 0.04 },
    ...{ ...OWN_PAGE, cpu: { cores: 1 }, startupSeconds: 20 },
  },
  'Sync workers': {
    ...{ pods: 12, serviceSeconds: 0.12, servers: 5 },
    ...{ ...OWN_PAGE, cpu: { cores: 0.6, limit: 1 }, startupSeconds: 20 },
  },
  'Cold JVM': {
    ...{ preset: 'spring', pods: 12, serviceSeconds: 0.05, servers: 2, slots: 200, delaySeconds: 0.03 },
    ...{ ...OWN_PAGE, cpu: { cores: 2, limit: 2 }, startupSeconds: 45, warmupSeconds: 120, coldSlowdown: 3 },
  },
  'LLM batches': {
    ...{ preset: 'vllm', pods: 20, serviceSeconds: 12, servers: 1, batch: 32, slots: 64, balancer: 'least-request' },
    ...{ cpu: { cores: 1, limit: 8 }, startupSeconds: 100, timeoutSeconds: 300 },
  },
  'Drifting async API': {
    ...{ preset: 'opentelemetry', pods: 8, serviceSeconds: 0.03, servers: 2, slots: 1000, delaySeconds: 0.08 },
    ...{ timer: 'inside', cpu: { cores: 2, limit: 2 }, startupSeconds: 30, drift: { work: 0.1, delay: 0.25 } },
  },
  'Sync workers, page on its own port': {
    ...{ pods: 12, serviceSeconds: 0.12, servers: 5 },
    ...{ timer: 'inside', cpu: { cores: 0.6, limit: 1 }, startupSeconds: 20 },
  },
};

export const SERVER_TRACES = ['worldcup98-semifinal', 'azure-llm23-conv', 'clarknet95-day', 'daily', 'crowd', 'noisy'];

/** Each peer at a target that keeps pods this share of full. */
export function peersOf(service) {
  const complete = completeService(service);
  const loadAt = (share) => share * fullRate(complete);
  // Knative counts the requests that wait too, so its target is given room for a queue.
  const inFlightAt = (share) =>
    runningAt(complete, loadAt(share)) + (complete.batch > 1 ? 0 : share ** 2 / (1 - share));
  return {
    HPA: (share) => hpa(share, BOUNDS),
    KEDA: (share) => keda(loadAt(share), BOUNDS),
    KPA: (share) => kpa(inFlightAt(share), BOUNDS),
  };
}

export const policyFor = ({ preset }) => (preset ? { metrics: { preset } } : {});

/** kneescaler with and without CPU, each beside the cheapest peer that is no slower. */
export function raceServer({ trace: shape, service, seed }) {
  const trace = fitTrace(shape, service);
  const runs = new Map();
  const peerAt = (name, make) => (percent) => {
    const key = `${name} ${percent}`;
    if (!runs.has(key)) runs.set(key, { name, ...run({ trace, service, seed }, make(percent / 100)).summary });
    return runs.get(key);
  };
  const duel = (cpu) => {
    const ours = run({ trace, service: { ...service, cpu }, seed }, knee(policyFor(service))).summary;
    const tuned = Object.entries(peersOf(service)).map(([name, make]) => tune(peerAt(name, make), ours.slowShare));
    const met = tuned.filter(({ isAsQuick }) => isAsQuick);
    return { ours, tuned: (met.length > 0 ? met : tuned).reduce((a, b) => (b.podHours < a.podHours ? b : a)) };
  };
  return { withCpu: duel(service.cpu), withoutCpu: duel(undefined) };
}
