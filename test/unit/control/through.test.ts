import { expect, test } from 'vitest';
import { mentioning } from '../../support/messages.ts';
import { HOUR, sizesOf, slowStarting } from '../../support/slow-start.ts';

const through = { kind: 'HorizontalPodAutoscaler', name: 'web' };
const besideHpa = (size: number, rest = {}) => ({ sizeFor: ({ replicas }) => Math.max(size, replicas), ...rest });

test("the other autoscaler's size never becomes the policy's wish, so each can lead in turn", () => {
  const workload = slowStarting({ replicas: 20, policy: { through } });
  expect(Math.max(...sizesOf(workload.play(60, 600, besideHpa(20))))).toBeLessThanOrEqual(6);
  expect(workload.last).toMatchObject({ reason: 'AutoscalerLeads', message: mentioning('20') });

  workload.play(60, 600, besideHpa(2));
  expect([5, 6]).toContain(workload.replicas);
  workload.play(120, 600, besideHpa(2));
  const wish = workload.replicas;
  expect(wish).toBeGreaterThanOrEqual(10);
  expect(Math.max(...sizesOf(workload.play(120, 600, besideHpa(30))))).toBe(wish);
  workload.play(24, HOUR, besideHpa(30));
  expect(workload.last.replicas).toBeLessThanOrEqual(3);
});

test('the model is learned from the sizes that the other autoscaler sets', () => {
  const workload = slowStarting({ replicas: 30, policy: { through, model: undefined } });
  for (const size of [30, 20, 14, 24, 13, 20]) workload.play(120, 300, besideHpa(size));
  expect(workload.last.reason).toBe('AutoscalerLeads');
  expect(workload.scaler.learned()).toMatchObject({ serversPerPod: 1, serviceSeconds: expect.closeTo(0.0625, 2) });
  expect(workload.scaler.learned().confidence).toBeGreaterThan(0.85);
});

test('after a restart, and with no data, the minimum that was set stays as it is', () => {
  const alter = () => ({ traffic: undefined, through: { maxReplicas: 50, raisedTo: 7 } });
  const workload = slowStarting({ replicas: 20, policy: { through } });
  expect(sizesOf(workload.play(60, 600, besideHpa(20, { alter })))).toEqual([7]);
});

test("the other autoscaler's maximum binds, and is named", () => {
  const workload = slowStarting({ replicas: 3, policy: { through } });
  workload.play(45, 120, { alter: () => ({ through: { maxReplicas: 3 } }) });
  expect(workload.last).toMatchObject({ replicas: 3, limited: { reason: 'AtMaxReplicas' } });
  expect(workload.last.message).toEqual(mentioning('HorizontalPodAutoscaler', 'maximum'));
});

test('through a ScaledObject, it holds no pod for a workload with no requests', () => {
  const policy = { through: { kind: 'ScaledObject', name: 'web' }, minReplicas: 0 };
  const workload = slowStarting({ replicas: 2, policy });
  expect(sizesOf(workload.play(0, 600, besideHpa(2)))).toEqual([0]);
  expect(workload.play(4, 60, besideHpa(2)).at(-1).replicas).toBe(1);
  expect(workload.play(0, 600, besideHpa(2)).at(-1).replicas).toBe(0);
});

test("the other autoscaler's brakes on growth bind a load and a schedule alike, and are named", () => {
  const braked = (scaleUp: object) => ({ alter: () => ({ through: { maxReplicas: 50, scaleUp } }) });
  const paused = slowStarting({ replicas: 2, policy: { through } });
  expect(Math.max(...sizesOf(paused.play(120, 300, braked({ selectPolicy: 'Disabled' }))))).toBe(2);
  expect(paused.last.limited.message).toEqual(mentioning('HorizontalPodAutoscaler', 'pause'));

  const schedules = [{ start: '2020-01-01', end: '2999-01-01', minReplicas: 6 }];
  const paced = slowStarting({ replicas: 2, policy: { through, schedules } });
  const oneAMinute = braked({ policies: [{ type: 'Pods', value: 1, periodSeconds: 60 }] });
  expect(sizesOf(paced.play(10, 110, oneAMinute))).toEqual([3, 4]);
  expect(paced.play(10, 300, oneAMinute).at(-1).replicas).toBe(6);
});

test("a doubtful reading does not make the other autoscaler's size the minimum", () => {
  const workload = slowStarting({ replicas: 20, policy: { through } });
  const wish = workload.play(60, 600, besideHpa(20)).at(-1).replicas;
  const alter = () => ({ doubt: 'The reading took 20 s' });
  expect(sizesOf(workload.play(60, 60, besideHpa(20, { alter })))).toEqual([wish]);
  expect(wish).toBeLessThan(20);
});
