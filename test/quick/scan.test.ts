// The whole command, on a cluster in memory and a clock that skips each wait. test/node/scan.ts has the real thing.
import { readdirSync, readFileSync } from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import { draftPolicy } from '../../src/cli/cluster/init.ts';
import { scan } from '../../src/cli/cluster/scan.ts';
import { KubeClient } from '../../src/kube/client.ts';
import { KubeError } from '../../src/kube/errors.ts';
import { scratchFolder } from '../support/cli.ts';
import { series, startPod, ticking } from '../support/metrics.ts';
import { mockCluster, workloadOf } from '../support/mock-cluster.ts';
import { bullmq } from '../support/queue-pages.ts';

// Waits that end in the same fifth of a second share a timer, as fake timers are slow by the thousand.
vi.mock('node:timers/promises', () => {
  const TICK = 200;
  return {
    setTimeout(milliseconds: number) {
      const due = TICK * Math.ceil((performance.now() + milliseconds) / TICK);
      const tick = ticks.get(due) ?? new Promise((resolve) => setTimeout(resolve, due - performance.now()));
      ticks.set(due, tick);
      return tick;
    },
  };
});
const ticks = vi.hoisted(() => new Map());

const scratch = scratchFolder();
const kubeconfig = scratch.write(
  'kubeconfig',
  JSON.stringify({
    clusters: [{ name: 'mock', cluster: { server: 'https://127.0.0.1:1' } }],
    users: [{ name: 'mock', user: {} }],
    contexts: [{ name: 'mock', context: { cluster: 'mock', user: 'mock' } }],
    'current-context': 'mock',
  }),
);

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

/** `fault` sees each path first, and may throw or answer. */
async function scanned(workloads: object[], { fault = (_: string): unknown => undefined, ...flags } = {}) {
  const answer = mockCluster(workloads.map(workloadOf));
  const out = { stdout: '', stderr: '', calls: 0, seconds: 0, error: undefined };
  ticks.clear();
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] });
  vi.spyOn(KubeClient.prototype, 'text').mockImplementation(async (path, options) => {
    options?.beforeSend?.();
    out.calls++;
    return fault(path) ?? answer(path);
  });
  for (const name of ['stdout', 'stderr'])
    vi.spyOn(process[name], 'write').mockImplementation((text) => {
      out[name] += text;
      return true;
    });
  let isDone = false;
  const started = performance.now();
  scan({ kubeconfig, allNamespaces: true, duration: 20, json: true, ...flags })
    .catch((error) => (out.error = error))
    .finally(() => (isDone = true));
  while (!isDone) await vi.advanceTimersToNextTimerAsync();
  out.seconds = (performance.now() - started) / 1000;
  vi.restoreAllMocks();
  if (!out.stdout) throw out.error;
  const all = flags.json === false ? [] : JSON.parse(out.stdout).workloads;
  return { ...out, all, rows: Object.fromEntries(all.map((row) => [row.name, row])) };
}

const on = (name: string, averageUtilization: number) => ({
  type: 'Resource',
  resource: { name, target: { type: 'Utilization', averageUtilization } },
});
const onCpu = (percent: number, rest = {}) => ({ metrics: [on('cpu', percent)], ...rest });
const OUTBOX = {
  type: 'External',
  external: { metric: { name: 'outbox' }, target: { type: 'AverageValue', averageValue: '30' } },
};
const refusing = (part: string, error: KubeError) => (path: string) => {
  if (path.includes(part)) throw error;
};
const reasonsOf = ({ findings }) => findings.map(({ reason }) => reason);

