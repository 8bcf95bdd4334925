import { describe, expect, it } from 'vitest';
import { invertResponse, kneeRegion, plan, responsePercentile, responseTime } from '../../../src/index.ts';
import { simulate } from '../../../src/simulation/simulate.ts';

const fixedSize = { name: 'fixed', periodSeconds: 60, decide: ({ replicas }) => ({ replicas }) };
const relativeTo = (value, reference) => Math.abs(value / reference - 1);

describe('a plan agrees with the simulator, request by request', () => {
  it.each([
    ['a delay before one thread', { serviceSeconds: 0.02, delaySeconds: 0.1 }, { slots: 1000 }, 35],
    [
      'two shared cores with heavy-tailed work',
      { serviceSeconds: 0.04, cores: 2 },
      { servers: 2, slots: 1000, distribution: 'heavy' },
      30,
    ],
    ['a batch', { serviceSeconds: 2, batch: 40 }, { slots: 1000, distribution: 'constant' }, 12],
  ])('for %s', (_, query, truth, rate) => {
    const trace = { bucketSeconds: 6000, rates: [rate] };
    const { summary } = simulate({ trace, service: { ...query, ...truth }, autoscaler: fixedSize, initialReplicas: 1 });
    expect(relativeTo(summary.latency.mean, plan({ ...query, rate, replicas: 1 }).responseSeconds)).toBeLessThan(0.04);
  });
});

it('a delay adds to every response time, and leaves the region where it is', () => {
  const queue = { serviceSeconds: 0.02, servers: 2 };
  const delayed = { ...queue, delaySeconds: 0.3 };
  expect(responseTime(delayed, 0.8)).toBeCloseTo(responseTime(queue, 0.8) + 0.3, 12);
  expect(responsePercentile(delayed, 0.8, 99)).toBeCloseTo(responsePercentile(queue, 0.8, 99) + 0.3, 9);
  for (const method of ['LatusRectum', 'Throughput', 'Power']) {
    expect(kneeRegion({ ...delayed, method })).toEqual(kneeRegion({ ...queue, method }));
  }
});

it('a batch is in the region of one server as slow as a request alone, by load and by throughput', () => {
  const batch = { serviceSeconds: 0.25, batch: 10 };
  expect(kneeRegion(batch)).toEqual(kneeRegion({ serviceSeconds: 0.25 }));
  const { v } = kneeRegion({ ...batch, method: 'Throughput', timeUnit: 0.1 });
  const perRequest = (responseTime(batch, v + 1e-6) - responseTime(batch, v)) / (1e-6 * (10 / 0.25));
  expect(perRequest / 0.1 ** 2).toBeCloseTo(1, 3);
});

it.each([{ delaySeconds: 0.05 }, { batch: 25 }, { cores: 0.5, delaySeconds: 0.05 }])(
  '%o is planned consistently',
  (shape) => {
    const counts = Array.from({ length: 200 }, (_, count) => count);
    const query = { ...shape, rate: 40 * (shape.batch ?? 1) * (shape.cores ?? 1), replicas: 1 };
    const planned = plan({ ...query, serviceSeconds: 0.015, counts });
    expect(planned.utilization).toBeCloseTo(0.6, 9);
    const mean = planned.probabilities.reduce((total, { count, perQueue }) => total + count * perQueue, 0);
    expect(mean).toBeCloseTo(planned.inSystem, 4);
    expect(plan({ ...query, responseSeconds: planned.responseSeconds }).utilization).toBeCloseTo(0.6, 9);
  },
);

it.each([
  [() => responseTime({ serviceSeconds: 1, delaySeconds: -1 }, 0.5), 'delaySeconds must be'],
  [() => responseTime({ serviceSeconds: 1, servers: 2, batch: 8 }, 0.5), 'batch must be'],
  [() => invertResponse({ throughput: 1, responseSeconds: 0.1, delaySeconds: 0.2 }), 'longer than the delay of 0.2 s'],
  [() => plan({ rate: 1, serviceSeconds: 1, cores: 2, serversPerPod: 4 }), 'cores and batch each go without'],
  [() => plan({ rate: 1, serviceSeconds: 1, cores: 0 }), 'cores must be'],
])('figures that describe no queue are refused by name: %#', (call, message) => {
  expect(call).toThrow(message);
});
