import { expect, test } from 'vitest';
import { createScaler } from '../../../src/index.ts';
import { mentioning } from '../../support/messages.ts';
import { minimalPolicy } from '../../support/policies.ts';
import { DAY, HOUR, MONDAY, sizesOf, slowStarting } from '../../support/slow-start.ts';

const office = { name: 'office', start: '0 8 * * 1-5', end: '0 18 * * 1-5', minReplicas: 10 };
const [OPENS, CLOSES] = [MONDAY + 8 * HOUR, MONDAY + 18 * HOUR];
const workloadAt = (time: number, policy = {}, rest = {}) =>
  slowStarting({ time, policy: { schedules: [office], ...policy }, ...rest });

test('the pods are ready at the start, by the start-up time that was learned, and go after the end', () => {
  const workload = workloadAt(OPENS - 3 * HOUR, { interval: '30s' }, { startupSeconds: 480 });
  workload.play(10, HOUR / 2);
  workload.play(24, HOUR / 2);
  workload.play(10, HOUR);
  workload.restart();
  const steps = workload.play(10, 13 * HOUR);
  const lead = OPENS - steps.find(({ replicas }) => replicas === 10).time;
  expect(lead).toBeGreaterThanOrEqual(480);
  expect(lead).toBeLessThan(720);
  const during = steps.filter(({ time }) => time >= OPENS && time < CLOSES);
  expect(Math.min(...during.map(({ readyPods }) => readyPods))).toBe(10);
  expect(during[100]).toMatchObject({
    reason: 'Scheduled',
    message: mentioning('office', '10', '2027-01-04T08:00:00Z', '2027-01-04T18:00:00Z'),
    limited: { reason: 'AtMinReplicas' },
  });
  expect(workload.last).toMatchObject({ replicas: 1, schedule: { from: OPENS + DAY, isInForce: false } });
});

test('it is only a minimum, and the highest of those in force', () => {
  const launch = { name: 'launch', start: '2027-01-04T09:00', end: '2027-01-04T10:00', minReplicas: 12 };
  const workload = workloadAt(OPENS + HOUR, { schedules: [office, launch] });
  expect(sizesOf(workload.play(10, 600))).toEqual([12]);
  workload.play(240, 600);
  expect(workload.replicas).toBeGreaterThanOrEqual(18);
  workload.play(10, 2 * HOUR);
  expect(workload.replicas).toBe(10);
});

test.each([
  ['no data', {}, { traffic: undefined }],
  [
    'a behavior that would add one pod a minute',
    { behavior: { scaleUp: { policies: [{ type: 'Pods', value: 1, periodSeconds: 60 }] } } },
    {},
  ],
])('it holds with %s', (_, policy, change) => {
  expect(sizesOf(workloadAt(OPENS, policy).play(10, 60, { alter: () => change }))).toEqual([10]);
});

test('an edit and a clock that is put back are followed, and a time with no calendar has no schedule', () => {
  const workload = workloadAt(CLOSES + HOUR);
  workload.play(10, 10);
  workload.time = CLOSES - HOUR;
  expect(workload.play(10, 5)[0].replicas).toBe(10);
  workload.scaler.update({ ...workload.policy, schedules: [{ ...office, start: '0 20 * * *', end: '0 21 * * *' }] });
  expect(workload.play(10, 5)[0].schedule).toMatchObject({ from: MONDAY + 20 * HOUR, isInForce: false });
  expect(sizesOf(workloadAt(8 * HOUR).play(10, 60))).toEqual([1]);
});

test('pods that start one at a time are all ready at the start, and none counts as pending or stuck', () => {
  const scaler = createScaler(minimalPolicy({ schedules: [office] }));
  const [STARTUP, steps] = [25, []];
  let [replicas, readyPods, startedAt] = [1, 1, undefined];
  for (let time = OPENS - HOUR; time <= OPENS; time += 5) {
    if (time - startedAt >= STARTUP) [readyPods, startedAt] = [readyPods + 1, undefined];
    if (readyPods < replicas) startedAt ??= time;
    const decision = scaler.step({ time, replicas, readyPods, queuedPods: Math.max(0, replicas - readyPods - 1) });
    replicas = decision.replicas;
    steps.push({ time, ...decision });
  }
  expect([readyPods, sizesOf(steps), steps.at(-1).warnings.map(({ reason }) => reason)]).toEqual([
    10,
    [1, 10],
    expect.not.arrayContaining(['PodsPending']),
  ]);
  // It starts them no earlier than twice the time that they take.
  expect(OPENS - steps.find((step) => step.replicas === 10).time).toBeLessThan(2 * 9 * STARTUP);
});

test.each([
  ['its own next window', [{ start: '0 0 * * *', end: '59 23 * * *' }], [20]],
  [
    "another schedule's",
    [
      { start: '0 12 * * *', end: '56 23 * * *' },
      { start: '0 0 * * *', end: '0 12 * * *' },
    ],
    [20],
  ],
  ['a window that is too far off', [{ start: '0 0 * * *', end: '54 23 * * *' }], [20, 1]],
])('a short gap before %s is bridged, or is not', (_, times, sizes) => {
  const schedules = times.map((each) => ({ ...each, minReplicas: 20 }));
  const workload = workloadAt(MONDAY + 23 * HOUR, { schedules }, { startupSeconds: 10 });
  expect(new Set(sizesOf(workload.play(0, 2 * HOUR)))).toEqual(new Set(sizes));
});
