import { describe, expect, it } from 'vitest';
import { kneeAutoscaler } from '../../../src/simulation/autoscalers/knee.ts';
import { completeService, trueRegion } from '../../../src/simulation/service.ts';
import { generateTrace } from '../../../src/simulation/shapes.ts';
import { simulate } from '../../../src/simulation/simulate.ts';
import { alterTraffic, IdealWorkload } from '../../support/ideal.ts';
import { INCIDENT_AT as AT } from '../../support/incidents/catalogue.ts';
import { promptHpa, scenarioOf } from '../../support/incidents/play.ts';
import { minimalPolicy } from '../../support/policies.ts';

const kneeOf = (service) => trueRegion(completeService(service), service.serviceSeconds, service.pods).v;

/** Plays an incident on a service whose usual load puts `service.pods` at their knee. */
function play(service, incident, { seed, seconds, skipSeconds }, autoscaler = kneeAutoscaler(minimalPolicy())) {
  const rate = (kneeOf(service) * service.pods * service.servers) / service.serviceSeconds;
  return simulate({ ...scenarioOf(service, incident, { seconds, seed, rate }), skipSeconds, autoscaler });
}

function sixfoldStep(service, seed: number) {
  const run = [service, { load: (time) => (time < AT ? 0.5 : 3) }, { seed, seconds: AT + 1200, skipSeconds: 600 }];
  const { summary, timeline } = play(...run);
  const slowRatio = summary.slowRequests / play(...run, promptHpa()).summary.slowRequests;
  return { slowRatio, peakRatio: summary.peakReplicas / (3 * kneeOf(service) * service.pods), timeline };
}

function slowDependency(service, seed: number) {
  const dependency = { at: AT, seconds: 900, delaySeconds: 4 };
  const { summary, timeline } = play(service, { dependency }, { seed, seconds: 2 * AT, skipSeconds: AT });
  return { podRatio: summary.peakReplicas / timeline.findLast(({ time }) => time < AT).replicas, timeline };
}

/** The slow share over the ten minutes that begin 200 s after the release does. */
function slowerRelease(service, seed: number, inPlace = false) {
  const release = { at: AT, slowdown: 2.5, inPlace };
  const { summary, timeline } = play(service, { release }, { seed, seconds: AT + 800, skipSeconds: AT + 200 });
  return { slowShare: summary.slowShare, timeline };
}

it.each([1, 4, 8, 32])('learns %i servers from simulated requests', (servers) => {
  const service = { serviceSeconds: 0.05 * servers, servers };
  const trace = generateTrace('daily', { peakRate: 240, seconds: servers > 8 ? 7200 : 3000 });
  const { timeline, summary } = simulate({
    trace,
    service,
    autoscaler: kneeAutoscaler(minimalPolicy()),
    skipSeconds: 600,
  });
  const { estimate } = timeline.at(-1).decision;
  expect(Math.abs(estimate.serversPerPod / servers - 1)).toBeLessThanOrEqual(0.25);
  // A large pool at 70% seldom makes anyone wait, so it must not claim to be sure.
  expect(estimate.confidence > 0.5).toBe(servers <= 8);
  expect(summary.slowShare).toBeLessThan(0.02);
});

it('steps down with care where latency is flat', () => {
  const workload = new IdealWorkload({ replicas: 60, servers: 8, serviceSeconds: 0.2 });
  const sizes = workload.run(320, 1800);
  expect(workload.last.estimate).toMatchObject({ serversPerPod: 8, zone: 'Knee' });
  expect(Math.min(...sizes)).toBe(sizes.at(-1));
  expect(workload.steps.map(({ reason }) => reason)).toContain('Probing');
});

it('leaves a size that suits perfectly even load alone', () => {
  expect(new IdealWorkload({ replicas: 10 }).run(116, 7200)).toEqual([10]);
});

