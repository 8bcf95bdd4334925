import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { proposeForCpu } from '../../../src/simulation/autoscalers/hpa.ts';
import { alterTraffic, IdealWorkload } from '../../support/ideal.ts';
import { mentioning } from '../../support/messages.ts';
import { LEARNED } from '../../support/policies.ts';
import { holds } from '../../support/properties.ts';

const BOUNDS = { request: 0.5, limit: 2 };
const onlyCpu =
  (cores, more = {}) =>
  () => ({ traffic: undefined, cpu: { ...BOUNDS, cores, ...more } });
const withCpu = (cores) => () => ({ cpu: { ...BOUNDS, cores } });
const warningsOf = (workload) => workload.last.warnings.map(({ reason }) => reason);

describe('a workload that has never shown a latency', () => {
  it('settles where an HPA at 70% would', () => {
    holds(
      fc.property(fc.integer({ min: 1, max: 60 }), fc.integer({ min: 0, max: 200 }), (replicas, percent) => {
        // The HPA rounds utilization down to a whole percent, and so may differ at the very edge of its tolerance.
        fc.pre(percent !== 63 && percent !== 77);
        const workload = new IdealWorkload({ replicas });
        workload.run(0, 330, onlyCpu((replicas * BOUNDS.request * percent) / 100));
        const reading = { replicas, target: 0.7, busyShare: percent / 100, counted: replicas, unready: 0, missing: 0 };
        expect(Math.abs(workload.replicas - proposeForCpu(reading))).toBeLessThanOrEqual(1);
        expect(new Set(workload.steps.map(({ reason }) => reason))).toEqual(new Set(['CpuOnly']));
      }),
      60,
    );
  });

  it('grows at once, and shrinks only after five minutes', () => {
    const workload = new IdealWorkload({ replicas: 4 });
    expect(workload.run(0, 5, onlyCpu(3.2))).toEqual([4, 10]);
    expect(workload.last.message).toEqual(mentioning('160%', '10'));
    expect(workload.run(0, 290, onlyCpu(1))).toEqual([10]);
    expect(workload.run(0, 60, onlyCpu(1)).at(-1)).toBe(3);
  });

  it.each([
    [{ cpu: { against: 'Limit' } }, 3],
    [{ cpu: { against: 'None' } }, 2],
    [{ metrics: { preset: 'vllm' } }, 2],
    [{ maxReplicas: 6 }, 6],
    [{ fallback: { replicas: 12, after: '30s' } }, 12],
    [{ fallback: { replicas: 3, after: '30s' } }, 10],
  ])('obeys %j', (policy, size) => {
    expect(new IdealWorkload({ replicas: 2, policy }).run(0, 600, onlyCpu(3.2)).at(-1)).toBe(size);
  });

  it('takes each pod that has no figure to use its whole request', () => {
    const halfMeasured = (seen) => onlyCpu(0.1, { pods: seen.replicas - 6 })();
    expect(new IdealWorkload({ replicas: 12 }).run(0, 900, halfMeasured).at(-1)).toBe(9);
  });

  it('waits five minutes more after a gap in the figures', () => {
    const workload = new IdealWorkload({ replicas: 10 });
    workload.run(0, 60, onlyCpu(3.2));
    expect(workload.run(0, 900, onlyCpu(undefined))).toEqual([10]);
    expect(workload.run(0, 280, onlyCpu(0.1))).toEqual([10]);
    expect(workload.run(0, 60, onlyCpu(0.1))).toEqual([10, 1]);
  });

  it('is sized so before its first request too, and while a first sample is on its way', () => {
    expect(new IdealWorkload({ replicas: 4 }).run(0, 600, withCpu(3.2))).toEqual([4, 10]);
    const awaiting = () => ({ ...onlyCpu(3.2)(), awaitingSample: true });
    expect(new IdealWorkload({ replicas: 4 }).run(0, 60, awaiting)).toEqual([4, 10]);
  });

  it('leaves the last pod to KEDA', () => {
    const policy = { minReplicas: 0, through: { kind: 'ScaledObject', name: 'web' } };
    const workload = new IdealWorkload({ replicas: 1, policy });
    const beneath = (cores) => (seen) => ({
      ...onlyCpu(cores)(),
      replicas: Math.max(1, seen.replicas),
      readyPods: Math.max(1, seen.replicas),
    });
    expect(workload.run(0, 60, beneath(1)).at(-1)).toBe(3);
    expect(workload.run(0, 900, beneath(0.01)).at(-1)).toBe(0);
  });

  it.each([
    ['no figure', BOUNDS, 'metrics-server'],
    ['no request', { cores: 3 }, 'request'],
  ])('holds with %s for CPU, and says so', (_, cpu, cure) => {
    const workload = new IdealWorkload({ replicas: 4 });
    expect(workload.run(0, 900, () => ({ traffic: undefined, cpu }))).toEqual([4]);
    expect(workload.last.warnings).toEqual([{ reason: 'NothingToScaleOn', message: expect.stringContaining(cure) }]);
  });
});

