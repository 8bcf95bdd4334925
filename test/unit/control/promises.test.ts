import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createScaler } from '../../../src/index.ts';
import { hpa } from '../../../src/simulation/autoscalers/hpa.ts';
import { simulate } from '../../../src/simulation/simulate.ts';
import { alterTraffic, IdealWorkload } from '../../support/ideal.ts';
import { EARLY_INCIDENT_AT as AT } from '../../support/incidents/catalogue.ts';
import { drawIncident } from '../../support/incidents/drawn.ts';
import { peakOf, recordSteps, scenarioOf } from '../../support/incidents/play.ts';
import { anyPool } from '../../support/incidents/services.ts';
import { mentioning } from '../../support/messages.ts';
import { LEARNED, minimalPolicy, resourceMetric } from '../../support/policies.ts';
import { between, holds } from '../../support/properties.ts';
import { steadyTraffic } from '../../support/steady-state.ts';

const END = 2400;
const sizesOf = (steps) => steps.map(({ decision }) => decision.replicas);

/** A drawn incident on a server that has CPU, under its own policy or under a model that would shed nearly every pod. */
const incident = fc
  .tuple(fc.integer({ min: 1, max: 1000 }), fc.constantFrom({}, { model: { type: 'M/M/m', serversPerPod: 1000 } }))
  .filter(([seed]) => drawIncident(seed).scenario.service.cpu !== undefined);

const played = new Map();

/** Its steps, each with the pods that the cluster's own figures for the last 15 s fill to 88%. Both promises share them. */
function playDrawn(drawn) {
  const key = JSON.stringify(drawn);
  if (!played.has(key)) played.set(key, simulateDrawn(drawn));
  return played.get(key);
}

function simulateDrawn([seed, model]) {
  const { scenario, policy } = drawIncident(seed);
  const steps = recordSteps(scenario, { policy: { ...policy, ...model } });
  return steps.map((step, at) => {
    const cores = Math.min(...steps.slice(Math.max(0, at - 2), at + 1).map(({ cpu }) => cpu.cores ?? 0));
    return { ...step, needed: cores / scenario.service.cpu.request / 0.88 };
  });
}

const pool = anyPool();

function playPool(service, { hasCpu = true, ...incident }) {
  const { pods, servers, preset, seed } = service;
  const cpu = hasCpu ? { cores: servers, request: servers, limit: servers, metricsServer: true } : undefined;
  const scenario = scenarioOf({ ...service, cpu, timeoutSeconds: 10 }, incident, { seconds: END, seed });
  return recordSteps({ ...scenario, initialReplicas: pods }, { policy: { metrics: { preset } } });
}

function failureShareOf(steps) {
  const total = (key) => steps.reduce((sum, { traffic }) => sum + traffic[key], 0);
  return total('errors') / (total('errors') + total('requests'));
}

