import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { execute, KNEESCALER, scratchFolder } from '../support/cli.ts';
import { bullmqPage } from '../support/overrun-queue.ts';
import { resourceMetric } from '../support/policies.ts';
import { SCALED_OBJECT_CRD, scaledObject } from './support/autoscalers.ts';
import { binaryPath, whyNoPrograms } from './support/binaries.ts';
import { canIsolate, PAGES_IMAGE, startIsolatedCluster } from './support/isolated.ts';
import { type Process, ROOT, run, startProcess } from './support/processes.ts';

const histogram = (name: string, labels = 'code="200"') =>
  `# TYPE ${name} histogram\n${name}_bucket{${labels},le="+Inf"} 9\n${name}_sum{${labels}} 1\n${name}_count{${labels}} 9\n`;
const NODE_PAGE = `nodejs_heap_size_total_bytes 1\n${histogram('http_request_duration_seconds', 'status_code="200"')}`;

function workload(
  name: string,
  ports: object,
  pages: object,
  { kind = 'Deployment', replicas = 1, annotations = {} } = {},
) {
  const declared = Object.entries(ports).map(([name, containerPort]) => ({ name, containerPort }));
  const template = {
    metadata: { labels: { app: name }, annotations: { ...annotations, pages: JSON.stringify(pages) } },
    spec: { containers: [{ name: 'app', image: PAGES_IMAGE, ports: declared }] },
  };
  const spec = { replicas, selector: { matchLabels: { app: name } }, template };
  return { apiVersion: 'apps/v1', kind, metadata: { name, namespace: 'shop' }, spec };
}

function hpa(name: string, spec = {}) {
  const scaleTargetRef = { apiVersion: 'apps/v1', kind: 'Deployment', name };
  const metadata = { name: `${name}-cpu`, namespace: 'shop' };
  return {
    apiVersion: 'autoscaling/v2',
    kind: 'HorizontalPodAutoscaler',
    metadata,
    spec: { scaleTargetRef, maxReplicas: 17, ...spec },
  };
}

const BEHAVIOR = {
  scaleUp: {
    stabilizationWindowSeconds: 30,
    selectPolicy: 'Min',
    policies: [{ type: 'Pods', value: 2, periodSeconds: 60 }],
    tolerance: '50m',
  },
  scaleDown: {
    stabilizationWindowSeconds: 600,
    selectPolicy: 'Disabled',
    policies: [{ type: 'Percent', value: 10, periodSeconds: 90 }],
  },
};

const perPod = { type: 'AverageValue', averageValue: '50' };
const EVERY_KIND = [
  resourceMetric('cpu', 280),
  { type: 'ContainerResource', containerResource: { ...resourceMetric('memory', 75).resource, container: 'app' } },
  { type: 'Pods', pods: { metric: { name: 'sessions' }, target: perPod } },
  {
    type: 'Object',
    object: {
      describedObject: { kind: 'Service', name: 'silent' },
      metric: { name: 'hits' },
      target: { type: 'Value', value: '2k' },
    },
  },
  {
    type: 'External',
    external: { metric: { name: 'waiting', selector: { matchLabels: { queue: 'no' } } }, target: perPod },
  },
];
// No such version is served, so the garbage collector cannot tell that this owner is missing.
const KEDAS = { apiVersion: 'keda.sh/v0', kind: 'ScaledObject', name: 'caller', uid: 'a', controller: true };

