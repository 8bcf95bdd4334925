import { describe, expect, it } from 'vitest';
import { kneeAutoscaler } from '../../../src/simulation/autoscalers/knee.ts';
import { simulate } from '../../../src/simulation/simulate.ts';
import { peakRate, sliceTrace } from '../../../src/simulation/trace.ts';
import { alterTraffic, IdealWorkload } from '../../support/ideal.ts';
import { INCIDENT_AT as AT, SITUATIONS, wave } from '../../support/incidents/catalogue.ts';
import { peakOf, promptHpa, recordSteps, scenarioOf } from '../../support/incidents/play.ts';
import { POOLS, usualRate } from '../../support/incidents/services.ts';
import { minimalPolicy } from '../../support/policies.ts';

const SECONDS_AFTER = 2400;
/** Callers are hurt in a half minute in which over 5% of their requests are slow. */
const HURT = { seconds: 30, share: 0.05 };

const service = POOLS['100 ms × 4'];

function caseOf(situation: string, service, seed: number) {
  const { preset = 'istio', ...incident } = SITUATIONS[situation](service);
  const scenario = scenarioOf(service, { load: wave, ...incident }, { seconds: AT + SECONDS_AFTER, seed });
  return { scenario, policy: { metrics: { preset } } };
}

function play(situation: string, alter = undefined) {
  const { scenario, policy } = caseOf(situation, service, 1);
  return recordSteps(scenario, { policy, alter });
}

function playBesideHpa({ situation, service, seed }) {
  const { scenario, policy } = caseOf(situation, service, seed);
  const [ours, peer] = [kneeAutoscaler(minimalPolicy(policy)), promptHpa()].map((autoscaler) => {
    const { summary, timeline } = simulate({ ...scenario, autoscaler, skipSeconds: AT, timelineSeconds: HURT.seconds });
    const hurt = timeline.filter(({ time, slowShare }) => time >= AT && slowShare > HURT.share);
    return { peak: summary.peakReplicas, hurtSeconds: HURT.seconds * hurt.length };
  });
  const peakLoad = peakRate(sliceTrace(scenario.trace, AT, SECONDS_AFTER)) / usualRate(service);
  return {
    peakRatio: ours.peak / Math.max(peer.peak, Math.ceil(service.pods * peakLoad)),
    longerHurtSeconds: ours.hurtSeconds - peer.hurtSeconds,
  };
}

const reasonsIn = (steps) => [
  ...new Set(steps.flatMap(({ decision }) => decision.warnings.map(({ reason }) => reason))),
];

it.each(Object.keys(SITUATIONS))('%s: no runaway, and no longer harm than under an HPA', (situation) => {
  const { peakRatio, longerHurtSeconds } = playBesideHpa({ situation, service, seed: 1 });
  expect(peakRatio).toBeLessThanOrEqual(2);
  expect(longerHurtSeconds).toBeLessThanOrEqual(60);
});

it.each([
  ['A closed-loop load test', '5 s × 24'],
  ['Connections that never move', '5 s × 24'],
  ['One slow pod', '5 s × 24'],
  ['A slow canary', '5 s × 24'],
  ['Streams in the histogram', '5 s × 24'],
  ['Streams in the histogram', '800 ms × 12'],
])('%s on %s, a pool whose servers are easily overrated: no longer harm than under an HPA', (situation, name) => {
  const { longerHurtSeconds } = playBesideHpa({ situation, service: POOLS[name], seed: 3 });
  expect(longerHurtSeconds).toBeLessThanOrEqual(60);
});

describe('the user is told', () => {
  it.each([
    ['Connections that never move', 'UnevenLoad', /\d+ of \d+ pods/],
    ['One slow pod', 'OutlierPod', /\bpod-0\b/],
    ['A slow canary', 'SlowCanary', /\bpod-\d+\b/],
    ['Pods stay Pending', 'PodsPending', /\d+ pods.*nodes/],
    ['A bot refused with 429s', 'RefusalsNotOverload', /metrics\.latency\.exclude/],
  ])('of %s, and of nothing else', (situation, reason, message) => {
    const during = play(situation).filter(({ time }) => time > AT + 300 && time < AT + 900);
    expect(reasonsIn(during)).toEqual([reason]);
    expect(during.findLast(({ decision }) => decision.warnings.length > 0).decision.warnings[0].message).toMatch(
      message,
    );
  });

  it.each([
    'A canary with half of the traffic',
    'Streams in the histogram',
    'New pods are slow at first',
    'A step, with missed deadlines timed',
    'Full pods refuse, and callers back off',
  ])('of no fault in: %s', (situation) => {
    expect(reasonsIn(play(situation))).toEqual([]);
  });
});

it('reads the latency and the capacity through streams', () => {
  const { estimate } = play('Streams in the histogram').at(-1).decision;
  expect(estimate.responseSeconds).toBeLessThan(0.3);
  expect(Math.abs(estimate.serversPerPod / estimate.serviceSeconds / 40 - 1)).toBeLessThan(1 / 6);
});

it('gives fixed callers a server each, or nearly', () => {
  const sizes = play('A closed-loop load test').flatMap(({ time, replicas }) => (time > AT ? replicas : []));
  expect(Math.min(...sizes)).toBeGreaterThanOrEqual(0.8 * service.pods);
});

it('takes new pods with no metric yet, which relieve nobody, for idle ones', () => {
  const hidingIdlePods = ({ traffic, ...seen }) => {
    const perPod = traffic.perPod.filter(({ requests, errors }) => requests + errors > 0);
    return { ...seen, traffic: { ...traffic, perPod, pods: perPod.length } };
  };
  const steps = play('Connections that never move', hidingIdlePods);
  expect(peakOf(steps)).toBeLessThanOrEqual(2 * 1.6 * service.pods);
  expect(steps.at(-1).replicas).toBeLessThanOrEqual(1.5 * service.pods);
  expect(reasonsIn(steps)).toEqual(['UnevenLoad']);
});

it('takes new pods that cannot be read, but do relieve the others, for busy ones', () => {
  const hidingNewPods = ({ traffic, ...seen }) => {
    const perPod = traffic.perPod.filter(({ readySeconds }) => seen.time < AT || readySeconds > seen.time - AT);
    const total = (key) => perPod.reduce((sum, pod) => sum + pod[key], 0);
    const totals = Object.fromEntries(['requests', 'latencySeconds', 'errors'].map((key) => [key, total(key)]));
    return { ...seen, traffic: { seconds: 5, pods: perPod.length, perPod, ...totals } };
  };
  const steps = play('A step, with missed deadlines timed', hidingNewPods).filter(({ time }) => time > AT);
  expect(steps.filter(({ replicas, decision }) => decision.replicas < replicas).map(({ time }) => time)).toEqual([]);
  expect(steps.at(-1).decision.reason).toBe('PartialData');
});

it("does not take a quick cache's misses for streams", () => {
  const workload = new IdealWorkload({ replicas: 10 });
  // Nine requests in ten take 1 ms, and the rest make up the mean.
  const withHits = alterTraffic(({ requests }) => ({
    buckets: [
      [0.005, 0.9 * requests],
      [0.1, 0.9 * requests],
      [1, 0.9 * requests],
      [5, requests],
    ],
  }));
  expect(workload.run(116, 280, withHits)).toEqual([10]);
  expect(workload.last.estimate.responseSeconds).toBeCloseTo(0.0625 / (1 - 0.725), 3);
});
