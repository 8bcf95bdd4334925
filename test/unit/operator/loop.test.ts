import { afterEach, expect, test, vi } from 'vitest';
import { EventFilter } from '../../../src/operator/events.ts';
import { PolicyLoop } from '../../../src/operator/loop.ts';
import { withHistory } from '../../../src/operator/status.ts';
import { Ticker } from '../../../src/operator/ticker.ts';
import { Turnstile } from '../../../src/operator/turnstile.ts';
import { WorkloadError } from '../../../src/operator/workload.ts';
import { parseSpec } from '../../../src/policy/spec.ts';
import { findCondition, HISTORY_LENGTH, statusSchema } from '../../../src/policy/status.ts';
import { LEARNED, minimalPolicy } from '../../support/policies.ts';

afterEach(() => vi.useRealTimers());

const TRAFFIC = { kind: 'traffic', traffic: { seconds: 5, pods: 1, requests: 55, latencySeconds: 11 } };

/** A loop over one pod that is below minReplicas, so that each step wants to scale. */
function loopWith({ scale = async () => true, read = async () => TRAFFIC, state = {}, spec = {}, status } = {}) {
  let time = 0;
  return new PolicyLoop({
    ...{ namespace: 'shop', name: 'web', spec: parseSpec(minimalPolicy({ minReplicas: 4, ...spec })), status },
    workload: { observe: async () => ({ uid: 'a', replicas: 1, pods: [{}], ...state }), scale },
    source: { read, forget() {} },
    clock: () => (time += 5),
  });
}

test('a resize is reported only if it was applied', async () => {
  const applied = await loopWith().step();
  expect(applied).toMatchObject({ scaled: { from: 1, to: 4 }, status: { currentReplicas: 4 } });
  expect(statusSchema.strict().safeParse(applied.status).error).toBeUndefined();
  const { status } = await loopWith({ scale: async () => false }).step();
  expect(status).toMatchObject({ currentReplicas: 1, desiredReplicas: 4, lastScaleTime: undefined });
});

test.each([
  ['ScaleFailed', { scale: () => Promise.reject(new Error('no')) }],
  ['Forbidden', { scale: () => Promise.reject(new WorkloadError('Forbidden', 'no')) }],
  ['InternalError', { read: () => Promise.reject(new Error('no')) }],
  ['ScrapeFailed', { read: async () => ({ kind: 'problem', problem: { reason: 'ScrapeFailed', message: 'no' } }) }],
  ['Rival', { state: { rival: { reason: 'Rival', message: 'no' } }, scale: () => expect.unreachable() }],
])('%s becomes the Ready condition', async (reason, parts) => {
  const { status } = await loopWith(parts).step();
  expect(findCondition(status, 'Ready')).toMatchObject({ status: 'False', reason, message: 'no' });
  expect(status.reason).toBe(reason);
});

test('a recognised preset is kept in status, and its learning lasts until another is chosen', async () => {
  const warnings = [{ reason: 'FailuresUnseen', message: 'no' }];
  const readings = [
    { kind: 'waiting' },
    { kind: 'waiting', recognised: 'istio', warnings },
    { kind: 'waiting', recognised: 'flask' },
  ];
  const asked = [];
  const loop = new PolicyLoop({
    ...{ namespace: 'shop', name: 'web', spec: parseSpec(minimalPolicy({ metrics: undefined })) },
    status: { preset: 'istio', learned: LEARNED },
    workload: { observe: async () => ({ uid: 'a', replicas: 1, pods: [{}] }) },
    source: { read: async ({ recognised }) => readings[asked.push(recognised) - 1] },
  });
  expect((await loop.step()).status).toMatchObject({ preset: 'istio', learned: { serversPerPod: 7 } });
  expect((await loop.step()).status).toMatchObject({ preset: 'istio', learned: { serversPerPod: 7 }, warnings });
  const { preset, learned } = (await loop.step()).status;
  expect([preset, learned.serversPerPod]).toEqual(['flask', undefined]);
  expect(asked).toEqual(['istio', 'istio', 'istio']);
});

test('a recognised metric with no preset is kept in status, and asked for after a restart', async () => {
  const asked = [];
  const read = async ({ recognised }) => asked.push(recognised) && { ...TRAFFIC, recognised: 'gin_request_seconds' };
  const options = { read, spec: { metrics: undefined }, state: { container: 'app' } };
  const { status } = await loopWith(options).step();
  expect(status).toMatchObject({ metric: 'gin_request_seconds', preset: undefined, container: 'app' });
  await loopWith({ ...options, status }).step();
  expect(asked).toEqual([undefined, 'gin_request_seconds']);
});