const OBJECTS = [
  ...['shop', 'jobs'].map((name) => ({ apiVersion: 'v1', kind: 'Namespace', metadata: { name } })),
  SCALED_OBJECT_CRD,
  workload('web', { http: 8080 }, { '8080/metrics': NODE_PAGE }, { replicas: 3 }),
  workload(
    'meshed',
    { http: 8080 },
    {
      '8080/metrics': NODE_PAGE,
      '15090/stats/prometheus': histogram('istio_request_duration_milliseconds', 'reporter="destination"'),
    },
  ),
  workload(
    'java',
    { http: 8080, admin: 8081 },
    { '8081/actuator/prometheus': histogram('http_server_requests_seconds') },
    { kind: 'StatefulSet' },
  ),
  workload('no', { http: 80, debug: 6060 }, { '6060/vars': histogram('api_request_latency_seconds') }),
  workload('unitless', { http: 8080 }, { '8080/metrics': histogram('api_request_duration') }),
  workload('caller', { http: 8080 }, { '8080/metrics': histogram('rest_client_request_duration_seconds') }),
  workload(
    'both',
    { http: 8080 },
    { '8080/metrics': histogram('http_server_requests_seconds') + histogram('flask_http_request_duration_seconds') },
  ),
  workload('silent', { http: 8080 }, { '8080/metrics': 'up 1\n' }),
  workload('climber', { http: 8080 }, {}, { annotations: { 'prometheus.io/path': '/../../../../../../../metrics' } }),
  workload('asleep', { http: 8080 }, {}, { replicas: 0 }),
  hpa('web', { minReplicas: 3, behavior: BEHAVIOR }),
  hpa('asleep'),
  workload(
    'backslash',
    { http: 8080 },
    {},
    { annotations: { 'prometheus.io/port': '8080', 'prometheus.io/path': '/..\\..\\..\\configmaps' } },
  ),
  hpa('silent', { minReplicas: 2, metrics: EVERY_KIND }),
  { ...hpa('caller'), metadata: { name: 'keda-hpa-caller', namespace: 'shop', ownerReferences: [KEDAS] } },
];

const OVERRUN_PORT = '9465';
const SERVED = histogram('http_server_requests_seconds', 'uri="/orders",status="200"');
const triggered = (name: string, ...triggers: [string, object][]) =>
  scaledObject(name, { maxReplicaCount: 30, triggers: triggers.map(([type, metadata]) => ({ type, metadata })) });

const WORKERS = [
  workload('mailer', {}, {}, { replicas: 3, annotations: { 'prometheus.io/port': OVERRUN_PORT } }),
  workload('resizer', { http: 8080, jobs: 9464 }, { '8080/metrics': NODE_PAGE, '9464/metrics': bullmqPage('images') }),
  workload('juggler', { http: 8080 }, { '8080/metrics': bullmqPage('sms') + bullmqPage('push') }),
  workload('producer', { http: 8080 }, { '8080/metrics': SERVED + bullmqPage('emails') }),
  workload('billing', { http: 8080 }, {}, { replicas: 0 }),
  triggered('billing', ['kafka', { consumerGroup: 'billing', topic: 'orders' }]),
  workload('packer', { http: 8080 }, { '8080/metrics': 'up 1\n' }),
  triggered('packer', ['rabbitmq', { queueName: 'boxes' }], ['rabbitmq', { queueName: 'bags' }]),
].map((object) => ({ ...object, metadata: { ...object.metadata, namespace: 'jobs' } }));

