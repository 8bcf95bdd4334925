import { expect, test } from 'vitest';
import { AT_A_GATEWAY, HOUR, MONDAY, sizesOf, slowStarting } from '../../support/slow-start.ts';

const ZERO = { minReplicas: 0, metrics: AT_A_GATEWAY };
const alterTraffic = (change: object) => ({ alter: ({ traffic }) => ({ traffic: { ...traffic, ...change } }) });

function served(policy = {}) {
  const workload = slowStarting({ replicas: 5, policy: { ...ZERO, ...policy } });
  workload.play(60, 600);
  return workload;
}

function asleep(policy = {}) {
  const workload = served(policy);
  workload.play(0, 900);
  expect(workload.last).toMatchObject({ replicas: 0, reason: 'Asleep' });
  return workload;
}

test.each([
  [undefined, 300],
  ['20m', 1200],
])(
  'with idleAfter %s it goes to zero after %i s of silence, and one request starts that again',
  (idleAfter, seconds) => {
    const workload = served({ idleAfter });
    expect(sizesOf(workload.play(0, seconds - 10))).not.toContain(0);
    workload.play(0.2, 5);
    expect(sizesOf(workload.play(0, seconds))).not.toContain(0);
    expect(workload.play(0, 10).at(-1).replicas).toBe(0);
  },
);

test.each([
  ['no data', { alter: () => ({ traffic: undefined }) }],
  ['a source that has no new sample', { alter: () => ({ traffic: undefined, awaitingSample: true }) }],
  ['a gap every four minutes', { alter: ({ time }) => (time % 240 === 0 ? { traffic: undefined } : {}) }],
  ['a gateway that cannot be read', alterTraffic({ pods: 1, sampledPods: 2 })],
  ['a request that is still open', alterTraffic({ inFlight: 1 })],
  ['requests that only fail', alterTraffic({ errors: 1 })],
  ['requests that give no rate', { alter: () => ({ requested: true }) }],
])('%s is no proof of silence', (_, options) => {
  expect(sizesOf(served().play(0, HOUR, options))).not.toContain(0);
});

test('a slow source proves silence too', () => {
  const alter = ({ time, traffic }) =>
    time % 30 === 0 ? { traffic: { ...traffic, seconds: 30 } } : { traffic: undefined, awaitingSample: true };
  expect(sizesOf(served().play(0, 600, { alter }))).toContain(0);
});

test('the first step that sees requests goes to the size of the learned model, and stays there while pods start', () => {
  const workload = asleep();
  workload.startupSeconds = 120;
  const steps = workload.play(60, 600);
  expect(steps[0].reason).toBe('Waking');
  expect(sizesOf(steps)).toEqual([steps[0].replicas]);
  expect([5, 6]).toContain(steps[0].replicas);
  expect(workload.scaler.learned().startupSeconds).toBeGreaterThan(55);
});

test.each([
  ['one failed request', {}, alterTraffic({ errors: 1 })],
  ['one that a gateway holds', {}, alterTraffic({ inFlight: 1 })],
  ['totals of no pod', {}, alterTraffic({ pods: 0, errors: 1 })],
  ['the first of a new series', {}, { alter: () => ({ traffic: undefined, requested: true }) }],
  [
    'a request, whatever the behavior',
    {
      behavior: {
        scaleUp: { stabilizationWindowSeconds: 60, policies: [{ type: 'Percent', value: 100, periodSeconds: 15 }] },
      },
    },
    alterTraffic({ errors: 1 }),
  ],
])('%s wakes it', (_, policy, options) => {
  expect(asleep(policy).play(0, 5, options)[0].replicas).toBe(1);
});

test("its own zero is woken after a restart, and a person's never is", () => {
  const own = asleep();
  own.restart();
  expect(own.play(60, 5)[0].replicas).toBeGreaterThanOrEqual(5);
  own.play(60, 300);

  own.resize(0);
  expect(sizesOf(own.play(60, 60))).toEqual([0]);
  own.restart();
  expect(own.play(60, 60).at(-1)).toMatchObject({ replicas: 0, reason: 'TargetAtZero' });
});

test('a sleep outlasts a pause and an edit of the metrics, and ends with a higher minimum', () => {
  const workload = asleep();
  workload.scaler.update({ ...workload.policy, mode: 'Paused' });
  expect(sizesOf(workload.play(60, 60))).toEqual([0]);
  workload.scaler.update({ ...workload.policy, metrics: undefined, minReplicas: 2 });
  expect(workload.play(0, 5)[0].replicas).toBe(2);
});

test('fallback wakes a workload whose source has failed, and no other', () => {
  const workload = asleep({ fallback: { replicas: 2 } });
  const steps = workload.play(0, 130, { alter: () => ({ traffic: undefined }) });
  expect(steps.findIndex(({ replicas }) => replicas === 2)).toBeGreaterThan(20);
});

test('a schedule wakes it, and it does not sleep once the last window is over', () => {
  const schedules = [{ start: '2027-01-04T01:00', end: '2027-01-04T02:00', minReplicas: 3 }];
  const workload = slowStarting({ policy: { minReplicas: 0, schedules, fallback: { replicas: 2 } } });
  const steps = workload.play(0, 3 * HOUR);
  const readyAt = (hours: number) => steps.find(({ time }) => time === MONDAY + hours * HOUR).readyPods;
  expect([0.5, 1, 1.9, 3].map(readyAt)).toEqual([0, 3, 3, 1]);
});

test.each(['traefik', 'envoy-gateway'])(
  'behind %s, which cannot wake it, a workload keeps a pod and is told why',
  (preset) => {
    const metrics = { ...AT_A_GATEWAY, preset };
    const workload = served({ metrics });
    expect(sizesOf(workload.play(0, HOUR))).not.toContain(0);
    expect(workload.last).toMatchObject({ replicas: 1, warnings: [{ reason: 'CannotWake' }] });

    const sleeper = asleep();
    sleeper.scaler.update({ ...sleeper.policy, metrics });
    expect(sleeper.play(0, 5)[0].replicas).toBe(1);
  },
);