describe('the size', () => {
  test("is within the HPA's metrics and bounds, which a policy takes over", async () => {
    const resources = { requests: { cpu: '250m' }, limits: { cpu: '2' } };
    const { rows } = await scanned([
      { name: 'steady', pods: 8, cores: 0.175, resources, hpa: onCpu(70) },
      { name: 'cautious', pods: 8, cores: 0.1, hpa: onCpu(40) },
      { name: 'capped', pods: 4, cores: 0.5, hpa: onCpu(70, { maxReplicas: 6 }) },
      { name: 'floored', pods: 8, rate: 3, hpa: onCpu(70, { minReplicas: 6 }) },
      { name: 'held', pods: 8, rate: 3, cores: 0.025, hpa: onCpu(10) },
      { name: 'free', pods: 8, rate: 3 },
    ]);
    const sizes = Object.fromEntries(Object.values(rows).map(({ name, replicas }) => [name, replicas]));
    expect(sizes).toEqual({ steady: 8, cautious: 8, capped: 6, floored: 6, held: 8, free: 1 });
    expect([rows.floored.findings[0].freedCores, rows.held.findings]).toEqual([0.5, []]);
  });

  test("follows an installed policy's settings", async () => {
    const metrics = { latency: { name: 'http_request_duration_seconds', exclude: [{ label: 'code', value: '200' }] } };
    const { rows } = await scanned([
      { name: 'floored', pods: 8, rate: 3, policy: { minReplicas: 5, mode: 'Recommend' } },
      { name: 'own', pods: 8, cores: 0.1, policy: { baseline: [on('cpu', 20)] } },
      { name: 'filtered', rate: 3, policy: { metrics } },
      { name: 'gateway', policy: { metrics: { source: 'Prometheus', preset: 'traefik', service: 'web' } } },
    ]);
    expect([rows.floored.replicas, rows.own.replicas, rows.filtered.throughput ?? 0]).toEqual([5, 16, 0]);
    expect([rows.gateway.replicas, rows.gateway.reads.name]).toEqual([undefined, 'traefik']);
  });

  test("counts an adapter's metric, and promises no saving where that cannot be read", async () => {
    const workloads = [{ name: 'web', pods: 8, rate: 3, hpa: { metrics: [on('cpu', 70), OUTBOX] } }];
    const fault = (path: string) => (path.endsWith('/outbox') ? '{"items":[{"value":"150"}]}' : undefined);
    expect((await scanned(workloads, { fault })).rows.web.replicas).toBe(5);
    const { web } = (await scanned(workloads, { fault: refusing('outbox', new KubeError(403, 'no')) })).rows;
    expect([web.replicas, web.findings, web.notes]).toEqual([undefined, [], [expect.stringMatching(/outbox.*to you/)]]);
  });
});

describe('an HPA', () => {
  const latency = { name: 'http_request_duration_seconds', measures: 'ServiceTime' };
  const FULL = { mode: 'Recommend', model: { type: 'M/M/1' }, metrics: { latency } };
  const failing = (reason: string) => ({
    conditions: [{ type: 'ScalingActive', status: 'False', reason, message: 'no adapter' }],
  });

  test('is found where it cannot fire, and only there', async () => {
    const tight = { requests: { cpu: '1' }, limits: { cpu: '1' } };
    const target = { type: 'Utilization', averageUtilization: 95 };
    const ofApp = { type: 'ContainerResource', containerResource: { name: 'cpu', container: 'app', target } };
    const sidecars = [{ name: 'logs' }];
    const { rows } = await scanned([
      { name: 'unrequested', sidecars, hpa: onCpu(70) },
      { name: 'failing', hpa: { metrics: [OUTBOX] }, hpaStatus: failing('FailedGetExternalMetric') },
      { name: 'tolerant', resources: tight, hpa: onCpu(95) },
      { name: 'shared', resources: {}, podSpec: { resources: tight }, hpa: onCpu(95) },
      { name: 'container', resources: tight, sidecars, hpa: { metrics: [ofApp] } },
      { name: 'full', pods: 1, rate: 80, resources: {}, podSpec: { resources: tight }, hpa: onCpu(70), policy: FULL },
      { name: 'exact', resources: tight, hpa: onCpu(95, { behavior: { scaleUp: { tolerance: '0.01' } } }) },
      { name: 'sound', resources: {}, sidecars, podSpec: { resources: tight }, hpa: onCpu(70) },
      { name: 'parked', pods: 0, hpa: onCpu(70), hpaStatus: failing('ScalingDisabled') },
    ]);
    const found = Object.values(rows).filter((row) => reasonsOf(row).includes('HpaCannotFire'));
    expect(Object.fromEntries(found.map(({ name, findings }) => [name, findings[0].message]))).toEqual({
      unrequested: expect.stringContaining('container logs has no cpu request'),
      failing: 'The HPA reports FailedGetExternalMetric: no adapter.',
      tolerant: expect.stringContaining('above 1045m of CPU, and their limit is 1000m'),
      shared: expect.stringContaining('1045m'),
      container: expect.stringContaining('1045m'),
      full: expect.stringContaining('the pods are full before it adds any'),
    });
  });

  test('is not blamed for a failure that passes during the sample', async () => {
    const hpaStatus = failing('FailedGetResourceMetric');
    const fault = (path: string) => void (path.includes('/proxy/') && hpaStatus.conditions.pop());
    expect((await scanned([{ name: 'web', hpa: onCpu(70), hpaStatus }], { fault })).rows.web.findings).toEqual([]);
  });

  test('has its metrics named', async () => {
    const workloads = [
      { name: 'one', hpa: onCpu(70) },
      { name: 'many', hpa: { metrics: [on('memory', 80), OUTBOX] } },
    ];
    const { stdout } = await scanned(workloads, { json: false });
    expect(stdout).toMatch(/shop\/one +3 +HPA cpu 70% /);
    expect(stdout).toMatch(/shop\/many +memory 80%\n +outbox 30\n/);
  });
});

