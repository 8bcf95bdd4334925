import { clairvoyant } from '../../src/simulation/autoscalers/clairvoyant.ts';
import { keda } from '../../src/simulation/autoscalers/keda.ts';
import { kpa } from '../../src/simulation/autoscalers/kpa.ts';
import { VARIATIONS } from '../../src/simulation/service.ts';
import { fitTrace } from './cases.ts';
import { BOUNDS, knee, run, tune, underHpa } from './contenders.ts';

/** kneescaler and the HPA that is tuned to it, with the same arrivals. */
export function duel({ trace, service, seed, policy = {} }) {
  const ours = run({ trace, service, seed }, knee(policy)).summary;
  return { ours, tuned: tune((percent) => underHpa({ trace, service, seed }, percent), ours.slowShare) };
}

/** Every contender on one trace and service, with the same arrivals. */
export function race({ trace: shape, smooth, service, seed }) {
  const trace = fitTrace(shape, service);
  const summaryOf = (autoscaler) => run({ trace, service, seed }, autoscaler).summary;
  const { ours, tuned } = duel({ trace, service, seed });

  const { serviceSeconds, servers, distribution = 'exponential' } = service;
  const variation = VARIATIONS[distribution];
  // KEDA is aimed at the utilization that suited HPA, and KPA at its default share of the true servers.
  const load = ((tuned.percent / 100) * servers) / serviceSeconds;
  return {
    ours,
    tuned,
    given: smooth ? summaryOf(knee({ model: { type: 'M/M/m', serversPerPod: servers, variation } })) : undefined,
    keda: summaryOf(keda(load, BOUNDS)),
    kpa: summaryOf(kpa(0.7 * servers, BOUNDS)),
    clairvoyant: summaryOf(clairvoyant(trace, service, BOUNDS)),
  };
}
