import { describe, expect, it } from 'vitest';
import { totalsOf } from '../../../src/control/observe/totals.ts';
import { median } from '../../../src/control/statistics.ts';
import { createScaler } from '../../../src/index.ts';
import { alterTraffic, IdealWorkload } from '../../support/ideal.ts';
import { peakOf, recordSteps } from '../../support/incidents/play.ts';
import { mentioning } from '../../support/messages.ts';
import { LEARNED, minimalPolicy } from '../../support/policies.ts';

/** Each serves 40 requests a second when full. */
const ASYNC = { serviceSeconds: 0.025, delaySeconds: 0.08, timer: 'inside' };
const SYNC = { serviceSeconds: 0.125, servers: 5, timer: 'inside' };
const CAPACITY = 40;
const LLM = {
  serviceSeconds: 10,
  batch: 30,
  slots: 48,
  startupSeconds: 60,
  timeoutSeconds: 300,
  distribution: 'constant',
};

/** `pods` is what the load would fill, at each minute. */
function play(service, { minutes = 20, pods = (_minute) => 6, initialReplicas = 12, seed = 1, ...options } = {}) {
  const rates = Array.from({ length: minutes }, (_, minute) => CAPACITY * pods(minute));
  const steps = recordSteps({ trace: { bucketSeconds: 60, rates }, service, initialReplicas, seed }, options);
  const late = steps.slice(-60);
  const typical = (figure) => median(late.map(({ decision }) => figure(decision.estimate, decision)));
  return { steps, typical, last: steps.at(-1).decision, size: typical((_, { replicas }) => replicas) };
}

describe('with no setting, a server is run near its knee and says how busy it is', () => {
  it.each([
    ['one thread, by its CPU', { ...ASYNC, cpu: { cores: 1 } }, { metrics: { preset: 'prom-client' } }, 'CPU'],
    ['shared cores, by their limit', { ...ASYNC, slots: 500, cpu: { cores: 0.5, limit: 0.5 } }, {}, 'CPU'],
    ['one thread, by its scrapes', { ...ASYNC, scrapesWait: true }, {}, 'Servers'],
    ['workers, by their scrapes', { ...SYNC, scrapesWait: true }, {}, 'Servers'],
    ['workers, by their timer alone', SYNC, {}, 'Servers'],
    ['workers that leave CPU to spare', { ...SYNC, scrapesWait: true, cpu: { cores: 0.5, limit: 1 } }, {}, 'Servers'],
  ])('%s', (_, service, policy, resource) => {
    const pods = (minute) => (minute < 30 ? 5 + 2 * Math.sin(minute / 3) : 6);
    const { size, typical, last } = play(service, { policy, pods, minutes: 45 });
    expect(size).toBeOneOf([8, 9, 10]);
    expect(Math.abs(typical(({ utilization }) => utilization) - 6 / size)).toBeLessThan(0.08);
    expect(last).toMatchObject({ estimate: { resource }, warnings: [] });
  });
});