describe.skipIf(whyNoPrograms() !== undefined || !canIsolate())('init, through the real pod proxy', () => {
  const scratch = scratchFolder();
  let cluster: Awaited<ReturnType<typeof startIsolatedCluster>>;
  let overrun: Process;
  let scanOfWorkers: ReturnType<typeof execute>;

  const kubectl = (args: string, input = '') => {
    const [nsenter, ...words] = [...cluster.enter, binaryPath('kubectl'), '--kubeconfig', cluster.kubeconfig];
    return run(nsenter, [...words, ...args.split(' ')], {
      input,
      env: { PATH: process.env.PATH, HOME: scratch.folder },
    });
  };
  const init = (args: string, kubeconfig = cluster.kubeconfig) =>
    execute([...cluster.enter, ...KNEESCALER, 'init', '--kubeconfig', kubeconfig, '-n', 'shop', ...args.split(' ')]);

  /** The printed policy, after the API server has accepted it. */
  async function accepted(args: string) {
    const { code, stdout, stderr } = await init(args);
    expect(code, stderr).toBe(0);
    await kubectl('apply --dry-run=server -f -', stdout);
    return parse(stdout);
  }

  beforeAll(async () => {
    cluster = await startIsolatedCluster(scratch.folder);
    await kubectl('apply -f -', JSON.stringify({ apiVersion: 'v1', kind: 'List', items: OBJECTS }));
    await kubectl('wait --for=condition=Established crd/scaledobjects.keda.sh');
    await kubectl('apply -f -', JSON.stringify({ apiVersion: 'v1', kind: 'List', items: WORKERS }));
    const server = [process.execPath, join(ROOT, 'test/support/overrun-queue.ts'), OVERRUN_PORT];
    overrun = startProcess([...cluster.enter, ...server], scratch.path('overrun.log'));
    await kubectl('wait -A --for=condition=Available deployment --all --timeout=120s');
    await kubectl('-n shop rollout status statefulset/java --timeout=120s');
    // It mostly waits, so it runs beside the other tests. Arrivals take 40 s to show, and longer if a read is late.
    const outputs = ['--json', '--html', scratch.path('jobs.html'), '--policies', scratch.path('workers')];
    const flags = ['--kubeconfig', cluster.kubeconfig, '-n', 'jobs', '--duration', '90s', ...outputs];
    scanOfWorkers = execute([...cluster.enter, ...KNEESCALER, 'scan', ...flags]);
  });
  afterAll(() => Promise.all([overrun?.stop(), cluster?.stop()]));

  test('picks the preset and prints a policy in Recommend mode', async () => {
    expect(await accepted('deployment/web')).toEqual({
      apiVersion: 'kneescaler.dev/v1alpha1',
      kind: 'KneePolicy',
      metadata: { name: 'web', namespace: 'shop' },
      spec: {
        scaleTargetRef: { apiVersion: 'apps/v1', kind: 'Deployment', name: 'web' },
        mode: 'Recommend',
        minReplicas: 1,
        maxReplicas: 12,
        metrics: { preset: 'prom-client' },
      },
    });
    expect(await kubectl('get kp -A -o name')).toBe('');
  });

  test("prefers a sidecar's timer, which includes the wait", async () => {
    expect((await accepted('meshed --json')).spec.metrics).toEqual({ preset: 'istio' });
  });

  test('names the port where the operator would not find it', async () => {
    const { spec } = await accepted('sts java');
    expect(spec.scaleTargetRef.kind).toBe('StatefulSet');
    expect(spec.metrics).toEqual({ preset: 'spring', port: 'admin' });
  });

  test('names a metric that has no preset, and quotes a name that YAML 1.1 would read as false', async () => {
    const { metadata, spec } = await accepted('deploy/no --path vars');
    expect(metadata.name).toBe('no');
    expect(spec.metrics).toEqual({ latency: { name: 'api_request_latency_seconds' }, port: 'debug', path: '/vars' });
  });

  test("carries over an HPA's target, bounds and behavior", async () => {
    const { spec } = await accepted('--from-hpa web-cpu');
    expect(spec).toMatchObject({
      mode: 'Recommend',
      minReplicas: 3,
      maxReplicas: 17,
      metrics: { preset: 'prom-client' },
    });
    expect(spec.scaleTargetRef.name).toBe('web');
    expect(spec.behavior).toEqual(BEHAVIOR);
  });

  test('carries over every metric, says which line to relax, and writes the same policy under scan', async () => {
    const { spec } = await accepted('--from-hpa silent-cpu');
    expect(spec.baseline).toEqual(EVERY_KIND);
    expect((await init('--from-hpa web-cpu')).stdout).toMatch(/raise the\s+(# )?target/);
    const folder = scratch.path('policies');
    const flags = ['--kubeconfig', cluster.kubeconfig, '-n', 'shop', '--policies', folder, '--duration', '2s'];
    const { code, stderr } = await execute([...cluster.enter, ...KNEESCALER, 'scan', ...flags]);
    expect(code, stderr).toBe(0);
    expect(parse(readFileSync(`${folder}/shop_silent.yaml`, 'utf8')).spec).toEqual(spec);
  });

  test('works beside an HPA that KEDA owns, and never advises deleting it', async () => {
    const { spec } = await accepted('--from-hpa keda-hpa-caller');
    expect(spec.through).toEqual({ kind: 'ScaledObject', name: 'caller' });
    const { stdout } = await init('--from-hpa keda-hpa-caller');
    expect(stdout).not.toMatch(/delete/i);
    expect(stdout).toMatch(/currentReplicasIfHigher.*\/policies\/shop\/caller/s);
  });

  test('prints no policy that is invalid', async () => {
    const refusal = { code: 2, stdout: '', stderr: expect.stringMatching(/invalid.*maxReplicas/) };
    expect(await init('--from-hpa web-cpu --max-replicas 2')).toEqual(refusal);
  });

  test("follows no annotation out of a pod's proxy", async () => {
    await kubectl('create clusterrolebinding prober --clusterrole cluster-admin --serviceaccount default:default');
    const config = JSON.parse(readFileSync(cluster.kubeconfig, 'utf8'));
    config.users[0].user.token = (await kubectl('-n default create token default')).trim();
    await init('backslash', scratch.write('prober', JSON.stringify(config)));
    const calls = readFileSync(join(dirname(config.clusters[0].cluster['certificate-authority']), 'audit.log'), 'utf8');
    expect(calls).toMatch(/pods\/backslash[^"]*\/proxy\/configmaps/);
    expect(calls).not.toContain('/namespaces/shop/configmaps');
  });

  test('offers to keep the HPA, and then takes over its minimum and leaves it its behavior', async () => {
    expect((await init('--from-hpa web-cpu')).stdout).toContain('--through');
    const { spec } = await accepted('--from-hpa web-cpu --through');
    expect(spec).toMatchObject({
      minReplicas: 3,
      maxReplicas: 17,
      through: { kind: 'HorizontalPodAutoscaler', name: 'web-cpu' },
    });
    expect(spec.behavior).toBeUndefined();
  });

  test('still carries an HPA over when no pod can be read, and says what is left to do', async () => {
    const { code, stdout, stderr } = await init('--from-hpa hpa/asleep-cpu');
    expect([code, parse(stdout).spec.maxReplicas]).toEqual([0, 17]);
    expect(stderr).toMatch(/baseline alone.*no ready pod/);
  });

  test('needs no pod when it is told the stack', async () => {
    const { spec } = await accepted('asleep --preset ingress-nginx --max-replicas 5');
    expect(spec.metrics).toEqual({ preset: 'ingress-nginx', source: 'Prometheus', service: 'asleep' });
    expect(spec.maxReplicas).toBe(5);
  });

  test.each([
    ['unitless', /api_request_duration, but its name has no unit/],
    ['caller', /No metric plainly times the pod's own requests, as its latency metrics are rest_client_/],
    ['both', /any of spring, flask/],
    ['silent', /no histogram or summary of latency/],
    ['climber', /has no page at/],
  ])('init %s prints a policy that names no metric, and says why', async (name, cause) => {
    expect((await accepted(name)).spec).toEqual({
      scaleTargetRef: expect.anything(),
      mode: 'Recommend',
      minReplicas: 1,
      maxReplicas: 10,
    });
    expect((await init(name)).stderr).toMatch(cause);
  });

  test.each([
    ['asleep', /no ready pod.*--preset/],
    ['deployment/wbe', /no Deployment named wbe\. It has: .*web/],
    ['configmap/web', /no \/scale/],
    ['nonsense/web', /no kind "nonsense"/],
    ['--from-hpa web', /no HorizontalPodAutoscaler named web\. It has: asleep-cpu, .*web-cpu/],
  ])('init %s names the cause', async (args, cause) => {
    expect(await init(args)).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(cause) });
  });

  test('names the permission that it lacks', async () => {
    await kubectl('-n shop create rolebinding viewer --clusterrole view --serviceaccount shop:default');
    const config = JSON.parse(readFileSync(cluster.kubeconfig, 'utf8'));
    config.users[0].user.token = (await kubectl('-n shop create token default')).trim();
    const { code, stderr } = await init('web', scratch.write('viewer', JSON.stringify(config)));
    expect([code, stderr]).toEqual([1, expect.stringContaining('get on pods/proxy')]);
  });

  test.each([
    ['juggler --queue sms', { preset: 'bullmq', queue: 'sms' }],
    ['producer', { preset: 'spring' }],
    ['packer --queue bags', { source: 'Prometheus', preset: 'rabbitmq', queue: 'bags' }],
  ])('init %s reads the right thing', async (args, metrics) => {
    expect((await accepted(`${args} -n jobs`)).spec.metrics).toMatchObject(metrics);
  });

  test("takes a broker's queue, its namespace and a wait, with no pod", async () => {
    const { spec } = await accepted('asleep --preset sqs --queue 123 --wait 2m --broker-namespace aws');
    expect(spec.metrics).toEqual({ source: 'Prometheus', preset: 'sqs', queue: '123', broker: { namespace: 'aws' } });
    expect(spec.objective).toEqual({ wait: '120s' });
  });

  test.each([
    ['juggler -n jobs --queue mail', /no queue named mail\. It shows push, sms/],
    ['asleep --preset rabbitmq', /needs --queue/],
    ['web --preset spring --queue a', /spring is a service's preset/],
    ['web --wait 1m', /invalid.*wait is for queue workers/],
  ])('init %s is refused', async (args, cause) => {
    expect(await init(args)).toEqual({ code: 2, stdout: '', stderr: expect.stringMatching(cause) });
  });

  test('scan shows each worker as one, and writes the policy that init prints', async () => {
    const names = ['mailer', 'resizer', 'juggler', 'billing', 'packer'];
    const printed = await Promise.all(names.map((name) => init(`${name} -n jobs`)));
    const { code, stdout, stderr } = await scanOfWorkers;
    expect(code, stderr).toBe(0);
    const written = names.map((name) => parse(readFileSync(scratch.path(`workers/jobs_${name}.yaml`), 'utf8')));
    expect(written).toEqual(printed.map(({ stdout }) => parse(stdout)));
    await kubectl(`apply --dry-run=server -f ${scratch.path('workers')}`);
    const [, resizer, juggler, billing, packer] = printed;
    expect(parse(resizer.stdout).spec.metrics).toEqual({ preset: 'bullmq', queue: 'images', port: 'jobs' });
    expect(juggler.stderr).toMatch(/queues push, sms\. Choose one with init --queue/);
    expect(packer.stderr).toMatch(/boxes \(rabbitmq\), bags \(rabbitmq\)/);
    expect(parse(billing.stdout).spec).toMatchObject({
      metrics: { preset: 'kafka', queue: 'billing' },
      through: { kind: 'ScaledObject', name: 'billing' },
    });
    expect(billing.stdout + packer.stdout).not.toMatch(/delete/i);

    const rows = Object.fromEntries(JSON.parse(stdout).workloads.map((row) => [row.name, row]));
    expect([...names, 'producer'].map((name) => rows[name].reads.by)).toEqual([...names.map(() => 'Queue'), 'Preset']);
    const { queue, replicas, findings } = rows.mailer;
    expect(queue).toMatchObject({ name: 'emails', arrivals: expect.closeTo(47, -1), finished: expect.closeTo(30, -1) });
    expect([replicas > 5, findings[0].reason]).toEqual([true, 'LongBacklog']);
    expect(rows.resizer).toMatchObject({ queue: { waiting: 0 }, notes: [expect.stringContaining('No job')] });
    expect(rows.billing).toMatchObject({ queue: { name: 'billing' }, notes: [expect.stringContaining('broker')] });
    expect([rows.resizer.replicas, rows.billing.replicas]).toEqual([undefined, undefined]);
  });
});