describe('after a restart', () => {
  const pods = { replicas: 10, servers: 8, serviceSeconds: 0.2 };
  const stored = {
    version: 1,
    serversPerPod: 8,
    waitFactor: 1,
    serviceSeconds: 0.2,
    startupSeconds: 30,
    swing: 0.01,
    confidence: 0.99,
  };

  it('stores what it has learned', () => {
    const workload = new IdealWorkload({ ...pods, replicas: 9 });
    workload.run(320, 600);
    expect(workload.scaler.learned()).toMatchObject({
      version: 1,
      serversPerPod: 8,
      serviceSeconds: expect.closeTo(0.2, 2),
    });
  });

  it('has the model from its first step, and holds for five minutes', () => {
    const workload = new IdealWorkload({ ...pods, learned: stored });
    expect(workload.scaler.learned()).toEqual(stored);
    expect(workload.run(160, 300)).toEqual([10]);
    expect(workload.steps[0].estimate).toMatchObject({ model: '10 × M/M/8', utilization: expect.closeTo(0.4, 1) });
    expect(workload.run(160, 300).at(-1)).toBe(6);
  });

  it.each(['text', { ...stored, version: 2 }, { ...stored, serversPerPod: -1 }])('ignores %o', (learned) => {
    expect(new IdealWorkload({ ...pods, learned }).scaler.learned()).toBeUndefined();
  });
});

describe.each([
  ['one quick server', { pods: 8, serviceSeconds: 0.04, servers: 1 }],
  ['a slow pool', { pods: 8, serviceSeconds: 0.8, servers: 16 }],
  ['a pool that rejects', { pods: 8, serviceSeconds: 0.2, servers: 4, queueLimit: 20 }],
])('%s', (_, service) => {
  it('meets a sixfold step in at most four changes', () => {
    const { slowRatio, peakRatio, timeline } = sixfoldStep(service, 1);
    const sizes = timeline.filter(({ time }) => time > 1790 && time < 1900).map(({ replicas }) => replicas);
    expect(new Set(sizes).size - 1).toBeLessThanOrEqual(4);
    expect(slowRatio).toBeLessThan(0.6);
    expect(peakRatio).toBeLessThan(2.1);
  });

  it('gives back the pods that did not help a slow dependency, and says so', () => {
    const { podRatio, timeline } = slowDependency(service, 1);
    const at = (seconds) => timeline.find(({ time }) => time >= seconds);
    expect(podRatio).toBeLessThanOrEqual(2);
    expect(at(2400).replicas).toBeLessThanOrEqual(at(1780).replicas + 1);
    expect(at(2400).decision.limited.reason).toBe('SlowDependency');
    expect(at(2900).decision.limited?.reason).not.toBe('SlowDependency');
  });

  it.each([false, true])('follows a slower release (unannounced: %s)', (inPlace) => {
    const { slowShare, timeline } = slowerRelease(service, 1, inPlace);
    expect(slowShare).toBeLessThan(0.05);
    expect(timeline.at(-1).decision.estimate.serviceSeconds / service.serviceSeconds).toBeCloseTo(2.5, 0);
  });
});

it('asks at once for all the pods that a slower release will need, where they take a minute to start', () => {
  const { slowShare, timeline } = slowerRelease({ pods: 14, serviceSeconds: 1, servers: 16, startupSeconds: 60 }, 2);
  const [before, first] = new Set(timeline.filter(({ time }) => time > 1790).map(({ replicas }) => replicas));
  expect(first / before).toBeGreaterThanOrEqual(2);
  expect(slowShare).toBeLessThan(0.02);
});

it('does not take new pods for idle beside old ones that are timing out their queues', () => {
  const service = { pods: 12, serviceSeconds: 0.01, servers: 1, startupSeconds: 30 };
  expect(sixfoldStep(service, 1).peakRatio).toBeLessThan(2);
});

it('does not chase a dependency that slows down gradually', () => {
  const workload = new IdealWorkload({ replicas: 10 });
  workload.run(116, 280);
  const slowing = alterTraffic(({ latencySeconds, requests }) => ({
    latencySeconds: latencySeconds + (requests * (workload.time - 280)) / 200,
  }));
  expect(Math.max(...workload.run(116, 900, slowing))).toBeLessThanOrEqual(15);
  expect(Math.min(...workload.run(116, 900))).toBeGreaterThanOrEqual(10);
});

it('gives back most of an idle fleet, though no added pod has been seen to get traffic', () => {
  // A load that keeps 2.5 pods busy, with a leap of a third every five minutes.
  const rates = Array.from({ length: 60 }, (_, bucket) => (bucket % 10 === 0 ? 133 : 100));
  const { timeline } = simulate({
    trace: { bucketSeconds: 30, rates },
    service: { serviceSeconds: 0.1, servers: 4 },
    autoscaler: kneeAutoscaler(minimalPolicy()),
    initialReplicas: 24,
  });
  expect(timeline.at(-1).replicas).toBeLessThanOrEqual(8);
});