test("advises on the pod's size where it knows the model, and only there", async () => {
  const [resources, model] = [{ requests: { cpu: '2' } }, { type: 'M/M/1', variation: 1 }];
  const workloads = [
    { name: 'known', rate: 30, cores: 0.15, resources, policy: { model, minReplicas: 3 } },
    { name: 'guessed', rate: 30, cores: 0.15, resources, policy: { minReplicas: 3 } },
  ];
  const { rows } = await scanned(workloads, { duration: 60 });
  // A pod may use three quarters of its request, and the load may be 15% higher: 230m, rounded up.
  expect([rows.known.advice.advised.request, rows.guessed.advice]).toEqual([0.25, undefined]);
  const { stdout } = await scanned(workloads, { duration: 60, json: false });
  expect(stdout).toMatch(/shop\/known +2 → 250m +none +3 +5.25 /);
});

describe('--policies', () => {
  let folders = 0;
  async function written(workloads: object[], flags = {}) {
    const policies = scratch.path(`policies-${++folders}`);
    return { ...(await scanned(workloads, { policies, ...flags })), files: readdirSync(policies) };
  }
  const FORBIDDEN = new KubeError(403, 'kneepolicies.kneescaler.dev is forbidden');

  test('writes none where policies cannot be listed, unless the cluster has no such kind', async () => {
    const fault = refusing('kneepolicies', FORBIDDEN);
    const { files, error, rows } = await written([{ name: 'web', policy: {} }], { fault });
    expect([files, error?.message]).toEqual([[], expect.stringMatching(/might replace.*forbidden/)]);
    expect(rows.web.notes).toContainEqual(expect.stringContaining('may have a KneePolicy'));
    const absent = (path: string) => fault(path) ?? refusing('kneescaler.dev', new KubeError(404, 'no'))(path);
    expect(await written([{ name: 'web' }], { fault: absent })).toMatchObject({ files: ['shop_web.yaml'] });
  });

  test("takes no name that another workload's policy has", async () => {
    const workloads = [
      { name: 'db', kind: 'StatefulSet' },
      { name: 'db.statefulset', pods: 0, policy: {} },
    ];
    expect((await written(workloads)).files).toEqual([]);
  });

  test('leaves out a system namespace, unless it is named', async () => {
    const workloads = [{ name: 'coredns', namespace: 'kube-system' }, { name: 'web' }];
    expect(await written(workloads)).toMatchObject({
      files: ['shop_web.yaml'],
      stderr: expect.stringContaining('Left out 1'),
    });
    const named = await written(workloads, { allNamespaces: false, namespace: 'kube-system' });
    expect(named.files).toEqual(['kube-system_coredns.yaml']);
  });
});

