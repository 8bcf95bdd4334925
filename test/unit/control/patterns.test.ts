import { describe, expect, test } from 'vitest';
import { createScaler } from '../../../src/index.ts';
import { LEARNED, minimalPolicy } from '../../support/policies.ts';
import { AT_A_GATEWAY, DAY, HOUR, MONDAY, slowStarting } from '../../support/slow-start.ts';

const dayOf = (time: number) => Math.floor((time - MONDAY) / DAY);
const isRush = (time: number) => time % DAY >= 7 * HOUR && time % DAY < 9 * HOUR;
const rushOn = (isDay: (day: number) => boolean) => (time: number) => (isRush(time) && isDay(dayOf(time)) ? 300 : 100);

/** The days on which a rise was foreseen five minutes before the rush. */
function foreseenDays(load: (time: number) => number, days: number): number[] {
  const workload = slowStarting({ replicas: 9, startupSeconds: 480, policy: { interval: '300s' } });
  return workload
    .play(load, days * DAY)
    .flatMap(({ time, forecast }) => (time % DAY === 7 * HOUR - 300 && forecast?.throughput ? dayOf(time) : []));
}

describe('a rise is foreseen', () => {
  test('after two days have shown it, and a third has proven the prediction', () => {
    expect(
      foreseenDays(
        rushOn(() => true),
        6,
      ),
    ).toEqual([3, 4, 5]);
  });

  test('on the day after a holiday', () => {
    expect(
      foreseenDays(
        rushOn((day) => day !== 5),
        8,
      ),
    ).toEqual(expect.arrayContaining([6, 7]));
  });

  test('on its own weekday, where it comes once a week', () => {
    expect(
      foreseenDays(
        rushOn((day) => day % 7 === 2),
        31,
      ),
    ).toEqual([23, 30]);
  });

  test('never after one incident, or the end of one outage', () => {
    expect(
      foreseenDays(
        rushOn((day) => day === 0 || day === 11),
        20,
      ),
    ).toEqual([]);
    const outage = (time: number) => (dayOf(time) === 1 && time % DAY < 7 * HOUR ? 0 : 100);
    expect(foreseenDays(outage, 10)).toEqual([]);
  });

  test('no longer, within days of its ending', () => {
    expect(
      Math.max(
        ...foreseenDays(
          rushOn((day) => day < 8),
          30,
        ),
      ),
    ).toBeLessThanOrEqual(14);
  });
});

test.each([{ rates: 'abc' }, { rates: '<b>!' }, { rates: 'aa'.repeat(5000) }, { error: -1 }])(
  'a stored pattern that makes no sense is dropped',
  (part) => {
    const pattern = { until: 5, rates: 'aa', error: 0, plainError: 1 };
    const kept = (stored) =>
      createScaler(minimalPolicy(), { learned: { ...LEARNED, pattern: stored } }).learned().pattern;
    expect([kept(pattern), kept({ ...pattern, ...part })]).toEqual([pattern, undefined]);
  },
);

describe('a workload with 8-minute start-ups', () => {
  const slow = (policy = {}) =>
    slowStarting({ replicas: 9, startupSeconds: 480, policy: { interval: '60s', ...policy } });
  const atRush = (steps) => steps.find(({ time }) => time === MONDAY + 4 * DAY + 7 * HOUR + 60);

  test('has its pods at the rush, after a restart too, and never fewer than the plain forecast would ask for', () => {
    const [auto, none] = [slow(), slow({ forecast: 'None' })];
    const load = rushOn(() => true);
    for (const workload of [auto, none]) {
      workload.play(load, 4 * DAY);
      workload.restart();
      workload.play(load, 8 * HOUR);
    }
    expect(atRush(none.steps).readyPods).toBeLessThan(12);
    expect(atRush(auto.steps).readyPods).toBeGreaterThan(300 / 16 / 0.9);
    const first = auto.steps.findIndex(({ reason }) => reason === 'Forecast');
    expect(dayOf(auto.steps[first].time)).toBe(3);
    const sizes = ({ steps }) => steps.slice(0, first).map(({ replicas }) => replicas);
    expect(sizes(auto)).toEqual(sizes(none));
    expect(auto.last.forecast).toMatchObject({ proven: true, days: expect.closeTo(4.3, 1) });
    expect(none.scaler.learned().pattern).toBeUndefined();
  });

  test('wakes from zero before a daily job', () => {
    const workload = slow({ minReplicas: 0, metrics: AT_A_GATEWAY });
    const steps = workload.play((time) => (isRush(time) ? 60 : 0), 4 * DAY + 8 * HOUR);
    expect(steps.find(({ time }) => time === MONDAY + 4 * DAY + 6 * HOUR).replicas).toBe(0);
    expect(atRush(steps).readyPods).toBeGreaterThanOrEqual(5);
  });
});