describe('CPU', () => {
  /** As under a quota: latency stays flat until the limit is reached. */
  const flat = (cpuSeconds, limit) => (seen) => ({
    cpu: { limit },
    ...alterTraffic(({ requests }) => ({ latencySeconds: 0.042 * requests, cpuSeconds: cpuSeconds * requests }))(seen),
  });

  it.each([
    {},
    { model: { type: 'M/M/m', serversPerPod: 64 } },
    { region: { headroom: 'None' }, model: { type: 'M/M/m', serversPerPod: 64 } },
    { metrics: { preset: 'istio' } },
  ])('keeps a quick service off its limit, whatever latency says, under %o', (policy) => {
    const workload = new IdealWorkload({ policy, replicas: 18, serviceSeconds: 0.0001 });
    const sizes = workload.run(9700, 1800, flat(0.001, 1));
    expect(9.7 / Math.min(...sizes)).toBeLessThan(0.92);
    expect(sizes.at(-1)).toBeLessThanOrEqual(14);
    const busy = expect.closeTo(9.7 / sizes.at(-1), 2);
    expect(workload.last.estimate).toMatchObject({ resource: 'CPU', utilization: busy, cpuUtilization: busy });
  });

  it('gives the delay as the part of latency that is not at the cores', () => {
    const { typical } = play({ ...ASYNC, slots: 500, cpu: { cores: 1, limit: 1 } });
    expect(Math.abs(typical(({ delaySeconds }) => delaySeconds) - ASYNC.delaySeconds)).toBeLessThan(0.02);
    expect(typical(({ serviceSeconds }) => serviceSeconds)).toBeCloseTo(ASYNC.serviceSeconds, 2);
  });

  it("is not held against a limit that the pods pass, which is another container's", () => {
    const workload = new IdealWorkload({ policy: { model: { type: 'M/M/1' } }, replicas: 10 });
    const withCpu = (seen) => ({
      cpu: { limit: 0.1 },
      ...alterTraffic(({ requests }) => ({ cpuSeconds: 0.03 * requests }))(seen),
    });
    expect(workload.run(116, 900, withCpu)).toEqual([10]);
    expect(workload.last.estimate).toMatchObject({ resource: 'Servers', cpuUtilization: undefined });
  });

  it('lets a pod that asks for several cores use them, though each process has one thread', () => {
    const alter = (seen) => ({ ...seen, cpu: { request: 4 } });
    const service = { ...ASYNC, serviceSeconds: 0.1, servers: 4, cpu: { cores: 4 } };
    expect(play(service, { policy: { metrics: { preset: 'prom-client' } }, alter }).size).toBeOneOf([8, 9]);
  });
});

describe('the timer', () => {
  it.each(['random', 'round-robin', 'least-request'])('is placed rightly behind %s balancing', (balancer) => {
    const pods = (minute) => 6 + minute / 10;
    expect(play({ ...SYNC, balancer }, { pods, minutes: 25 }).last.estimate).toMatchObject({
      measures: 'ServiceTime',
      serversPerPod: 5,
    });
    const { steps } = play({ ...SYNC, balancer, timer: 'outside' }, { pods });
    expect(new Set(steps.map(({ decision }) => decision.estimate?.measures ?? 'ResponseTime'))).toEqual(
      new Set(['ResponseTime']),
    );
  });

  it('is found to miss the wait in a single pod that fills up', () => {
    const { size } = play(SYNC, { initialReplicas: 1, pods: (minute) => (minute < 10 ? 0.4 : 2.2) });
    expect(size).toBeOneOf([3, 4]);
  });

  it('is reported as it was read, with the wait before it and the model apart', () => {
    const { typical } = play({ ...SYNC, scrapesWait: true });
    expect(typical(({ responseSeconds }) => responseSeconds)).toBeCloseTo(SYNC.serviceSeconds, 2);
    expect(typical(({ hiddenWaitSeconds }) => hiddenWaitSeconds)).toBeGreaterThan(0.01);
    expect(typical((each) => each.modelResponseSeconds - each.responseSeconds)).toBeGreaterThan(0.01);
  });

  it('is taken as the policy states', () => {
    const stated = (measures) => ({ policy: { metrics: { latency: { name: 'work_seconds', measures } } } });
    const { last, steps } = play(
      { ...SYNC, scrapesWait: true },
      { ...stated('ServiceTime'), pods: (minute) => (minute < 5 ? 6 : 30) },
    );
    expect(last.estimate).toMatchObject({ measures: 'ServiceTime', hiddenWaitSeconds: undefined });
    // Full pods have no modelled latency, and the measured one stays what it is.
    expect(Math.max(...steps.map(({ decision }) => decision.estimate?.responseSeconds ?? 0))).toBeLessThan(0.15);
    expect(play(SYNC, stated('ResponseTime')).last.estimate.measures).toBe('ResponseTime');
  });

  it('does not blind the controller when scrapes are stuck behind the queue', () => {
    const { steps, size } = play(
      { ...SYNC, scrapesWait: true },
      { initialReplicas: 4, minutes: 25, pods: (minute) => (minute < 10 ? 3 : 24) },
    );
    expect(steps.some(({ traffic }) => traffic.pods === 0)).toBe(true);
    expect(steps.find(({ time }) => time === 900).readyPods).toBeGreaterThan(24);
    expect(peakOf(steps)).toBeLessThanOrEqual(2 * Math.ceil(24 / 0.7));
    expect(size).toBeLessThan(24 / 0.6);
  });
});