describe('never fewer pods than the CPU baseline', { timeout: 180_000 }, () => {
  it('in any incident, and under any model', () => {
    const reasons = new Set();
    holds(
      fc.property(incident, (drawn) => {
        for (const { decision, needed } of playDrawn(drawn)) {
          expect(decision.replicas).toBeGreaterThanOrEqual(needed);
          reasons.add(`${decision.reason} ${decision.limited?.reason}`);
        }
      }),
      8,
    );
    expect(reasons).toContain('CpuBaseline AtFloor');
  });

  const withNoTraffic = (cpu, policy = {}) =>
    createScaler(minimalPolicy(policy), { learned: LEARNED }).step({ time: 0, replicas: 2, readyPods: 2, cpu });

  it.each([
    ['the request', { request: 0.5, limit: 1 }, {}, 5],
    ['the request, where there is no limit', { request: 0.5 }, {}, 5],
    ['the limit, if the policy says so', { request: 0.5, limit: 1 }, { cpu: { against: 'Limit' } }, 3],
    ['one core, for one thread', { limit: 4 }, { metrics: { preset: 'prom-client' } }, 3],
    ['the request, if the policy says so', { request: 0.5, limit: 1 }, { cpu: { against: 'Request' } }, 5],
    ['nothing, under Limit with none', { request: 0.5 }, { cpu: { against: 'Limit' } }, 2],
    ['nothing, under None', { request: 0.5, limit: 1 }, { cpu: { against: 'None' } }, 2],
    ["no request, under the paper's rule", { request: 0.5 }, { region: { headroom: 'None' } }, 2],
    ["no limit that the pods pass, which is another container's", { limit: 0.1 }, {}, 2],
  ])('with the metric lost, against %s', (_, bounds, policy, size) => {
    expect(withNoTraffic({ ...bounds, cores: 1.8 }, policy).replicas).toBe(size);
  });

  it('and says so', () => {
    expect(withNoTraffic({ request: 0.5, cores: 1.8 }).limited).toEqual({
      reason: 'AtFloor',
      message: mentioning('80%', '5'),
    });
  });

  it.each([
    ['idle', {}],
    ['failing', { errors: 500 }],
  ])('when %s', (_, answers) => {
    const workload = new IdealWorkload({ replicas: 10, learned: LEARNED });
    const burning = (seen) => ({ cpu: { limit: 1, cores: 9.5 }, ...alterTraffic(() => answers)(seen) });
    expect(workload.run(0, 900, burning)).toEqual([10, 12]);
  });

  it('which leaves out pods that are starting', () => {
    const pod = (name, readySeconds, cpuSeconds) => ({
      name,
      readySeconds,
      cpuSeconds,
      requests: 0,
      latencySeconds: 0,
    });
    const sizeBeside = (readySeconds) => {
      const perPod = [pod('old', 900, 3.5), pod('new', readySeconds, 20)];
      const traffic = { seconds: 5, pods: 2, requests: 0, latencySeconds: 0, cpuSeconds: 23.5, perPod };
      const scaler = createScaler(minimalPolicy(), { learned: LEARNED });
      return scaler.step({ time: 0, replicas: 2, readyPods: 2, cpu: { request: 1 }, traffic });
    };
    expect([10, 100].map((readySeconds) => sizeBeside(readySeconds).replicas)).toEqual([2, 6]);
  });

  it('which seldom has to overrule the knee, as the request is a resource with a knee of its own', () => {
    const sizeUnder = (policy, replicas = 30) => {
      const workload = new IdealWorkload({
        replicas,
        serviceSeconds: 0.02,
        servers: 64,
        policy: { ...policy, model: { type: 'M/M/m', serversPerPod: 64 } },
      });
      const cpu = { request: 1, limit: 4 };
      workload.run(5000, 1800, (seen) => ({ cpu, ...alterTraffic(() => ({ cpuSeconds: 5 * 20 }))(seen) }));
      return workload.last;
    };
    expect(sizeUnder({}, 26)).toMatchObject({
      ...{ replicas: 27, reason: 'InRegion' },
      estimate: { resource: 'CPU', zone: 'Knee', utilization: expect.closeTo(20 / 27, 3), region: { v: 0.75 } },
    });
    expect(sizeUnder({ cpu: { against: 'Limit' } }, 6).replicas).toBe(7);
    expect(sizeUnder({ baseline: [resourceMetric('cpu', 280)] }, 6).replicas).toBe(8);
  });
});

describe('never shrink below what the last five minutes needed', { timeout: 180_000 }, () => {
  it('in any incident, and under any model, unless pods are given back for being of no use', () => {
    let shrinks = 0;
    holds(
      fc.property(incident, (drawn) => {
        let recent = [];
        for (const { time, replicas, decision, needed } of playDrawn(drawn)) {
          const isReturning = decision.warnings.some(({ reason }) => reason === 'SlowDependency');
          recent = [...(isReturning ? [] : recent.filter((step) => step.time > time - 300)), { time, needed }];
          if (decision.replicas >= replicas) continue;
          shrinks++;
          expect(decision.replicas).toBeGreaterThanOrEqual(Math.max(...recent.map((step) => step.needed)));
        }
      }),
      8,
    );
    expect(shrinks).toBeGreaterThan(10);
  });

  it('with 7% to spare, which adds no pod', () => {
    // The load fills 60 pods, and so 80 to V.
    const restFrom = (replicas: number) => {
      const workload = new IdealWorkload({ replicas, policy: { maxReplicas: 200, model: { type: 'M/M/1' } } });
      workload.run(960, 900);
      return workload.last;
    };
    expect([75, 83, 100].map((replicas) => restFrom(replicas).replicas)).toEqual([80, 83, 86]);
    expect(restFrom(100)).toMatchObject({ reason: 'InRegion', limited: undefined });
  });

  it('through a dip of four minutes, with or without CPU', () => {
    holds(
      fc.property(pool, between(0, 0.5), fc.boolean(), (service, dip, hasCpu) => {
        const steps = playPool(service, { hasCpu, load: (time) => (time >= AT && time < AT + 240 ? dip : 1) });
        const during = sizesOf(steps.filter(({ time }) => time > AT && time <= AT + 240));
        expect(Math.min(...during)).toBeGreaterThanOrEqual(0.8 * service.pods);
      }),
      15,
    );
  });

  it.each([
    [{}, 300],
    [{ behavior: { scaleDown: { stabilizationWindowSeconds: 60 } } }, 60],
    [{ region: { headroom: 'None' } }, 90],
  ])('which under %o is %i s', (policy, seconds) => {
    const workload = new IdealWorkload({ policy: { model: { type: 'M/M/1' }, ...policy }, replicas: 10 });
    workload.run(116, 600);
    expect(workload.run(20, seconds - 10)).toEqual([10]);
    expect(workload.last.limited).toBeDefined();
    expect(workload.run(20, 30).at(-1)).toBeLessThan(10);
  });

  it('and a dead dependency that recovers finds the pods still there', () => {
    holds(
      fc.property(pool, between(0.5, 1), (service, share) => {
        const steps = playPool(service, { failures: { at: AT, seconds: 900, share } });
        const after = steps.filter(({ time }) => time > AT + 900);
        expect(Math.min(...sizesOf(after))).toBeGreaterThanOrEqual(0.8 * service.pods);
        // The cluster's CPU is late, and must not be set against the wrong requests.
        const costs = steps.flatMap(({ time, decision: { estimate, reason } }) =>
          time > AT && estimate?.resource === 'CPU' && reason === 'Failing' ? estimate.serviceSeconds : [],
        );
        for (const cost of costs) expect(Math.abs(Math.log(cost / service.serviceSeconds))).toBeLessThan(Math.log(1.5));
      }),
      10,
    );
  });
});

