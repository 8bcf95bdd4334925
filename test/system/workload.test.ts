import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Balancer } from '../../src/local/balancer.ts';
import { generateLoad } from '../../src/local/load.ts';
import { startWorkload } from '../../src/local/workload/process.ts';
import { readPage } from '../support/busy.ts';

const SUCCESSES = 'http_request_duration_seconds_count{status_code="200"}';
const LATENCY = 'http_request_duration_seconds_sum{status_code="200"}';

async function serve(flags, options = {}, count = 1) {
  const servers = Array.from({ length: count }, () => startWorkload({ variation: 0, ...flags }));
  const balancer = new Balancer({ sidecarPort: 0, ...options });
  onTestFinished(async () => {
    balancer.close();
    await Promise.all(servers.map((server) => server.stop('SIGKILL')));
  });
  const backends = await Promise.all(servers.map(async (server) => balancer.add(await server.listening)));
  const sendAtOnce = (requests) => Promise.all(Array.from({ length: requests }, () => balancer.send()));
  return { balancer, backends, backend: backends[0], server: servers[0], sendAtOnce };
}

describe('the sample service', () => {
  it("counts a pool's wait in its latency, but not in its busy time", async () => {
    const { backend, sendAtOnce } = await serve({ workers: 2, 'service-time': '200ms' });
    expect(await sendAtOnce(8)).toEqual(Array(8).fill(200));
    const value = await readPage(backend.address);
    expect(value(SUCCESSES)).toBe(8);
    expect(value('workload_busy_seconds_total')).toBeGreaterThan(1.55);
    expect(value(LATENCY)).toBeGreaterThan(1.5 * value('workload_busy_seconds_total'));
    expect(value('http_requests_in_flight')).toBe(0);
  });

  it('really computes when CPU-bound, and then only the sidecar sees the wait', async () => {
    const { backend, sendAtOnce } = await serve({ kind: 'cpu', 'service-time': '50ms' });
    const before = await readPage(backend.address);
    await sendAtOnce(8);
    const [own, sidecar] = await Promise.all([readPage(backend.address), readPage(backend.sidecar)]);
    expect(own('process_cpu_seconds_total') - before('process_cpu_seconds_total')).toBeGreaterThan(0.4);
    expect(sidecar(LATENCY)).toBeGreaterThan(2 * own(LATENCY));
  });

  it('answers 503 past its queue limit', async () => {
    const { sendAtOnce } = await serve({ 'service-time': '500ms', 'queue-limit': 1 });
    expect((await sendAtOnce(4)).sort()).toEqual([200, 200, 503, 503]);
  });

  it('answers the requests that it holds before it ends on SIGTERM', async () => {
    const { backend, server, sendAtOnce } = await serve({ 'service-time': '400ms' });
    const statuses = sendAtOnce(3);
    await vi.waitFor(async () => expect((await readPage(backend.address))('http_requests_in_flight')).toBeTruthy());
    await server.stop();
    expect(await statuses).toEqual([200, 200, 200]);
  });

  it('says why it could not start', async () => {
    await expect(startWorkload({ workers: 'many' }).listening).rejects.toThrow('--workers (WORKERS) must be');
  });
});

describe('the balancer', () => {
  it('spreads requests, and leaves out a removed backend', async () => {
    const { balancer, backends, sendAtOnce } = await serve({ 'service-time': '1ms' }, {}, 2);
    const served = () => Promise.all(backends.map(async ({ address }) => (await readPage(address))(SUCCESSES)));
    await sendAtOnce(20);
    const [kept, removed] = await served();
    expect([kept + removed, Math.min(kept, removed) > 0]).toEqual([20, true]);
    balancer.remove(backends[1]);
    await sendAtOnce(6);
    expect(await served()).toEqual([kept + 6, removed]);
  });

  it('turns away what exceeds the limit, and shows that on the sidecar', async () => {
    const { balancer, backend, sendAtOnce } = await serve({ 'service-time': '10ms' });
    balancer.limit = 3;
    expect(await sendAtOnce(5)).toEqual([200, 200, 200, 503, 503]);
    expect((await readPage(backend.sidecar))('http_request_duration_seconds_count{status_code="503"}')).toBe(2);
  });

  it('tells a slow backend from a dead one and from none', async () => {
    const { balancer, backend, server } = await serve({ 'service-time': '1m' }, { timeoutSeconds: 1 });
    expect(await balancer.send()).toBe(504);
    await server.stop('SIGKILL');
    expect(await balancer.send()).toBe(502);
    balancer.remove(backend);
    expect(await balancer.send()).toBe(503);
  });
});

describe('the load generator', () => {
  it('reports its own lateness, and charges it to latency', async () => {
    const latencies = [];
    const report = await generateLoad({
      rate: () => 100,
      seconds: 0.3,
      send: async () => {
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
        return 200;
      },
      onOutcome: ({ latencySeconds }) => latencies.push(latencySeconds),
    });
    expect(report.latenessSeconds.max).toBeGreaterThan(0.5);
    expect(Math.max(...latencies)).toBeGreaterThan(report.latenessSeconds.max);
  });

  it("runs as the example's Job", async () => {
    const { backend } = await serve({ 'service-time': '1ms' });
    const origin = `http://127.0.0.1:${backend.address.port}`;
    const job = await promisify(execFile)(process.execPath, ['src/local/load-job.ts', origin, '1s']);
    const served = (await readPage(backend.address))(SUCCESSES);
    expect(served).toBeGreaterThan(20);
    expect(job.stdout).toBe(`Sent ${served} requests, of which 0 failed.\n`);
  });
});