it('does not lend the long waits of a quick fitted queue to a slow one that CPU shows', () => {
  const learned = { ...LEARNED, serversPerPod: 1, waitFactor: 2.5, serviceSeconds: 0.035, confidence: 0.9 };
  const scaler = createScaler(minimalPolicy(), { learned });
  // Under a limit of 45m, 4.5 ms of CPU is a tenth of a second of the pod, though a request is answered sooner.
  const traffic = { seconds: 5, pods: 4, requests: 100, latencySeconds: 5.5, cpuSeconds: 0.45 };
  const steps = Array.from({ length: 30 }, (_, at) =>
    scaler.step({ time: 5 * at, replicas: 4, readyPods: 4, cpu: { limit: 0.045 }, traffic }),
  );
  expect(steps.at(-1)).toMatchObject({ replicas: 4, estimate: { resource: 'CPU', waitFactor: 1 } });
});

it('makes room for pods on slow nodes, though their CPU stops at its limit', () => {
  const scaler = createScaler(minimalPolicy({ model: { type: 'M/M/1' } }));
  // Each of 12 pods gets 67 requests a second. They cost 10 ms, but 15 ms on three pods, which are therefore full.
  const perPod = Array.from({ length: 12 }, (_, at) => ({
    name: `pod-${at}`,
    requests: 333,
    ...(at < 3 ? { cpuSeconds: 5, latencySeconds: 333 * 2 } : { cpuSeconds: 3.33, latencySeconds: 333 * 0.03 }),
  }));
  const traffic = { seconds: 5, ...totalsOf(perPod), perPod };
  const steps = Array.from({ length: 120 }, (_, at) =>
    scaler.step({ time: 5 * at, replicas: 12, readyPods: 12, cpu: { limit: 1 }, traffic }),
  );
  expect(steps.at(-1)).toMatchObject({
    replicas: 14,
    message: mentioning('busiest', '1.5'),
  });
});

describe('warm-up', () => {
  function learnedAfter(service) {
    const scaler = createScaler(minimalPolicy());
    const { steps } = play(service, { initialReplicas: 6, pods: (minute) => 4 + minute / 3 });
    for (const { decision, ...seen } of steps) scaler.step(seen);
    return { learned: scaler.learned() };
  }
  const JVM = { serviceSeconds: 0.05, servers: 2, slots: 200, startupSeconds: 30, cpu: { cores: 2, limit: 2 } };

  it('is learned, and counted in the lead', () => {
    const { learned } = learnedAfter({ ...JVM, warmupSeconds: 120, coldSlowdown: 2 });
    // The pods are a fifth slower until 96 s.
    expect(learned.warmupSeconds).toBeOneOf([75, 90, 105]);
    // A schedule's pods start one lead ahead of it.
    const schedules = [{ start: '2030-01-01T12:00', end: '2030-01-01T13:00', minReplicas: 9 }];
    const time = Date.parse('2030-01-01T12:00Z') / 1000 - (JVM.startupSeconds + 75);
    const hasStarted = (stored) =>
      createScaler(minimalPolicy({ schedules }), { learned: stored }).step({ time, replicas: 2, readyPods: 2 })
        .replicas === 9;
    expect([learned, { ...learned, warmupSeconds: 0 }].map(hasStarted)).toEqual([true, false]);
  });

  it('is not seen in young pods that only burn more CPU, while their callers wait no longer', () => {
    const scaler = createScaler(minimalPolicy());
    const pod = (name, readySeconds, cpuSeconds) => ({
      name,
      readySeconds,
      requests: 50,
      latencySeconds: 5,
      cpuSeconds,
    });
    for (let time = 5; time < 300; time += 5) {
      const perPod = [pod('a', 3600, 0.1), pod('b', 3600, 0.1), pod('c', time, 0.2), pod('d', time, 0.2)];
      const traffic = { seconds: 5, pods: 4, requests: 200, latencySeconds: 20, cpuSeconds: 0.6, perPod };
      scaler.step({ time, replicas: 4, readyPods: 4, traffic });
    }
    expect(scaler.learned().warmupSeconds).toBeUndefined();
  });

  it('is not seen where there is none', () => {
    expect(learnedAfter(JVM).learned.warmupSeconds).toBeUndefined();
  });
});

