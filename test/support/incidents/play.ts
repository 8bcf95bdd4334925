import { createScaler } from '../../../src/index.ts';
import { hpaController, proposeForCpu } from '../../../src/simulation/autoscalers/hpa.ts';
import { observerFor } from '../../../src/simulation/observer.ts';
import { simulate } from '../../../src/simulation/simulate.ts';
import { minimalPolicy } from '../policies.ts';
import { usualRate } from './services.ts';

const BUCKET_SECONDS = 10;

/** `seconds` of an incident on a service whose usual load is `rate`. */
export function scenarioOf(
  service,
  { load = (_time) => 1, ...troubles },
  { seconds, seed, rate = usualRate(service) },
) {
  const rates = Array.from({ length: seconds / BUCKET_SECONDS }, (_, at) => load(at * BUCKET_SECONDS) * rate);
  return { trace: { bucketSeconds: BUCKET_SECONDS, rates }, service: { ...service, ...troubles }, seed };
}

/** An HPA at 70% that sees exactly how busy the pods are, with no lag, and so is harder to beat than a real one. */
export const promptHpa = () =>
  hpaController('HPA', { maxReplicas: 500 }, ({ replicas, pods, readyPods, busyShare }) =>
    proposeForCpu({ replicas, target: 0.7, busyShare, counted: readyPods, unready: pods - readyPods, missing: 0 }),
  );

/** An observation with no more than docs/library.md asks for. */
export function withTotalsOnly({ pendingPods, cpu, traffic, ...observation }) {
  const { perPod, buckets, failuresTimed, ...totals } = traffic;
  return { ...observation, traffic: totals };
}

/** Simulates a scenario under the real controller, and gives what it was told and what it decided at each step. */
export function recordSteps(scenario, { policy = {}, learned = undefined, alter = (seen, _reading) => seen } = {}) {
  const scaler = createScaler(minimalPolicy(policy), { learned });
  const observationOf = observerFor(scaler.spec);
  const steps = [];
  const decide = (reading) => {
    const seen = alter(observationOf(reading), reading);
    const decision = scaler.step(seen);
    steps.push({ ...seen, decision });
    return { replicas: decision.replicas };
  };
  simulate({ ...scenario, autoscaler: { name: 'kneescaler', periodSeconds: 5, decide } });
  return steps;
}

export const peakOf = (steps) => Math.max(...steps.map(({ decision }) => decision.replicas));
