import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { alterTraffic, IdealWorkload } from '../../support/ideal.ts';
import { peakOf, recordSteps, withTotalsOnly } from '../../support/incidents.ts';
import { holds } from '../../support/properties.ts';

const [AT, END] = [600, 1800];
const between = (min, max) => fc.integer({ min: 100 * min, max: 100 * max }).map((value) => value / 100);

/** Pods of any width that each serve 10 to 25 requests a second, 70% busy until the incident. */
const workload = fc
  .record({
    pods: fc.integer({ min: 4, max: 9 }),
    servers: fc.constantFrom(1, 4, 32),
    capacity: fc.integer({ min: 10, max: 25 }),
    startupSeconds: fc.constantFrom(10, 45),
    preset: fc.constantFrom('istio', 'grpc', 'opentelemetry'),
    totalsOnly: fc.boolean(),
    seed: fc.integer({ min: 1, max: 1000 }),
  })
  .map((each) => ({ ...each, rate: 0.7 * each.pods * each.capacity, serviceSeconds: each.servers / each.capacity }));

function play(service, { surge = 1, policy = {}, learned = undefined, alter = (seen, _) => seen, ...troubles }) {
  const { pods, rate, preset, totalsOnly, seed } = service;
  const rates = Array.from({ length: END / 60 }, (_, minute) => (60 * minute < AT ? 1 : surge) * rate);
  const scenario = { trace: { bucketSeconds: 60, rates }, service: { ...service, ...troubles }, seed };
  return recordSteps(
    { ...scenario, initialReplicas: pods },
    {
      policy: { metrics: { preset }, ...policy },
      learned,
      alter: (seen, reading) => alter(totalsOnly ? withTotalsOnly(seen) : seen, reading),
    },
  );
}

const shrinks = (steps) => steps.filter(({ replicas, decision }) => decision.replicas < replicas);

describe('the ceiling', () => {
  it('holds a wrong model to about twice the pods that the demand fills', () => {
    const wrongModel = between(6, 10).map((variation) => ({ policy: { model: { type: 'M/M/1', variation } } }));
    const limits = new Set();
    holds(
      fc.property(workload, wrongModel, (service, mistake) => {
        const steps = play(service, mistake);
        // A pod has been seen to serve its share at the first size, and a sample's demand is up to a third high by chance.
        expect(peakOf(steps)).toBeLessThanOrEqual(Math.ceil(2 * (4 / 3) * service.pods));
        for (const { decision } of steps) limits.add(decision.limited?.reason);
      }),
      20,
    );
    expect(limits).toContain('AtCeiling');
  });

  it('holds through any trouble that pods do not cure', () => {
    const trouble = (pods: number, rate: number) =>
      fc.oneof(
        between(1, 2.5).map((surge) => ({ surge, connections: 12 * pods })),
        between(1, 2.5).map((surge) => ({ surge, room: pods })),
        between(1, 20).map((times) => ({ bot: { at: AT, seconds: END, rate: times * rate } })),
        between(1, 20).map((delaySeconds) => ({ dependency: { at: AT, seconds: END, delaySeconds } })),
        between(3, 20).map((slowdown) => ({ canary: { at: AT, share: 0.05, slowdown } })),
        between(5, 20).map((slowdown) => ({ brownout: { at: AT, seconds: END, slowdown, pods: 1 } })),
      );
    const incident = workload.chain((service) => fc.tuple(fc.constant(service), trouble(service.pods, service.rate)));
    holds(
      fc.property(incident, ([service, troubles]) => {
        // In totals, one slow or hot pod looks like all of them, and its queue's ups and downs can pass for help.
        fc.pre(!(service.totalsOnly && (troubles.brownout || troubles.connections)));
        const steps = play(service, troubles);
        const before = peakOf(steps.filter(({ time }) => time <= AT));
        const filled = (4 / 3) * (troubles.surge ?? 1) * service.pods;
        expect(peakOf(steps)).toBeLessThanOrEqual(Math.ceil(Math.max(2 * filled, 3 * before)));
      }),
      80,
    );
  });

  it('is raised by a policy that asks for idle pods', () => {
    const workload = new IdealWorkload({
      policy: { model: { type: 'M/M/1' }, region: { maxUtilization: 0.2 } },
      replicas: 10,
    });
    workload.run(116, 600);
    expect(workload.utilization(116)).toBeLessThan(0.2);
  });
});