describe('batches', () => {
  const policy = { metrics: { preset: 'vllm' } };
  const perSecond = (rate) => rate / CAPACITY;
  const withoutWaiting = (seen) => ({ ...seen, traffic: { ...seen.traffic, waiting: undefined } });

  it.each([
    ['running and waiting', undefined],
    ['their sum alone', withoutWaiting],
  ])('get more pods within 30 s of filling, by %s', (_, alter) => {
    const { steps, size } = play(LLM, { policy, alter, initialReplicas: 1, minutes: 50, pods: () => perSecond(9) });
    expect(steps.find(({ decision }) => decision.replicas > 1).time).toBeLessThanOrEqual(30);
    // A full pod serves 1.87 a second.
    expect(peakOf(steps)).toBeLessThanOrEqual(14);
    expect(size).toBeOneOf([6, 7, 8]);
  });

  it.each([policy, {}])('are fitted as one server with a batch, under %o', (policy) => {
    const pods = (minute) => perSecond(12 + 5 * Math.sin(minute / 4));
    const { last } = play({ ...LLM, slots: 256 }, { policy, minutes: 120, pods });
    expect(last.estimate).toMatchObject({ resource: 'Batch', serversPerPod: 1, method: 'Power' });
    expect(Math.abs(last.estimate.batch / last.estimate.serviceSeconds / 3 - 1)).toBeLessThan(0.15);
  });
});

describe('after a restart', () => {
  const stored = {
    version: 1,
    serversPerPod: 1,
    waitFactor: 1,
    serviceSeconds: 10,
    startupSeconds: 60,
    swing: 0.05,
    confidence: 0.9,
  };
  function resume(learned, policy, latency) {
    const scaler = createScaler(minimalPolicy(policy), { learned });
    const traffic = { seconds: 5, pods: 20, requests: 150, latencySeconds: 150 * latency };
    for (let time = 5; time < 200; time += 5) scaler.step({ time, replicas: 20, readyPods: 20, traffic });
    return scaler.learned();
  }

  it('a batch, its slots and the warm-up are kept', () => {
    const learned = resume({ ...stored, batch: 11, slots: 20, warmupSeconds: 90 }, { metrics: { preset: 'vllm' } }, 20);
    expect(learned).toMatchObject({ batch: expect.closeTo(11, 0), slots: 20, warmupSeconds: 90 });
  });

  it('a count of workers is kept', () => {
    expect(resume({ ...stored, serversPerPod: 8, serviceSeconds: 2, workers: 5 }, {}, 2).workers).toBe(5);
  });

  it.each([{ batch: 0 }, { slots: -1 }, { workers: 1e9 }, { delaySeconds: -1 }])(
    '%o is ignored with the rest',
    (bad) => {
      expect(createScaler(minimalPolicy(), { learned: { ...stored, ...bad } }).learned()).toBeUndefined();
    },
  );
});

it("does not doubt a sidecar's timer, whatever CPU the pods use", () => {
  const workload = new IdealWorkload({ replicas: 10, serviceSeconds: 0.01, policy: { metrics: { preset: 'istio' } } });
  const busy = (seen) => ({
    cpu: { request: 1 },
    ...alterTraffic(({ pods }) => ({ cpuSeconds: 5 * 0.7 * pods }))(seen),
  });
  workload.run(200, 900, busy);
  expect(workload.steps.flatMap(({ warnings }) => warnings)).toEqual([]);
});