test.each([
  ['names no metric', undefined, 'ScrapeFailed', 'True', 'True CpuOnly'],
  ['names one that is not there', { preset: 'spring' }, 'MetricNotFound', 'True', 'False MetricNotFound'],
  [
    'names a server that is down',
    { source: 'Prometheus' },
    'PrometheusUnavailable',
    'False',
    'False PrometheusUnavailable',
  ],
])(
  'a policy that %s scales on CPU, and keeps any fault of its own in view',
  async (_, metrics, reason, ready, active) => {
    const read = async () => ({ kind: 'problem', problem: { reason, message: 'No page.' } });
    const state = { cpu: { request: 0.1, cores: 0.5 } };
    const { status } = await loopWith({ read, state, spec: { metrics, minReplicas: 1 } }).step();
    expect(status).toMatchObject({ reason: 'CpuOnly', currentReplicas: 8, cpuUtilization: 5 });
    expect(status.message).toMatch(/A latency metric would add .* No page\.$/);
    const scaling = findCondition(status, 'ScalingActive');
    expect([findCondition(status, 'Ready').status, `${scaling.status} ${scaling.reason}`]).toEqual([ready, active]);
  },
);

test('lastTransitionTime moves with the status, not with the reason', async () => {
  vi.useFakeTimers({ now: 0 });
  const problem = (reason: string) => ({ kind: 'problem', problem: { reason, message: '' } });
  const readings = [problem('A'), problem('B'), TRAFFIC];
  const loop = loopWith({ read: async () => readings.shift() });
  const times = [];
  for (let step = 0; step < 3; step++) {
    times.push(Date.parse(findCondition((await loop.step()).status, 'Ready').lastTransitionTime));
    vi.advanceTimersByTime(5000);
  }
  expect(times).toEqual([0, 0, 10_000]);
});

test('every resize is an event, and a standing fault is one each half hour', async () => {
  const step = await loopWith({
    read: async () => ({ kind: 'problem', problem: { reason: 'A', message: '' } }),
  }).step();
  const filter = new EventFilter();
  const reasons = [0, 5, 1800].map((time) => filter.eventsOf(step, time).map(({ reason }) => reason));
  expect(reasons).toEqual([['ScaledUp', 'A'], ['ScaledUp'], ['ScaledUp', 'A']]);
});

test('an unreadable baseline is an event only once it has lasted longer than new pods lack figures', () => {
  const unreadable = { status: { warnings: [{ reason: 'BaselineUnreadable' }, { reason: 'A' }] } };
  const filter = new EventFilter();
  const reasonsAt = (time, step = unreadable) => filter.eventsOf(step, time).map(({ reason }) => reason);
  expect([reasonsAt(0), reasonsAt(120), reasonsAt(125, { status: {} })]).toEqual([['A'], [], []]);
  expect([200, 345, 350, 355].map((time) => reasonsAt(time))).toEqual([[], [], ['BaselineUnreadable'], []]);
});

test('history is bounded, and outlasts a time without figures', () => {
  let history = [];
  for (let time = 1; time <= 100; time++) {
    history = withHistory({ lastUpdateTime: String(time), region: { p: 0, v: 0, q: 0 } }, history).history;
  }
  expect(history).toHaveLength(HISTORY_LENGTH);
  expect(withHistory({ lastUpdateTime: '101' }, history).history.at(-1).time).toBe('100');
});

test('a ticker keeps its phase, owns up to lateness, and makes up no missed ticks', async () => {
  vi.useFakeTimers();
  const origin = performance.now();
  const durations = [1, 17];
  const ticks = [];
  const tick = (late: number) => {
    ticks.push([(performance.now() - origin) / 1000, late].map(Math.round));
    return new Promise((resolve) => setTimeout(resolve, (durations.shift() ?? 0) * 1000));
  };
  const ticker = new Ticker({ intervalSeconds: () => 5, tick });
  await vi.advanceTimersByTimeAsync(26_000);
  await ticker.stop();
  expect(ticks.join(' ')).toBe('0,0 5,0 22,2 25,0');
});

test('a tick that was kept waiting is not followed at once by the next, and the phase is kept', async () => {
  vi.useFakeTimers();
  const origin = performance.now();
  const [waits, ticks] = [[0, 6], []];
  const ticker = new Ticker({
    intervalSeconds: () => 4,
    admit: () => new Promise((resolve) => setTimeout(resolve, (waits.shift() ?? 0) * 1000)),
    tick: async (late) => void ticks.push([(performance.now() - origin) / 1000, late].map(Math.round)),
  });
  await vi.advanceTimersByTimeAsync(21_000);
  await ticker.stop();
  expect(ticks.join(' ')).toBe('0,0 10,6 12,4 14,2 16,0 20,0');
});

test('steps that are due together start in order, with a turn of the event loop between them', async () => {
  const [turnstile, order] = [new Turnstile(() => 0), []];
  const step = async (name: string) => {
    await turnstile.pass();
    order.push(name);
    await new Promise((answered) => setImmediate(answered));
    order.push(`${name} answered`);
  };
  await Promise.all(['a', 'b', 'c', 'd'].map(step));
  expect(order.filter((entry) => entry.length === 1)).toEqual(['a', 'b', 'c', 'd']);
  expect(order.indexOf('a answered')).toBeLessThan(order.indexOf('c'));
});