describe('a change of witness makes no jump', () => {
  it('when a latency appears', () => {
    const workload = new IdealWorkload({ replicas: 10 });
    workload.run(0, 600, onlyCpu(3.2));
    expect(workload.run(24, 280, withCpu(3.2))).toEqual([10]);
    expect(workload.last.reason).not.toBe('CpuOnly');
    expect(workload.run(24, 900, withCpu(3.2)).at(-1)).toBeLessThan(10);
  });

  it.each([
    ['in this run', undefined, (workload) => workload.run(70, 600, withCpu(2))],
    ['before a restart', LEARNED, () => {}],
    [
      'to an edit',
      undefined,
      (workload) => {
        workload.run(70, 600, withCpu(2));
        workload.scaler.update({ ...workload.scaler.spec, metrics: { latency: { name: 'typo_seconds' } } });
      },
    ],
  ])('when the metric is lost %s: it keeps its size and its bound, and still grows', (_, learned, before) => {
    const workload = new IdealWorkload({ replicas: 7, learned });
    before(workload);
    const { replicas } = workload;
    expect(workload.run(0, 900, onlyCpu(2))).toEqual([replicas]);
    expect(workload.run(0, 900, onlyCpu(0.1))).toEqual([replicas]);
    expect(workload.run(0, 60, onlyCpu(5.2)).at(-1)).toBe(13);
  });
});

describe('idle needs both witnesses', () => {
  const GATEWAY = {
    minReplicas: 0,
    idleAfter: '1m',
    metrics: { source: 'Prometheus', preset: 'contour', service: 'web' },
  };

  function silenced(policy, perPod) {
    const workload = new IdealWorkload({ replicas: 12, policy });
    const using = (cores) => (seen) => ({ cpu: { limit: 4, request: 1, cores: cores * seen.replicas } });
    workload.run(130, 600, using(0.5));
    const { replicas } = workload;
    workload.run(0, 1200, using(perPod));
    return { workload, replicas };
  }

  it.each([{}, GATEWAY])('so silence beside busy CPU is a warning, and shrinks nothing, under %j', (policy) => {
    const { workload, replicas } = silenced(policy, 0.4);
    expect([workload.replicas, workload.last.reason, warningsOf(workload)]).toEqual([
      replicas,
      'WorkUnseen',
      ['WorkUnseen'],
    ]);
    expect(workload.run(0, 900)).toEqual([replicas]);
  });

  it.each([
    [{}, 1],
    [GATEWAY, 0],
  ])('and silence beside resting CPU is idleness, under %j', (policy, size) => {
    const { workload } = silenced(policy, 0.03);
    expect([workload.replicas, warningsOf(workload)]).toEqual([size, []]);
  });
});

it('warns of pods that live above their request, with the request that would be true', () => {
  const workload = new IdealWorkload({ replicas: 4, policy: { cpu: { against: 'Limit' } } });
  const using = (cores) => (seen) => withCpu(cores * seen.replicas)();
  workload.run(40, 30, using(0.82));
  expect(warningsOf(workload)).toEqual([]);
  workload.run(40, 60, using(0.82));
  expect(workload.last.warnings).toEqual([{ reason: 'CpuAboveRequest', message: mentioning('850m') }]);
  workload.run(40, 30, using(0.4));
  expect(warningsOf(workload)).toEqual([]);
});

it('holds a server to one thread unless its page shows several processes', () => {
  const sizeWith = (multiProcess) => {
    const workload = new IdealWorkload({
      replicas: 4,
      policy: { metrics: { preset: 'fastapi' }, cpu: { against: 'Limit' } },
    });
    const seen = (each) => ({
      ...alterTraffic(() => ({ multiProcess }))(each),
      cpu: { ...BOUNDS, limit: 4, cores: 4.4 },
    });
    return workload.run(40, 10, seen).at(-1);
  };
  expect([sizeWith(false), sizeWith(true)]).toEqual([6, 4]);
});
