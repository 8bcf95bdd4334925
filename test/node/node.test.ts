import { mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { findCondition } from '../../src/policy/status.ts';
import { cpuMetric, hpa } from '../cluster/support/autoscalers.ts';
import { pathWith } from '../cluster/support/binaries.ts';
import { ROOT, run, waitFor } from '../cluster/support/processes.ts';
import { watchFor } from '../cluster/support/stage.ts';
import { resourceMetric } from '../support/policies.ts';
import { transcriptOf, wordsOf } from '../support/transcript.ts';
import { describeScan } from './scan.ts';
import { NGINX_IMAGE } from './support/images.ts';
import { deploymentOf, policyOf, serviceOf } from './support/manifests.ts';
import { describeNode, type NodeStage, QUICK, RATE, startNodeStage } from './support/stage.ts';

const OPERATOR = ['--namespace', 'kneescaler'];

let stage: NodeStage;
const until = (what: string, check: () => unknown, seconds = 150) => waitFor(what, check, seconds, 0.5);
const fewest = (sizes) => Math.min(...sizes.map(({ replicas }) => replicas));
const failures = (outcomes) => outcomes.filter(({ status }) => status !== 200);

const WALK_THROUGH = transcriptOf('docs/install.md');

/** A shell with `kubectl knee`, in a folder of its own. */
function shellFor(name: string) {
  const cwd = join(stage.folder, name);
  mkdirSync(cwd);
  symlinkSync(join(ROOT, 'bin/kneescaler.js'), join(cwd, 'kubectl-knee'));
  const PATH = [cwd, dirname(process.execPath), pathWith('kubectl')].join(':');
  const env = { PATH, HOME: cwd, KUBECONFIG: stage.kubeconfig };
  return (command: string) => run('bash', ['-c', command], { cwd, env, timeout: 200_000 });
}

/** Converts an HPA that holds three pods by the walk-through's steps for a workload with no latency, and loses none. */
async function losesNoPod(name: string, metric: object) {
  await stage.apply(hpa(name, { maxReplicas: 3, metrics: [metric], behavior: QUICK.behavior }));
  await until('the HPA to want more', async () =>
    /TooManyReplicas/.test(await stage.kubectl(['describe', 'hpa', name])),
  );
  const [sizes, shell] = [stage.sizes.follow(name), shellFor(name)];
  for (const { command } of WALK_THROUGH.filter((step) => !step.command.includes('lastScaleTime')))
    await shell(command.replaceAll('checkout', name).replace('.status.zone', '.status.baseline.replicas'));
  await stage.isSteady(name);
  // On a busy node, metrics-server now and then has no figure for a while.
  await until('the baseline to set the size', async () => {
    const { status } = await stage.policy(name);
    expect(status, status.message).toMatchObject({
      reason: 'BaselineOnly',
      baseline: { metric: metric.resource.name },
    });
    return true;
  });
  expect(fewest(sizes())).toBe(3);
}

// Each part goes on from where the last one left the node.
describeNode('on a real node', { timeout: 480_000 }, () => {
  beforeAll(async () => {
    stage = await startNodeStage();
  }, 3_600_000);
  afterAll(() => stage?.stop());

  describeScan(() => stage);

  describe('a new install', () => {
    const inOperator = (...command: string[]) =>
      stage.kubectl([...OPERATOR, 'exec', 'deployment/kneescaler', '--', ...command]);

    test("follows kind's steps: the example grows under its load Job, which finds it by name", async () => {
      await stage.kubectl(['label', 'namespace', 'default', 'pod-security.kubernetes.io/enforce=restricted']);
      const PATH = pathWith('helm', 'kubectl');
      const env = { PATH, HOME: stage.folder, KUBECONFIG: stage.kubeconfig };
      expect(await run(join(ROOT, 'examples/kind/steps.sh'), [], { env, timeout: 450_000 })).toContain('It grew.');
      expect((await stage.policy('web')).status.throughput).toBeGreaterThan(10);
      expect(await stage.knee('explain', 'web')).toContain('M/M/');
      expect(await stage.knee('init', 'deployment/web')).toContain('mode: Recommend');
      await stage.kubectl(['delete', '--recursive', '--filename=examples/web', '--wait=false']);
    });

    test('runs as no root, with no capability, under seccomp, on files that it cannot write', async () => {
      const status = await inOperator('node', '-p', 'fs.readFileSync("/proc/1/status", "utf8")');
      for (const line of ['Uid:\t65532', 'CapBnd:\t0000000000000000', 'NoNewPrivs:\t1', 'Seccomp:\t2']) {
        expect(status).toContain(line);
      }
      await expect(inOperator('node', '-e', 'fs.writeFileSync("/tmp/x", "")')).rejects.toThrow('EROFS');
    });

    test('has a heap that fits the memory limit, and uses most of it', async () => {
      const words = (await inOperator('node', '-p', 'fs.readFileSync("/proc/1/cmdline", "utf8")')).split('\0');
      const flags = words.slice(1, words.indexOf('bin/kneescaler.js'));
      const sizes = '[process.constrainedMemory(), v8.getHeapStatistics().heap_size_limit].map((n) => n / 2 ** 20)';
      const [limit, heap] = JSON.parse(await inOperator('node', ...flags, '-p', `JSON.stringify(${sizes})`));
      expect(limit).toBe(512);
      expect(heap).toBeGreaterThan(0.7 * limit);
      expect(heap).toBeLessThan(0.85 * limit);
    });

    test('holds no sources, tools or second Node', async () => {
      const paths = ['dist/cli/main.js', 'LICENSE', 'src', 'node_modules/node', 'node_modules/typescript'];
      const held = await inOperator('node', '-p', `${JSON.stringify(paths)}.filter(fs.existsSync).join()`);
      expect(held.trim()).toBe('dist/cli/main.js,LICENSE');
    });
  });

  describe('a workload under load', { concurrent: true }, () => {
    test('keeps its size and its requests through a rolling update, and then an eviction', async () => {
      const { load, sizes, size } = await stage.settle('rolled');
      await stage.kubectl(['rollout', 'restart', 'deployment/rolled']);
      await stage.kubectl(['rollout', 'status', 'deployment/rolled', '--timeout=3m']);
      await until(
        'the old pods to go',
        async () => (await stage.pods('rolled')).length === stage.sizes.now('rolled').replicas,
      );

      const { metadata } = (await stage.pods('rolled'))[0];
      const eviction = { apiVersion: 'policy/v1', kind: 'Eviction', metadata: { name: metadata.name } };
      await stage.client.write('POST', `/api/v1/namespaces/default/pods/${metadata.name}/eviction`, eviction);
      await until('a pod to be missed', () => sizes().some(({ ready, replicas }) => ready < replicas));
      await stage.isSteady('rolled');
      expect(fewest(sizes())).toBe(size);
      expect(failures(load.outcomes)).toEqual([]);
      await stage.end('rolled', load);
    });

    test("goes from an HPA to a policy by the walk-through's commands", async () => {
      await stage.deploy('checkout', 2, {}, { resources: { requests: { cpu: '250m' } } });
      await stage.apply(hpa('checkout', { minReplicas: 2, metrics: [cpuMetric(70)] }));
      const load = await stage.callers.call('checkout', { rate: RATE, seconds: 420 });
      await until('the HPA to read CPU', async () => /cpu: \d/.test(await stage.kubectl(['get', 'hpa', 'checkout'])));

      const shell = shellFor('checkout');
      let printed = '';
      for (const { command, output } of WALK_THROUGH) {
        printed = await shell(command);
        expect(wordsOf(printed.split('\n')[0]), command).toBe(wordsOf(output[0]));
      }
      expect(printed).toMatch(/\n {2}checkout +[\d.]+ +~[\d.]+.*\nVerdicts\n {2}checkout: already in Scale mode/s);
      expect(await stage.kubectl(['get', 'hpa'])).not.toContain('checkout');
      await until('a third pod', () => stage.sizes.now('checkout').ready > 2);
      expect(failures(load.outcomes)).toEqual([]);
      await stage.end('checkout', load);
    });

    test('loses no pod when the HPA of nginx before a busy worker is converted', async () => {
      const worker = { ports: [], readinessProbe: undefined, resources: { requests: { cpu: '20m' } } };
      const deployment = deploymentOf('fronted', 3, { KIND: 'cpu', SERVICE_TIME: '10ms' }, worker);
      const pod = deployment.spec.template.spec;
      pod.volumes = [{ name: 'tmp', emptyDir: {} }];
      pod.containers.unshift({
        ...{ name: 'nginx', image: NGINX_IMAGE, ports: [{ name: 'http', containerPort: 8000 }] },
        ...{ resources: { requests: { cpu: '10m' } }, volumeMounts: [{ name: 'tmp', mountPath: '/tmp' }] },
        readinessProbe: { httpGet: { path: '/healthz', port: 'http' }, periodSeconds: 2, timeoutSeconds: 5 },
        securityContext: pod.containers[0].securityContext,
      });
      await stage.apply(deployment, serviceOf('fronted'));
      await until('its pods', () => stage.sizes.now('fronted')?.ready === 3);
      const load = await stage.callers.call('fronted', { rate: 9, seconds: 420 });
      await losesNoPod('fronted', cpuMetric(70));
      await stage.end('fronted', load);
    });

    test('loses no pod when an HPA on memory is converted', async () => {
      const command = [
        'node',
        '-e',
        "process.on('SIGTERM', process.exit); kept = Buffer.alloc(2 ** 26, 1); setInterval(Date, 1e6)",
      ];
      await stage.deploy('cache', 3, {}, { command, ports: [], readinessProbe: undefined });
      await losesNoPod('cache', resourceMetric('memory', 75));
      await stage.end('cache');
    });

    test('keeps its size when a pod is killed for memory, and counts its requests again from zero', async () => {
      const leak = 'for (const kept = []; ; ) kept.push(Buffer.alloc(2 ** 24, 1))';
      const script = `process.on('SIGUSR2', () => { ${leak} }); import('./dist/local/workload/main.js')`;
      const { load, sizes, size } = await stage.settle('leaky', {}, { command: ['node', '-e', script] });
      const [{ metadata }] = await stage.pods('leaky');
      // The kernel may take the shell along.
      await stage.kubectl(['exec', metadata.name, '--', 'sh', '-c', 'kill -USR2 1']).catch(() => {});
      await until('the kill and the restart', async () => {
        const pod = (await stage.pods('leaky')).find((each) => each.metadata.name === metadata.name);
        const [{ ready, lastState }] = pod.status.containerStatuses;
        return ready && lastState.terminated?.reason === 'OOMKilled';
      });
      await stage.isSteady('leaky');
      expect(fewest(sizes())).toBe(size);
      const { history } = (await stage.policy('leaky')).status;
      // A stall makes a true burst of answers, but a miscounted restart would show hundreds that no caller got.
      const bySecond = Map.groupBy(load.outcomes, ({ time, latencySeconds }) => Math.floor(time + latencySeconds));
      const busiest = Math.max(...[...bySecond.values()].map(({ length }) => length));
      expect(Math.max(...history.map(({ throughput }) => throughput))).toBeLessThan(2 * busiest);
      await stage.end('leaky', load);
    });

    test('grows until it is well, when full pods fail their readiness probe', async () => {
      const readinessProbe = { httpGet: { path: '/healthz', port: 'http' }, periodSeconds: 2, failureThreshold: 1 };
      const resources = { limits: { cpu: '100m', memory: '192Mi' } };
      const settings = { KIND: 'cpu', SERVICE_TIME: '10ms', VARIATION: 0 };
      await stage.deploy('choked', 1, settings, { readinessProbe, resources });
      const load = await stage.callers.call('choked', { rate: 3, seconds: 420, timeoutSeconds: 5 });
      await stage.apply(policyOf('choked', QUICK));
      await until('a first estimate', async () => (await stage.policy('choked')).status?.utilization);
      const sizes = stage.sizes.follow('choked');
      load.setRate(22);
      await until('the only pod to fail its probe', () => sizes().some(({ ready }) => ready === 0));
      await until('the requests to fail', () => failures(load.outcomes).length > 20);
      // So strict a probe also fails for a moment at a pod that copes, so both are waited for together.
      const isWell = () => failures(load.outcomes.slice(-300)).length === 0 && stage.sizes.now('choked').ready >= 3;
      await until('three ready pods, and the last 300 requests to succeed', isWell, 240);
      await stage.end('choked', load);
    });

    test('grows when a resize in place lowers its limit', async () => {
      const limited = (cpu: string) => ({ requests: { cpu: '20m', memory: '64Mi' }, limits: { cpu, memory: '192Mi' } });
      await stage.deploy('resized', 1, { KIND: 'cpu', SERVICE_TIME: '5ms' }, { resources: limited('400m') });
      const load = await stage.callers.call('resized', { rate: 15, seconds: 420 });
      await stage.apply(policyOf('resized', QUICK));
      await until('a figure for CPU', async () => (await stage.policy('resized')).status?.cpuUtilization);
      await until('one pod to be enough', async () => (await stage.pods('resized')).length === 1);
      const [{ metadata }] = await stage.pods('resized');
      const patch = JSON.stringify({ spec: { containers: [{ name: 'web', resources: limited('100m') }] } });
      await stage.kubectl(['patch', 'pod', metadata.name, '--subresource=resize', `--patch=${patch}`]);
      await until('more pods', () => stage.sizes.now('resized').replicas > 1);
      const { status } = (await stage.pods('resized')).find((pod) => pod.metadata.name === metadata.name);
      expect(status.containerStatuses[0]).toMatchObject({ restartCount: 0, resources: { limits: { cpu: '100m' } } });
      await stage.end('resized', load);
    });
  });

  describe('while its helpers fail', { concurrent: true }, () => {
    test('a worker with no metrics is sized on late CPU without overshooting, and held through a gap in it', async () => {
      // Its pods share 0.2 cores of work, which is 4 of them at 70% of their request.
      const [work, request] = [0.2, 0.08];
      const command = [
        'node',
        '-e',
        `
        process.on('SIGTERM', process.exit);
        setInterval(async () => {
          const pods = (await dns.promises.resolve4('worker.default.svc.cluster.local').catch(() => [0])).length;
          const used = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;
          for (const until = used() + ${work} / pods; used() < until; );
        }, 1000)`,
      ];
      const fields = { command, ports: [], readinessProbe: undefined, resources: { requests: { cpu: `${request}` } } };
      const peers = { clusterIP: 'None', selector: { app: 'worker' } };
      await stage.apply({ apiVersion: 'v1', kind: 'Service', metadata: { name: 'worker' }, spec: peers });
      await stage.apply(deploymentOf('worker', 1, {}, fields), policyOf('worker', QUICK));
      await until('four pods', () => stage.sizes.now('worker')?.ready >= 4, 240);
      expect((await stage.policy('worker')).status.reason).toBe('CpuOnly');

      const metricsServer = (replicas: number) =>
        stage.kubectl(['scale', '--namespace=kube-system', 'deployment/metrics-server', `--replicas=${replicas}`]);
      const sizes = stage.sizes.follow('worker');
      await metricsServer(0);
      const isActive = async () =>
        findCondition((await stage.policy('worker')).status, 'ScalingActive').status === 'True';
      await until('the gap to be reported', async () => !(await isActive()));
      await watchFor(30);
      await metricsServer(1);
      await until('CPU to be read again', isActive);
      expect(fewest(sizes())).toBeGreaterThanOrEqual(4);
      expect(Math.max(...stage.sizes.all('worker').map(({ replicas }) => replicas))).toBeLessThanOrEqual(5);
      await stage.end('worker');
    });

    test("through the loss of the leader's pod and a helm upgrade, nothing shrinks or is lost, and a rise is met", async () => {
      const { load, sizes, size } = await stage.settle('led');
      const leader = async () =>
        (await stage.client.get('/apis/coordination.k8s.io/v1/namespaces/kneescaler/leases/kneescaler')).spec
          .holderIdentity;
      const first = await leader();
      const pods = await stage.client.list('/api/v1/namespaces/kneescaler/pods');
      const { metadata } = pods.find((pod) => first.startsWith(pod.metadata.name));
      await stage.kubectl([...OPERATOR, 'delete', 'pod', metadata.name]);
      await until('another leader', async () => ![first, '', undefined].includes(await leader()));
      await stage.isSteady('led');

      const before = await stage.policy('led');
      const chart = join(ROOT, 'charts/kneescaler');
      await stage.helm([
        ...OPERATOR,
        'upgrade',
        'kneescaler',
        chart,
        '--reuse-values',
        '--set=logLevel=warn',
        '--wait',
      ]);
      const leads = async ({ metadata }) => (await leader()).startsWith(metadata.name);
      await until('a pod of the upgrade to lead', async () => {
        const all = await stage.client.list('/api/v1/namespaces/kneescaler/pods');
        return (await Promise.all(all.filter((pod) => JSON.stringify(pod.spec).includes('warn')).map(leads))).includes(
          true,
        );
      });
      await stage.isSteady('led');
      expect(fewest(sizes())).toBe(size);
      expect(failures(load.outcomes)).toEqual([]);
      expect((await stage.policy('led')).status.history).toContainEqual(before.status.history.at(-1));
      load.setRate(2.5 * RATE);
      await until('more pods', () => stage.sizes.now('led').replicas > size);
      await stage.end('led', load);
    });
  });
});
