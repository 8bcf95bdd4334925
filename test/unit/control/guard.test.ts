import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createScaler } from '../../../src/index.ts';
import { alterTraffic, IdealWorkload } from '../../support/ideal.ts';
import { EARLY_INCIDENT_AT as AT, INCURABLE } from '../../support/incidents/catalogue.ts';
import { drawIncident } from '../../support/incidents/drawn.ts';
import { peakOf, recordSteps, scenarioOf, withTotalsOnly } from '../../support/incidents/play.ts';
import { anyPool } from '../../support/incidents/services.ts';
import { minimalPolicy } from '../../support/policies.ts';
import { between, holds } from '../../support/properties.ts';

const END = 1800;

const workload = anyPool({
  pods: fc.integer({ min: 4, max: 9 }),
  servers: fc.constantFrom(1, 4, 32),
  startupSeconds: fc.constantFrom(10, 45),
  preset: fc.constantFrom('istio', 'grpc', 'opentelemetry'),
  totalsOnly: fc.boolean(),
});

function play(service, { policy = {}, ...incident }) {
  const { pods, preset, totalsOnly, seed } = service;
  return recordSteps(
    { ...scenarioOf(service, incident, { seconds: END, seed }), initialReplicas: pods },
    { policy: { metrics: { preset }, ...policy }, alter: totalsOnly ? withTotalsOnly : undefined },
  );
}

describe('the ceiling', () => {
  it('holds a wrong model to about twice the pods that the demand fills', () => {
    const wrongModel = between(6, 10).map((variation) => ({ policy: { model: { type: 'M/M/1', variation } } }));
    const limits = new Set();
    holds(
      fc.property(workload, wrongModel, (service, mistake) => {
        const steps = play(service, mistake);
        // Twice the first size, and half again as the first samples of load and demand are noisy. Unbounded, it is 50 times.
        expect(peakOf(steps)).toBeLessThanOrEqual(3 * service.pods);
        for (const { decision } of steps) limits.add(decision.limited?.reason);
      }),
      20,
    );
    expect(limits).toContain('AtCeiling');
  });

  it('holds through any trouble that pods do not cure', () => {
    const trouble = (service) =>
      fc.oneof(
        ...Object.values(INCURABLE).map(({ least, most, of }) => between(least, most).map((by) => of(by, service))),
      );
    const incident = workload.chain((service) => fc.tuple(fc.constant(service), trouble(service)));
    holds(
      fc.property(incident, ([service, troubles]) => {
        // In totals, one slow or hot pod looks like all of them, and its queue's ups and downs can pass for help.
        fc.pre(!(service.totalsOnly && (troubles.brownout || troubles.canary || troubles.connections)));
        const steps = play(service, troubles);
        const before = peakOf(steps.filter(({ time }) => time <= AT));
        const filled = (4 / 3) * (troubles.load?.(END) ?? 1) * service.pods;
        expect(peakOf(steps)).toBeLessThanOrEqual(Math.ceil(Math.max(2 * filled, 3 * before)));
      }),
      80,
    );
  });

  it('counts what the pods serve as soon as traffic returns from a dip', () => {
    // A dependency slows down during the dip, which makes the model 20 times too slow.
    const { scenario, policy } = drawIncident(9021);
    const steps = recordSteps(scenario, { policy: { ...policy, maxReplicas: 500 } });
    expect(peakOf(steps)).toBeLessThanOrEqual(2.5 * peakOf(steps.filter(({ time }) => time < 1800)));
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

describe('failures', () => {
  it('keep the pods that all requests would need', () => {
    holds(
      fc.property(workload, between(0.2, 0.9), (service, share) => {
        const steps = play(service, { failures: { at: AT, seconds: END, share } }).filter(({ time }) => time > AT);
        const kept = Math.min(steps[0].replicas, service.pods);
        for (const { decision } of steps) expect(decision.replicas).toBeGreaterThanOrEqual(kept);
      }),
      20,
    );
  });

  it('let plainly idle pods go', () => {
    const workload = new IdealWorkload({ policy: { model: { type: 'M/M/1' } }, replicas: 40 });
    workload.run(464, 300);
    const halfFailing = alterTraffic(() => ({ errors: 100 }));
    // 40 requests a second need 4 pods.
    expect(workload.run(20, 900, halfFailing).at(-1)).toBe(3 * 4);
    expect(workload.last).toMatchObject({ reason: 'Failing', limited: { reason: 'AtFloor' } });
  });
});

it('keeps a model that rests on CPU under the ceiling too', () => {
  // Each request takes a core for 0.8 s, for which the knee would have the pods a quarter busy.
  const scaler = createScaler(minimalPolicy({ maxReplicas: 500 }));
  const traffic = { seconds: 5, pods: 40, requests: 175, latencySeconds: (175 * 0.8) / 0.3, cpuSeconds: 140 };
  const decisions = Array.from({ length: 60 }, (_, at) =>
    scaler.step({ time: 5 * at, replicas: 40, readyPods: 40, cpu: { limit: 1 }, traffic }),
  );
  expect(decisions.at(-1)).toMatchObject({
    replicas: 80,
    limited: { reason: 'AtCeiling' },
    estimate: { resource: 'CPU' },
  });
  expect(decisions.at(-1).estimate.plannedReplicas).toBeGreaterThan(80);
});