describe('the floor', () => {
  /** A model that takes every pod for a far wider one, and so would shed nearly all of them. */
  const reckless = { model: { type: 'M/M/m', serversPerPod: 1000 } };

  it('keeps the pods that the CPU in use needs, under any model', () => {
    holds(
      fc.property(workload, (service) => {
        const withCpu = (seen, { busySeconds }) => ({
          ...seen,
          cpu: { limit: service.servers },
          traffic: { ...seen.traffic, cpuSeconds: busySeconds },
        });
        const steps = play(service, { policy: reckless, alter: withCpu });
        // The true need is 70% of the first size, and three samples' CPU is up to a sixth low by chance.
        for (const { decision } of steps) expect(decision.replicas).toBeGreaterThan((5 / 6) * 0.7 * service.pods);
      }),
      20,
    );
  });

  it('raises the size for CPU that no successes explain', () => {
    const workload = new IdealWorkload({ policy: { model: { type: 'M/M/1' } }, replicas: 10 });
    workload.run(116, 300);
    const burning = (seen) => ({
      cpu: { limit: 1 },
      traffic: { ...seen.traffic, requests: 0, latencySeconds: 0, errors: 580, cpuSeconds: 49.9 },
    });
    workload.run(116, 60, burning);
    expect(workload.replicas).toBeGreaterThan(10);
  });

  it('gives up no pod while failures are high, unless all that is asked would leave them plainly idle', () => {
    holds(
      fc.property(workload, between(0.2, 0.9), (service, share) => {
        // A dependency fails this share at once, which takes the work off the pods.
        const failing = (seen) => {
          const errors = seen.time > AT ? (seen.traffic.requests * share) / (1 - share) : seen.traffic.errors;
          return { ...seen, traffic: { ...seen.traffic, errors, perPod: undefined, buckets: undefined } };
        };
        const steps = play(service, { surge: 1 - share, alter: failing }).filter(({ time }) => time > AT + 10);
        const before = steps[0].replicas;
        for (const { decision } of steps) expect(decision.replicas).toBeGreaterThanOrEqual(before);
      }),
      20,
    );
  });

  it('lets plainly idle pods go, whatever fails', () => {
    const workload = new IdealWorkload({ policy: { model: { type: 'M/M/1' } }, replicas: 40 });
    workload.run(464, 300);
    expect(
      workload
        .run(
          20,
          900,
          alterTraffic(() => ({ errors: 100 })),
        )
        .at(-1),
    ).toBe(Math.ceil((4 * 40) / 11.6));
    expect(workload.last).toMatchObject({ reason: 'Failing', limited: { reason: 'AtFloor' } });
  });

  it('gives pods back by halves at most after an overload', () => {
    let steps = 0;
    holds(
      fc.property(workload, between(4, 8), (service, surge) => {
        const { rate, pods, seed, preset } = service;
        const trace = {
          bucketSeconds: 30,
          rates: Array.from({ length: 40 }, (_, at) => (at === 20 ? surge : 1) * rate),
        };
        const policy = { metrics: { preset }, behavior: { scaleDown: { stabilizationWindowSeconds: 0 } } };
        const all = recordSteps({ trace, service, seed, initialReplicas: pods }, { policy });
        for (const { readyPods, decision } of shrinks(all.filter(({ time }) => time > AT && time < AT + 300))) {
          expect(decision.replicas).toBeGreaterThanOrEqual(readyPods / 2);
          steps++;
        }
      }),
      20,
    );
    expect(steps).toBeGreaterThan(20);
  });

  it('keeps the pods that the requests in flight need, when few of them end', () => {
    const workload = new IdealWorkload({ policy: { model: { type: 'M/M/1' } }, replicas: 10 });
    workload.run(
      116,
      300,
      alterTraffic(() => ({ inFlight: 26 })),
    );
    expect(
      workload
        .run(
          20,
          900,
          alterTraffic(() => ({ inFlight: 40 })),
        )
        .at(-1),
    ).toBe(Math.ceil(40 / (2 * 2.6)));
    expect(workload.last.limited).toMatchObject({ reason: 'AtFloor', message: expect.stringContaining('40 requests') });
  });

  it("ignores a CPU limit that the pods plainly exceed, as it is another container's", () => {
    const workload = new IdealWorkload({ policy: { model: { type: 'M/M/1' } }, replicas: 10 });
    const overLimit = ({ traffic }) => ({ cpu: { limit: 0.1 }, traffic: { ...traffic, cpuSeconds: 36 } });
    expect(workload.run(116, 600, overLimit)).toEqual([10]);
  });
});