describe('the operator, init and scan agree on', () => {
  /** A timer that gains this many requests a second. */
  const timer = (family: string, labels: string, rate: number) => (time: number) =>
    series(labels, rate * (100 + time), (rate * (100 + time)) / 100, family);
  const spring = (uri: string, rate: number) =>
    timer('http_server_requests_seconds', `uri="${uri}",status="200"`, rate);
  const flask = (path: string, rate: number) =>
    timer('flask_http_request_duration_seconds', `path="${path}",status="200"`, rate);
  const grpc = (rate: number) => timer('grpc_server_call_duration_seconds', 'grpc_status="OK"', rate);
  const calls = timer('http_client_request_duration_seconds', 'code="200"', 900);
  const emails = (time: number) => bullmq('emails', { waiting: 40, running: 4, done: 10 * time });

  /** `pages` are by the port's name and the path. */
  async function findings(pages: Record<string, ((time: number) => string)[]>) {
    const pageAt = (place: string, time: number) => pages[place]?.map((part) => part(time)).join('');
    const { read, now } = ticking();
    const listen = (name: string) =>
      startPod('web', (response, { url }) => {
        const page = pageAt(name + url, now());
        response.writeHead(page ? 200 : 404).end(page);
      }).then((pod) => ({ name, port: pod.port, pod }));
    const ports = [await listen('http'), await listen('admin')];
    const next = () => read([{ ...ports[0].pod, ports }], { metrics: {} });
    let operator = await next();
    for (let round = 0; round < 9; round++) operator = await next();

    const declared = ports.map(({ name, port }) => ({ name, containerPort: port }));
    const web = { name: 'web', pods: 1, podSpec: { containers: [{ name: 'app', ports: declared }] } };
    function fault(path: string) {
      const resources = ['', '/scale'].map((part) => ({
        name: `deployments${part}`,
        kind: 'Deployment',
        namespaced: true,
      }));
      if (path === '/apis/apps/v1') return JSON.stringify({ resources });
      if (path.endsWith('/scale')) return '{"metadata":{},"spec":{"replicas":1},"status":{"selector":"app=web"}}';
      const [, port, rest] = /(\d+)\/proxy(.*)/.exec(path) ?? [];
      const page = pageAt(ports.find((each) => `${each.port}` === port)?.name + rest, performance.now() / 1000);
      if (port && !page) throw new KubeError(404, 'The API server answered 404 Not Found');
      return page;
    }
    const answer = mockCluster([workloadOf(web)]);
    vi.spyOn(KubeClient.prototype, 'text').mockImplementation(async (path) => fault(path) ?? answer(path));
    const ref = { apiVersion: 'apps/v1', kind: 'Deployment', name: 'web' };
    const { manifest } = await draftPolicy(new KubeClient({ kubeconfig, namespace: 'shop' }), ref, {}, () => {});

    const policies = scratch.path(`agreed-${ports[0].port}`);
    const { rows } = await scanned([web], { fault, policies });
    expect(parse(readFileSync(`${policies}/shop_web.yaml`, 'utf8')).spec).toEqual(manifest.spec);
    expect(rows.web.reads.name).toBe(operator.recognised);
    return { operator, metrics: manifest.spec.metrics, row: rows.web };
  }

  test("a pod's busiest timer, behind an idle one, its probes, its own calls and a queue that it adds to", async () => {
    const { operator, metrics, row } = await findings({
      'http/metrics': [grpc(2), calls, emails],
      'admin/metrics': [flask('/healthz', 500)],
      'admin/actuator/prometheus': [spring('/orders', 40), spring('/actuator/health', 500)],
    });
    expect(metrics).toEqual({ preset: 'spring', port: 'admin' });
    expect([operator.recognised, operator.traffic.requests / operator.traffic.seconds]).toEqual(['spring', 40]);
    expect(row.throughput).toBeCloseTo(40);
  });

  test('a worker, whose timer has only probes', async () => {
    const { operator, metrics, row } = await findings({
      'http/metrics': [flask('/healthz', 1)],
      'admin/metrics': [emails],
    });
    expect(metrics).toEqual({ preset: 'bullmq', queue: 'emails', port: 'admin' });
    expect([operator.queue.waiting, row.queue.waiting]).toEqual([40, 40]);
  });

  test('the busier of two timers that would both do, and leave it to the operator', async () => {
    const { operator, metrics } = await findings({ 'http/metrics': [spring('/orders', 30), grpc(40)] });
    expect([operator.recognised, metrics]).toEqual(['grpc-otel', undefined]);
  });
});

