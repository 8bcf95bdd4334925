import { describe, expect, it } from 'vitest';
import { IdealWorkload } from '../../support/ideal.ts';

const [USUAL, SURGE] = [116, 280];

function settled(policy = {}) {
  const workload = new IdealWorkload({ replicas: 10, policy: { model: { type: 'M/M/1' }, ...policy } });
  workload.run(USUAL, 1200);
  return workload;
}

/** Plays a surge of a minute, and gives the size at the end of the quiet time after it. */
function sizeAfterSurge(workload, quietSeconds = 540) {
  workload.run(SURGE, 60);
  return workload.run(USUAL, quietSeconds).at(-1);
}

it('doubles the pods at the first sample of a surge', () => {
  expect(settled().play(SURGE, 5)).toMatchObject([{ replicas: 20, reason: 'Overloaded' }]);
});

describe('the pods of a surge', () => {
  it('go back after the first, and stay after the second, for half an hour past the last', () => {
    const workload = settled();
    expect(sizeAfterSurge(workload)).toBeLessThanOrEqual(11);
    for (let surges = 2; surges < 8; surges++) {
      sizeAfterSurge(workload);
      expect(workload.utilization(SURGE)).toBeLessThan(0.9);
    }
    expect(workload.last.message).toContain('Surges keep coming back');
    expect(workload.run(USUAL, 1500).at(-1)).toBeLessThanOrEqual(11);
  });

  it('go back each time where surges are over half an hour apart', () => {
    const workload = settled();
    sizeAfterSurge(workload, 1900);
    expect(sizeAfterSurge(workload)).toBeLessThanOrEqual(11);
  });

  it('go back as a behavior says, where there is one', () => {
    const workload = settled({ behavior: { scaleDown: { stabilizationWindowSeconds: 60 } } });
    sizeAfterSurge(workload);
    expect(sizeAfterSurge(workload)).toBeLessThanOrEqual(11);
  });
});

describe('pods that are out of service', () => {
  /** A quarter of the pods are not ready, as in a default rolling update. */
  function withoutAQuarter(workload, seconds: number, told = {}) {
    const alter = ({ replicas }) => {
      const readyPods = replicas - Math.floor(replicas / 4);
      return { readyPods, traffic: { ...workload.traffic(USUAL), pods: readyPods }, ...told };
    };
    return workload.play(USUAL, seconds, { alter });
  }

  it('are made up for during a rollout, and the spares go when it ends', () => {
    const workload = settled();
    const [first] = withoutAQuarter(workload, 5, { rollingOut: true });
    expect(first).toMatchObject({ replicas: 12, reason: 'RollingOut' });
    expect(workload.run(USUAL, 60).at(-1)).toBeLessThanOrEqual(11);
  });

  it('are not made up for while they have no node, or outside a rollout', () => {
    expect(withoutAQuarter(settled(), 5, { rollingOut: true, pendingPods: 2 })[0].replicas).toBe(10);
    expect(withoutAQuarter(settled(), 5)[0].replicas).toBe(10);
  });
});

it('pods that all fail when a lull ends get room for the load from before it', () => {
  const workload = settled();
  expect(workload.run(10, 600).at(-1)).toBe(1);
  const crashing = () => ({ readyPods: 0, traffic: undefined });
  expect(workload.run(USUAL, 15, crashing).at(-1)).toBe(10);
});
