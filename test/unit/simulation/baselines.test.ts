import { describe, expect, it } from 'vitest';
import { clairvoyant } from '../../../src/simulation/autoscalers/clairvoyant.ts';
import { hpa, hpaController, proposeForCpu } from '../../../src/simulation/autoscalers/hpa.ts';
import { keda } from '../../../src/simulation/autoscalers/keda.ts';
import { kpa } from '../../../src/simulation/autoscalers/kpa.ts';
import { generateTrace } from '../../../src/simulation/shapes.ts';
import { simulate } from '../../../src/simulation/simulate.ts';

const bounds = { maxReplicas: 100 };

/** The sizes that the HPA controller sets, one sync after another, for these proposals. */
function sizes(replicas, proposals, behavior) {
  const controller = hpaController('HPA', { ...bounds, behavior }, ({ time }) => proposals[time / 15]);
  return proposals.map((_, sync) => {
    replicas = controller.decide({ time: 15 * sync, replicas }).replicas;
    return replicas;
  });
}

describe('HPA', () => {
  it('doubles without behavior, and takes the larger of 4 pods and 100% with it', () => {
    expect(sizes(1, [20, 20, 20, 20])).toEqual([4, 8, 16, 20]);
    expect(sizes(1, [20, 20, 20], {})).toEqual([5, 10, 20]);
  });

  it('keeps climbing after one high reading, but only without behavior', () => {
    expect(sizes(1, [20, 1, 1, 1])).toEqual([4, 8, 16, 20]);
    expect(sizes(1, [20, 1, 1, 1], {})).toEqual([5, 5, 5, 5]);
  });

  it('shrinks after 300 s', () => {
    expect(sizes(8, Array(21).fill(2)).slice(-2)).toEqual([8, 2]);
  });

  it.each([
    ['counts a missing pod as full when shrinking', { busyShare: 0.2, counted: 3, missing: 1 }, 4],
    ['holds within the tolerance', { busyShare: 0.55 }, 4],
    ['grows beyond it', { busyShare: 0.56 }, 5],
    ['counts starting pods as idle when growing', { busyShare: 1, counted: 2, unready: 2 }, 4],
  ])('%s', (_, reading, size) => {
    expect(proposeForCpu({ replicas: 4, target: 0.5, counted: 4, unready: 0, missing: 0, ...reading })).toBe(size);
  });

  describe.each(['PerPod', 'Shared'])('on late CPU, with a %s queue', (queue) => {
    /** When 10 pods that are half busy until 150 s are resized, and to what. */
    function resizes(loadAfter: number, startupSeconds: number) {
      const service = { serviceSeconds: 0.01, distribution: 'constant', startupSeconds, timeoutSeconds: 0.1, queue };
      const trace = { bucketSeconds: 150, rates: [500, loadAfter] };
      const autoscaler = hpa(0.5, { ...bounds, behavior: {} });
      const { timeline } = simulate({ trace, service, autoscaler, initialReplicas: 10, timelineSeconds: 1 });
      const changes = timeline.filter(({ replicas }, at) => replicas !== (timeline[at - 1]?.replicas ?? 10));
      return changes.map(({ time, replicas }) => [time, replicas]);
    }

    it('sees a rise after a window and its delay', () => {
      expect(resizes(780, 30)[0]).toEqual([180, 16]);
    });

    it.each([1, 20])('does not take pods that start in %i s to be as busy as the stale samples', (startupSeconds) => {
      expect(resizes(780, startupSeconds)).toHaveLength(1);
    });
  });

  it('counts the CPU of old pods that keep failing their probes', () => {
    const service = { serviceSeconds: 0.1, overfull: { requests: 30, seconds: 5 } };
    const trace = { bucketSeconds: 90, rates: [80] };
    const { timeline } = simulate({ trace, service, autoscaler: hpa(0.5, bounds), initialReplicas: 4 });
    expect(timeline.find(({ time }) => time > 30).replicas).toBeGreaterThanOrEqual(6);
  });
});

it("KEDA divides the rate by its threshold, within HPA's tolerance", () => {
  const sizeFrom = (pods) =>
    keda(100, bounds).decide({ time: 0, seconds: 1, requests: 950, errors: 0, pods, replicas: pods });
  expect([sizeFrom(5).replicas, sizeFrom(9).replicas]).toEqual([10, 9]);
});

it('KPA panics to 5, 8 and 10 pods as concurrency steps from 100 to 700', () => {
  const autoscaler = kpa(70, bounds);
  const desired = Array.from({ length: 127 }, (_, time) =>
    autoscaler.decide({ time, replicas: 2, readyPods: 2, inFlight: time > 120 ? 700 : 100 }),
  );
  expect([120, 122, 124, 126].map((time) => desired[time].replicas)).toEqual([2, 5, 8, 10]);
});

it('the clairvoyant has pods ready for a step before it comes', () => {
  const trace = generateTrace('step', { peakRate: 240, seconds: 600 });
  const service = { serviceSeconds: 0.0625 };
  const { summary } = simulate({ trace, service, autoscaler: clairvoyant(trace, service, bounds) });
  expect(summary).toMatchObject({ aboveRegionShare: 0, peakReplicas: 17 });
});
