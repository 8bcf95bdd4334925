import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { cpuMetric, hpa } from '../cluster/support/autoscalers.ts';
import { waitFor } from '../cluster/support/processes.ts';
import { hasChromium, readPage } from '../support/browser.ts';
import { KNEESCALER, kneescaler, kneescalerJson, scratchFolder } from '../support/cli.ts';
import { startPast } from '../support/past.ts';
import { hasPrometheus } from '../support/prometheus.ts';
import { deploymentOf, policyOf } from './support/manifests.ts';
import type { NodeStage } from './support/stage.ts';

const CPU_BOUND = { KIND: 'cpu', SERVICE_TIME: '10ms', VARIATION: 0 };
const cpu = (request: string, limit?: string) => ({
  resources: { requests: { cpu: request }, limits: { cpu: limit } },
});
const serving = (handler: string) => ({
  command: [
    'node',
    '-e',
    `http.createServer((request, response) => request.url === '/healthz' ? response.end() : ${handler}).listen(8080)`,
  ],
});
const onCpu = (averageUtilization: number, bounds = {}) => ({
  metrics: [cpuMetric(averageUtilization)],
  // The sizes stand still while they are scanned.
  behavior: { scaleUp: { selectPolicy: 'Disabled' }, scaleDown: { selectPolicy: 'Disabled' } },
  ...bounds,
});
const LONG_NAME = `a-${'very-'.repeat(40)}long-name`;

/** `rate` is requests a second, and `finds` all that the scan must find. */
const WORKLOADS = {
  checkout: {
    pods: 1,
    rate: 13,
    settings: { WORKERS: 2, SERVICE_TIME: '200ms' },
    fields: cpu('500m'),
    hpa: onCpu(70),
    finds: ['HpaCannotFire'],
  },
  search: {
    pods: 1,
    rate: 6,
    settings: CPU_BOUND,
    fields: cpu('100m', '100m'),
    // With the HPA's tolerance, it adds pods at 95%.
    hpa: onCpu(86),
    finds: ['TargetAboveQ'],
  },
  mailer: { pods: 2, hpa: onCpu(70, { maxReplicas: 2 }), finds: ['HpaAtMaximum'] },
  thumbnails: { pods: 1, rate: 8, settings: CPU_BOUND, fields: cpu('20m'), finds: ['CpuAboveRequest'] },
  catalog: { pods: 6, rate: 12, fields: cpu('250m'), finds: ['FarBelowP'] },
  sessions: { pods: 2, rate: 12, fields: cpu('100m'), finds: ['UnevenLoad'] },
  news: {
    pods: 2,
    rate: Array.from({ length: 400 }, (_, second) => (second < 54 ? 3 : 20)),
    fields: cpu('100m'),
    finds: ['FixedSize'],
  },
  cart: { pods: 2, rate: 9, settings: CPU_BOUND, fields: cpu('100m', '100m'), hpa: onCpu(65), finds: [] },
  profile: {
    pods: 3,
    rate: 60,
    settings: { WORKERS: 4, SERVICE_TIME: '100ms' },
    fields: cpu('100m'),
    hpa: onCpu(70),
    finds: [],
  },
  worker: { pods: 1, fields: serving('response.writeHead(404).end()'), finds: [] },
  hung: { pods: 1, fields: { ...serving('0'), resources: {} }, finds: [] },
  huge: { pods: 1, fields: { ...serving("response.end('#'.repeat(2 ** 25))"), ...cpu('100m') }, finds: [] },
};