describe('no size is a trap', { timeout: 180_000 }, () => {
  it('full pods grow until callers are well, however much of their CPU they have lost', () => {
    holds(
      fc.property(pool, between(2, 8), fc.boolean(), (service, slowdown, hasCpu) => {
        const steps = playPool(service, { hasCpu, brownout: { at: AT, seconds: END, slowdown, starved: true } });
        expect(steps.at(-1).readyPods).toBeGreaterThan(0.7 * service.pods * slowdown);
        expect(failureShareOf(steps.slice(-60))).toBeLessThan(0.05);
      }),
      15,
    );
  });

  it.each([{}, { cpu: { against: 'Limit' } }])(
    'pods that time out are saturated, however slowly they got there, under %j',
    (policy) => {
      const workload = new IdealWorkload({ replicas: 4, policy });
      const [rate, cpu] = [300, { request: 4, limit: 4 }];
      let failing = 0;
      // Over an hour, what a pod can serve falls from 110 requests a second to 20.
      const starved = ({ time, replicas: pods }) => {
        const capacity = 110 * (20 / 110) ** Math.min(1, Math.max(0, time - 600) / 3600);
        const server = { serviceSeconds: 1 / capacity, fullest: 0.999, shed: true, timeoutSeconds: 10 };
        const traffic = steadyTraffic({ rate, pods, seconds: 5, ...server });
        failing = traffic.errors / (5 * rate);
        return { cpu, traffic: { ...traffic, cpuSeconds: 0.025 * traffic.requests } };
      };
      for (let minute = 0; minute < 80; minute++) {
        workload.run(rate, 60, starved);
        expect(failing, `minute ${minute}`).toBeLessThan(0.05);
      }
      expect(workload.replicas).toBeGreaterThan(15);
    },
  );

  it('pods that live above their request and slow down get what the request needs, and keep it', () => {
    const workload = new IdealWorkload({
      replicas: 4,
      serviceSeconds: 0.04,
      servers: 4,
      policy: { cpu: { against: 'Limit' } },
    });
    const borrowing = () => ({ cpu: { request: 1, limit: 4, cores: 7.4 } });
    const before = workload.run(280, 900, borrowing).at(-1);
    workload.serviceSeconds = 0.053;
    expect(before).toBeLessThanOrEqual(5);
    expect(workload.run(280, 1500, borrowing).at(-1)).toBe(10);
  });

  // Bursts on a database that slows with each pod, at pods whose scrapes wait behind their requests.
  it.each([8004, 8044])('pods that did not help go back, though they are too full to be read (%i)', (seed) => {
    const { scenario, policy } = drawIncident(seed);
    const steps = recordSteps(scenario, { policy: { ...policy, maxReplicas: 500 } });
    // Tries that build on each other reach the maximum.
    expect(peakOf(steps)).toBeLessThan(200);
    const isUnread = ({ traffic, readyPods }) => (traffic?.pods ?? 0) < 0.9 * readyPods;
    const isKept = ({ decision }) => decision.reason === 'PartialData' && decision.limited?.reason === 'SlowDependency';
    expect(steps.some(isUnread)).toBe(true);
    expect(steps.filter(isKept)).toEqual([]);
  });

  // Here it is the model that asks for them, in calm times.
  it.each([31004, 31210])('pods that slow each other down are not answered with more pods (%i)', (seed) => {
    const { scenario, policy } = drawIncident(seed);
    const steps = recordSteps(scenario, { policy: { ...policy, maxReplicas: 500 } });
    const late = sizesOf(steps.slice(-120));
    expect(late.reduce((sum, size) => sum + size) / late.length).toBeLessThan(2 * scenario.service.database.pods);
  });

  it('pods that a database refuses go back, though the retries of what they fail look like demand', () => {
    const { scenario, policy } = drawIncident(33053);
    const steps = recordSteps(scenario, { policy: { ...policy, maxReplicas: 500 } });
    expect(failureShareOf(steps.filter(({ time }) => time < 300))).toBeGreaterThan(0.3);
    expect(failureShareOf(steps.filter(({ time }) => time > 600))).toBeLessThan(0.01);
  });

  it('pods that only turn failures into long waits go back', () => {
    const { scenario, policy } = drawIncident(34049);
    expect(peakOf(recordSteps(scenario, { policy: { ...policy, maxReplicas: 500 } }))).toBeLessThan(60);
  });

  // A burst leaves queues behind one step up, and the pods are starved of CPU before the next.
  it('pods that slow down by themselves between two steps up are not taken to crowd each other', () => {
    const { scenario, policy } = drawIncident(32099);
    const steps = recordSteps(scenario, { policy: { ...policy, maxReplicas: 500 } });
    expect(peakOf(steps)).toBeGreaterThan(12);
    expect(steps.filter(({ decision }) => decision.reason === 'SlowDependency')).toEqual([]);
  });

  // Its latency goes on rising for a minute after the queue has gone.
  it('pods that emptied the queue of a batching server stay while it is slower', () => {
    const { scenario, policy } = drawIncident(9067);
    const steps = recordSteps(scenario, { policy: { ...policy, maxReplicas: 500 } });
    const grownAt = steps.findIndex(({ decision }) => decision.reason === 'Overloaded');
    expect(grownAt).toBeGreaterThan(0);
    expect(Math.min(...sizesOf(steps.slice(grownAt, grownAt + 60)))).toBe(steps[grownAt].decision.replicas);
  });

  it('pods that are on their way are not called off while requests wait for a slot', () => {
    const { scenario, policy } = drawIncident(9008);
    const steps = recordSteps(scenario, { policy: { ...policy, maxReplicas: 500 } });
    const starting = steps.filter(({ readyPods, replicas }) => readyPods < replicas);
    const queueing = starting.filter(({ traffic }) => traffic?.perPod.every(({ waiting }) => waiting > 20));
    expect(queueing.length).toBeGreaterThan(0);
    expect(queueing.filter(({ decision, replicas }) => decision.replicas < replicas)).toEqual([]);
  });

  it('pods that slow a database down go back, and are tried again later', () => {
    holds(
      fc.property(pool, (service) => {
        const database = { pods: Math.ceil(1.3 * service.pods), refuses: false };
        const steps = playPool(service, { database, load: (time) => (time < AT ? 1 : 2.2) });
        const late = steps.filter(({ time }) => time > AT + 600);
        expect(late.some(({ decision }) => decision.reason === 'SlowDependency')).toBe(true);
        expect(late.some(({ decision, replicas }) => decision.replicas > replicas)).toBe(true);
        expect(Math.min(...sizesOf(late))).toBeLessThan(peakOf(late));
        // Later tries start from the size that went back, and so do not build on each other.
        expect(peakOf(steps.filter(({ time }) => time > END - 600))).toBeLessThanOrEqual(
          1.2 * peakOf(steps.filter(({ time }) => time <= END - 600)),
        );
      }),
      10,
    );
  });

  it('pods that a database refuses go back', () => {
    holds(
      fc.property(pool, (service) => {
        // The load fills these pods to under 70%, but the queue that it first leaves calls for more.
        const database = { pods: 3 * service.pods + 2, refuses: true };
        const steps = playPool(service, { database, load: (time) => (time < AT ? 1 : 3) });
        expect(failureShareOf(steps.filter(({ time }) => time > AT + 600))).toBeLessThan(0.05);
      }),
      10,
    );
  });
});

it.each(['exponential', 'constant'])(
  "takes under half again an HPA's pods for %s requests of two minutes",
  (distribution) => {
    const cpu = { cores: 1, request: 1, metricsServer: true };
    const service = { serviceSeconds: 120, timeoutSeconds: 3600, distribution, cpu };
    const scenario = { trace: { bucketSeconds: 6 * 3600, rates: [4 / 120] }, service };
    const sizes = sizesOf(recordSteps(scenario, { policy: { metrics: { preset: 'istio' } } }));
    const { podHours } = simulate({ ...scenario, autoscaler: hpa(0.7, { maxReplicas: 500 }) }).summary;
    expect(sizes.reduce((sum, size) => sum + size) / sizes.length).toBeLessThanOrEqual((1.5 * podHours) / 6);
    expect(Math.min(...sizes)).toBeGreaterThan(4);
  },
);
