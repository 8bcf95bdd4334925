import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { createScaler } from '../../src/index.ts';
import { Balancer } from '../../src/local/balancer.ts';
import { generateLoad } from '../../src/local/load.ts';
import { startWorkload } from '../../src/local/workload/process.ts';
import { readEffort } from '../support/busy.ts';
import { FAMILY, openSource, podAt } from '../support/metrics.ts';

/** Two cores cannot hold six busy servers, so one real server is the sample of a workload of six. */
const REPLICAS = 6;
const SERVICE_SECONDS = 0.02;
const STEADY_STEPS = 50;
const MOST_OVERLOADED_STEPS = 20;

const OWN_CORE = new URL('apps/own-core.js', import.meta.url).href;

const mean = (values: number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** A policy that only recommends, so that every one of them watches the same traffic. */
function watch(port: number, measures: string) {
  const metrics = { latency: { name: FAMILY, measures } };
  const scaleTargetRef = { kind: 'Deployment', name: 'web' };
  const scaler = createScaler({ scaleTargetRef, maxReplicas: 50, mode: 'Recommend', interval: '1s', metrics });
  const { read } = openSource();
  const decisions = [];
  async function step() {
    const { kind, traffic } = await read([podAt('web-0', port)], { metrics, intervalSeconds: 1 });
    decisions.push(
      scaler.step({
        time: performance.now() / 1000,
        replicas: REPLICAS,
        readyPods: REPLICAS,
        traffic: traffic && { ...traffic, sampledPods: 1 },
        awaitingSample: kind === 'waiting',
      }),
    );
  }
  return {
    step,
    utilization: () => mean(decisions.slice(10).flatMap(({ estimate }) => estimate?.utilization ?? [])),
    sizes: (from = 0) => decisions.slice(from).map(({ desiredReplicas }) => desiredReplicas),
    warned: () => decisions.some(({ warnings }) => warnings.some(({ reason }) => reason === 'MeasuresSuspect')),
  };
}

test('a CPU-bound Node server is read rightly by its own timer and by a proxy, and a mix-up is caught', async () => {
  const server = startWorkload({ kind: 'cpu', 'service-time': `${SERVICE_SECONDS}s` }, ['--import', OWN_CORE]);
  const balancer = new Balancer({ sidecarPort: 0 });
  const over = new AbortController();
  onTestFinished(async () => {
    over.abort();
    balancer.close();
    await server.stop('SIGKILL');
  });
  const address = await server.listening;
  const { sidecar } = await balancer.add(address);
  const own = watch(address.port, 'ServiceTime');
  const proxy = watch(sidecar.port, 'ResponseTime');
  const mistaken = watch(address.port, 'ResponseTime');
  const tick = () => Promise.all([sleep(1000), ...[own, proxy, mistaken].map(({ step }) => step())]);

  let offered = 0.7;
  const rate = () => offered / SERVICE_SECONDS;
  generateLoad({ rate, seconds: 120, send: ({ path }) => balancer.send(path), signal: over.signal });
  const [start, before] = [performance.now(), await readEffort(address)];
  for (let step = 0; step < STEADY_STEPS; step++) await tick();
  const busy = ((await readEffort(address)).busySeconds - before.busySeconds) / ((performance.now() - start) / 1000);
  expect(Math.abs(own.utilization() - busy)).toBeLessThan(0.1);
  expect(Math.abs(proxy.utilization() - busy)).toBeLessThan(0.12);
  expect([own.warned(), proxy.warned()]).toEqual([false, false]);
  // Inverting a latency that has no wait in it reads a busy server as more than half idle.
  expect(mistaken.utilization()).toBeLessThan(0.5);
  expect(mistaken.warned()).toBe(true);

  offered = 1.2;
  const grew = ({ sizes }) => Math.max(...sizes(STEADY_STEPS)) > REPLICAS;
  for (let step = 0; step < MOST_OVERLOADED_STEPS && !(grew(own) && grew(proxy)); step++) await tick();
  expect([grew(own), grew(proxy)]).toEqual([true, true]);
  expect(Math.min(...mistaken.sizes())).toBe(REPLICAS);
});
