import { describe, expect, it } from 'vitest';
import { alterTraffic, IdealWorkload } from '../../support/ideal.ts';

const BOUNDS = [0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
const [RATE, LONG_SECONDS] = [116, 30];

/** Adds requests of 30 s, which are this share of all, to ones whose latency is exponential. */
const withLong = (share, more = (_long) => ({})) =>
  alterTraffic(({ requests, latencySeconds }) => {
    const long = (requests * share) / (1 - share);
    const buckets = BOUNDS.map((bound) => [bound, requests * (1 - Math.exp((-bound * requests) / latencySeconds))]);
    return { requests: requests + long, latencySeconds: latencySeconds + LONG_SECONDS * long, buckets, ...more(long) };
  });

function settled(policy = {}) {
  const workload = new IdealWorkload({ replicas: 10, policy: { model: { type: 'M/M/1' }, ...policy } });
  workload.run(RATE, 600, withLong(0));
  return workload;
}

describe.each([0.02, 0.3, 0.8])('long requests that are %d of all', (share) => {
  it('add no pods while they hold no server, and the size still follows the others', () => {
    const workload = settled();
    expect(Math.max(...workload.run(RATE, 900, withLong(share)))).toBeLessThanOrEqual(11);
    expect(workload.last.estimate.responseSeconds).toBeLessThan(0.3);
    expect([13, 14]).toContain(workload.run(1.3 * RATE, 900, withLong(share)).at(-1));
  });

  it('count in full where they use CPU', () => {
    const workload = settled();
    workload.run(
      RATE,
      60,
      withLong(share, (long) => ({ cpuSeconds: LONG_SECONDS * long })),
    );
    expect(workload.last.estimate.responseSeconds).toBeGreaterThan(share * LONG_SECONDS);
  });
});

it('long answers from some pods, beside quick ones from the others, are a queue', () => {
  const workload = settled();
  const pod = (at, requests, latency) => ({ name: `pod-${at}`, requests, latencySeconds: requests * latency });
  const perPod = Array.from({ length: 10 }, (_, at) => pod(at, 58, at < 7 ? LONG_SECONDS : 0.01));
  const buckets = BOUNDS.map((bound) => [bound, 3 * 58]);
  const traffic = {
    seconds: 5,
    pods: 10,
    requests: 580,
    latencySeconds: 58 * (7 * LONG_SECONDS + 0.03),
    perPod,
    buckets,
  };
  workload.run(RATE, 15, () => ({ traffic }));
  expect(workload.last.estimate.responseSeconds).toBeGreaterThan(10);
});