describe('a failed read', () => {
  const UNREACHABLE = new KubeError(503, 'error trying to reach service: dial tcp 127.0.0.1:8080: i/o timeout');

  test('of a pod is not taken for a pod with no latency', async () => {
    const workloads = [{ name: 'lost', rate: 5 }, { name: 'plain' }];
    const fault = refusing('pods/lost', UNREACHABLE);
    const { lost, plain } = (await scanned(workloads, { fault })).rows;
    expect([lost.reads.by, lost.replicas, plain.reads.by]).toEqual(['Nothing', undefined, 'Cpu']);
    expect(lost.notes).toEqual([expect.stringContaining(UNREACHABLE.message)]);
    const { stdout } = await scanned(workloads, { fault, json: false });
    expect(stdout).toMatch(/1 could not be read.*shop\/lost +3 +none +read failed/s);
  });

  test('is not one that takes most of an interval', async () => {
    const answer = mockCluster([workloadOf({ name: 'web', rate: 20 })]);
    const slowly = (path: string) => new Promise((resolve) => setTimeout(() => resolve(answer(path)), 5500));
    const fault = (path: string) => (path.includes('/proxy/') ? slowly(path) : undefined);
    const { web } = (await scanned([{ name: 'web', rate: 20 }], { fault, duration: 2 })).rows;
    expect([web.readFailed, web.throughput]).toEqual([undefined, expect.closeTo(60, 0)]);
  });

  test('is reported when it comes after the first page', async () => {
    let pages = 0;
    const fault = (path: string) => (path.includes('/proxy/') && ++pages > 1 ? refusing('', UNREACHABLE)(path) : null);
    const { web } = (await scanned([{ name: 'web', rate: 5, hpa: onCpu(70) }], { fault })).rows;
    expect([web.readFailed, web.replicas, web.notes]).toEqual([true, undefined, [expect.stringContaining('timeout')]]);
  });

  test.each([403, 404, 429, 503])('of CPU is reported, for %i', async (code) => {
    const fault = refusing('metrics.k8s.io', new KubeError(code, `refused with ${code}`));
    const { plain, web } = (await scanned([{ name: 'plain' }, { name: 'web', pods: 8, rate: 3 }], { fault })).rows;
    expect([plain.readFailed, plain.replicas]).toEqual([true, undefined]);
    for (const { notes } of [plain, web]) expect(notes).toContainEqual(expect.stringContaining(`refused with ${code}`));
    // Only where there is no metrics API would the operator also go without.
    expect(web.replicas).toBe(code === 404 ? 1 : undefined);
  });

  test('of CPU is tried again as soon as the server allows', async () => {
    const times = [];
    const fault = (path: string) => {
      if (path.includes('metrics.k8s.io') && times.push(performance.now()) === 1) throw new KubeError(429, 'busy', 2);
    };
    expect((await scanned([{ name: 'plain' }], { fault })).rows.plain.replicas).toBe(1);
    expect((times[1] - times[0]) / 1000).toBeCloseTo(2, 1);
  });
});

test('2,000 workloads each get a rate, in batches, and at the pace of the cap on calls', async () => {
  const many = Array.from({ length: 2000 }, (_, at) => ({ name: `app-${at}`, namespace: `team-${at % 40}`, rate: 2 }));
  const { all, stderr, calls, seconds } = await scanned(many, { duration: 60 });
  expect(all.filter(({ throughput }) => Math.abs(throughput - 6) < 0.3)).toHaveLength(2000);
  expect(stderr.match(/\d+ of 2000/g)).toEqual(['500 of 2000', '1000 of 2000', '1500 of 2000']);
  // One page to recognise each, three readings of three pods, and the lists.
  expect(calls).toBeLessThan(10.1 * 2000);
  expect(calls / seconds).toBeGreaterThan(40);
  expect(calls / seconds).toBeLessThan(50);
});