/** Needs a node with no workload and no CRD, and leaves it so. */
export const describeScan = (stageOf: () => NodeStage) =>
  describe('scan', () => {
    const scratch = scratchFolder();
    let stage: NodeStage;
    let rows: Record<string, object>;
    let text: string;
    /** The one load that goes on after the first scans. */
    let steady: { stop(): Promise<unknown> };
    const flags = (...more: string[]) => ['scan', '--kubeconfig', stage.kubeconfig, ...more];

    beforeAll(async () => {
      stage = stageOf();
      const entries = Object.entries(WORKLOADS);
      await Promise.all(
        entries.map(([name, { pods, settings, fields }]) => stage.deploy(name, pods, settings, fields)),
      );
      const parked = { ...deploymentOf('parked', 0), metadata: { name: LONG_NAME } };
      await stage.apply(parked, ...entries.flatMap(([name, each]) => (each.hpa ? hpa(name, each.hpa) : [])));
      await stage.kubectl(['label', 'deployment/profile', 'tier=front']);
      await stage.kubectl(['patch', 'service/sessions', '--patch={"spec":{"sessionAffinity":"ClientIP"}}']);
      await waitFor('CPU figures', async () => (await stage.kubectl(['top', 'pods'])).includes('huge'), 120, 2);
      const loaded = entries.flatMap(([name, { rate }]) => (rate ? name : []));
      const loads = await Promise.all(
        loaded.map((name) => stage.callers.call(name, { rate: WORKLOADS[name].rate, seconds: 400 })),
      );
      // Until then, metrics-server's window reaches back before the load.
      await waitFor('15 s of load', () => loads.at(-1).outcomes.some(({ time }) => time > 15));
      const [json, table] = await Promise.all([
        kneescalerJson(flags('--policies', scratch.path('policies'))),
        kneescaler(flags('--html', scratch.path('scan.html'))),
      ]);
      await Promise.all(loads.filter((_, at) => loaded[at] !== 'profile').map((load) => load.stop()));
      steady = loads[loaded.indexOf('profile')];
      [rows, text] = [Object.fromEntries(json.workloads.map((row) => [row.name, row])), table.stdout];
    }, 3_600_000);
    afterAll(async () => {
      await steady?.stop();
      await stage.kubectl(['delete', 'crd,hpa,deployments', '--all', '--wait=false']);
      await stage.kubectl(['delete', 'service', ...Object.keys(WORKLOADS)]);
    });

    test('finds what each workload was built to have, and nothing in healthy ones', () => {
      const found = Object.keys(WORKLOADS).map((name) => [name, rows[name].findings.map(({ reason }) => reason)]);
      expect(found, text).toEqual(Object.entries(WORKLOADS).map(([name, { finds }]) => [name, finds]));
      expect(Object.keys(rows).slice(0, 3)).toEqual(['checkout', 'mailer', 'search']);
      expect(rows.catalog.findings[0].freedCores).toBe(1);
      expect(rows.checkout.replicas).toBeGreaterThan(1);
      expect(rows.cart.throughput / 9).toBeCloseTo(1, 0);
    });

    test('says what it cannot tell, and a bad pod costs only its row', () => {
      expect([rows.profile.utilization, rows.profile.replicas]).toEqual([undefined, undefined]);
      expect(rows.worker).toMatchObject({ reads: { by: 'Cpu' }, replicas: 1 });
      expect(rows.hung).toMatchObject({ reads: { by: 'Nothing' }, notes: [expect.stringContaining('did not answer')] });
      expect(rows.huge.notes).toEqual([expect.stringContaining('too large')]);
      expect(text).toMatch(/default\/profile .* cannot tell +cannot tell/);
      expect(Math.max(...text.split('\n').map(({ length }) => length))).toBeLessThanOrEqual(120);
    });

    test.skipIf(!hasChromium())('draws each curve on one page', async () => {
      const page = await readPage(scratch.path('scan.html'));
      expect(page.charts, text).toHaveLength(Object.values(WORKLOADS).filter(({ rate }) => rate).length);
      expect(page).toMatchObject({
        text: expect.stringContaining('HpaCannotFire'),
        active: 0,
        incidents: [],
        cutOff: [],
      });
    });

    test('writes policies that validate and the API server accept, and none where there is one', async () => {
      const folder = scratch.path('policies');
      expect(readdirSync(folder)).toHaveLength(Object.keys(rows).length);
      expect((await kneescaler(['validate', folder])).code).toBe(0);
      await stage.kubectl(['apply', '--filename=crds']);
      await stage.kubectl(['wait', '--for=condition=Established', 'crd', '--all']);
      await stage.kubectl(['apply', '--dry-run=server', `--filename=${folder}`]);
      await stage.apply(policyOf('profile', {}));
      const { workloads } = await kneescalerJson(
        flags('-l', 'tier=front', '--duration=1s', '--policies', scratch.path('none')),
      );
      expect([workloads.map(({ autoscaler }) => autoscaler.kind), readdirSync(scratch.path('none'))]).toEqual([
        ['KneePolicy'],
        [],
      ]);
    });

    test.skipIf(!hasPrometheus())('with a history, it can tell, and sets a replay beside what ran', async () => {
      const past = await startPast(scratch, 'default', 'profile', Math.floor(Date.now() / 1000));
      const asked = flags('-l', 'tier=front', '--duration=1s', '--since=110m', '--prometheus', past.url);
      const [row] = (await kneescalerJson(asked).finally(past.stop)).workloads;
      expect(row.history.actual.podHours).toBeCloseTo((3 * 110) / 60, 0);
      expect(row.history.policy.podHours).toBeGreaterThan(2);
      expect(row.utilization).toBeCloseTo(row.throughput / 3 / 80, 1);
    });

    test('needs only the rights that the docs name, and a forbidden namespace costs only its row', async () => {
      const kinds = 'deployments,statefulsets,pods,horizontalpodautoscalers,pods.metrics.k8s.io';
      const rules = [
        ['reader', '--verb=list', `--resource=${kinds}`],
        ['proxier', '--verb=get', '--resource=pods/proxy'],
      ];
      for (const [name, ...rule] of rules) {
        await stage.kubectl(['create', 'role', name, ...rule]);
        await stage.kubectl(['create', 'rolebinding', name, `--role=${name}`, '--user=guest']);
      }
      await stage.kubectl(['create', 'clusterrole', 'roamer', '--verb=list', '--resource=namespaces']);
      await stage.kubectl(['create', 'clusterrolebinding', 'roamer', '--clusterrole=roamer', '--user=guest']);
      const scan = await kneescalerJson(flags('-A', '-l', 'tier=front', '--duration=1s', '--as=guest'));
      expect(scan.workloads).toMatchObject([
        { name: 'profile', throughput: expect.any(Number), cores: expect.any(Number) },
      ]);
      expect(scan.unreadable.map(({ namespace }) => namespace)).toContain('kube-system');
    });

    test('prints what it has on Ctrl-C', async () => {
      const [command, ...args] = [...KNEESCALER, ...flags('--duration=10m', '--json')];
      const child = spawn(command, args);
      let printed = '';
      child.stdout.on('data', (chunk) => (printed += chunk));
      await once(child.stderr, 'data');
      child.kill('SIGINT');
      expect((await once(child, 'close'))[0]).toBe(1);
      expect(JSON.parse(printed)).toMatchObject({ complete: false, workloads: { length: Object.keys(rows).length } });
    });
  });
