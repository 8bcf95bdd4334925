import { readFileSync, symlinkSync } from 'node:fs';
import { delimiter } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { readPolicies } from '../../src/cli/input/policies.ts';
import { hasChromium, readPage } from '../support/browser.ts';
import { execute, KNEESCALER, kneescaler, kneescalerJson, scratchFolder } from '../support/cli.ts';
import { serveOverrunQueue } from '../support/overrun-queue.ts';
import { transcriptOf, wordsOf } from '../support/transcript.ts';
import { binaryPath } from './support/binaries.ts';
import type { Cluster } from './support/cluster.ts';
import { startKubelet } from './support/kubelet.ts';
import { policy, workload } from './support/manifests.ts';
import { type Operator, startOperator } from './support/operator.ts';
import { waitFor } from './support/processes.ts';
import { SCRIPTED_IMAGE, SCRIPTED_PORT, ScriptedPods } from './support/scripted.ts';
import { joinCluster } from './support/shared.ts';
import { describeCluster } from './support/suite.ts';

const namespace = (name: string) => ({ apiVersion: 'v1', kind: 'Namespace', metadata: { name } });

describeCluster('the commands on a real cluster', () => {
  const scratch = scratchFolder();
  const pods = new ScriptedPods();
  let cluster: Cluster;
  let operator: Operator;
  const explain = (args: string) => `explain --kubeconfig ${cluster.kubeconfig} ${args}`;
  const report = (args: string) => `report --kubeconfig ${cluster.kubeconfig} ${args}`;
  const runOperator = () => startOperator(cluster, { args: ['-n', 'shop', '--no-leader-elect'] });

  beforeAll(async () => {
    cluster = await joinCluster('commands');
    pods.setLoad('web', 44);
    const runtime = (pod, ip) =>
      pod.metadata.labels.app === 'mailer' ? serveOverrunQueue(SCRIPTED_PORT, ip) : pods.runtime(pod, ip);
    await startKubelet(cluster, { namespace: 'shop', runtimes: { [SCRIPTED_IMAGE]: runtime } });
    const unaided = { metrics: undefined, model: undefined, region: undefined };
    await cluster.apply(
      ...['shop', 'unwatched'].map(namespace),
      workload('web', 3, { namespace: 'shop' }),
      policy('web', {}, { namespace: 'shop' }),
      workload('mailer', 3, { namespace: 'shop' }),
      policy('mailer', { ...unaided, mode: 'Recommend', objective: { wait: '1m' } }, { namespace: 'shop' }),
      policy('lost', {}, { namespace: 'shop' }),
      policy('alone', {}, { namespace: 'unwatched' }),
    );
    operator = await runOperator();
    await waitFor(
      'the knee',
      async () => {
        const { status } = await cluster.policy('web', 'shop');
        return status.zone === 'Knee' && status.currentReplicas > 3 && status.history.length > 1;
      },
      200,
    );
  });
  afterAll(() => cluster?.stop());

  test('explain draws the curve, and gives the inputs and the reason', async () => {
    const { code, stdout } = await kneescaler(explain('kp/web -n shop'));
    expect(code).toBe(0);
    expect(stdout).toMatch(/shop\/web: Deployment web, in Scale mode\n {2}It has \d pods.* in the Knee zone/);
    expect(stdout).toMatch(/\nWhy\n {2}\w+: .*\d/);
    expect(stdout).toMatch(/M\/M\/1: P 0\.\d\d, V 0\.7\d, Q 0\.\d\d \(LatusRectum, in units of [\d.]+ m?s\)/);
    expect(stdout).toMatch(
      /Pods at the knee +[\d.]+ ÷ \([\d.]+ × 0\.7\d\) = [\d.]+\n +Wanted .*MaxReplicas +at most 10\n +Size/s,
    );
    expect(stdout).toMatch(/│.*●[\s\S]*\n +0 +P +V +Q +1\n/);
    expect(stdout).toMatch(/Throughput +[\d.]+ req\/s[\s\S]*Service time +[\d.]+ ms[\s\S]*Bounds +1 to 10/);
    expect(stdout).toMatch(/\nResizes\n +When +Replicas +Reason.*\n.* ago +3 → \d+ +\w+ /);
    expect(stdout).toMatch(/Latest events\n.* ago, /);
    expect(stdout).not.toContain('\x1b');
  });

  test('explain --json gives the status, with the spec and the events', async () => {
    const result = await kneescalerJson(explain('web -n shop'));
    expect(result).toMatchObject({ name: 'web', upToDate: true, zone: 'Knee', spec: { maxReplicas: 10 } });
    expect(result.utilization).toBeGreaterThan(result.region.p);
    expect(result.events.length).toBeGreaterThan(0);
  });

  test.skipIf(!hasChromium())('explain --html shows the curve and the timelines', async () => {
    const file = scratch.path('web.html');
    await kneescaler(explain(`web -n shop --html ${file}`));
    const page = await readPage(file);
    expect(page).toMatchObject({ incidents: [], cutOff: [], bands: 1, zones: { length: 3 } });
    expect(page.labels).toEqual(expect.arrayContaining(['P', 'V', 'Q', 'Now', 'Replicas', 'Resize', 'Mean latency']));
    expect(page.points).toBeGreaterThan(2);
  });

  test('explain counts the jobs of a worker that was recognised', async () => {
    const hasRate = async () => {
      const { queue, history = [] } = (await cluster.policy('mailer', 'shop')).status;
      return queue?.arrivals > 0 && queue.drainReplicas > 0 && history.length > 1;
    };
    await waitFor('the arrivals', hasRate, 100);
    const file = scratch.path('mailer.html');
    const [{ stdout }, result] = await Promise.all([
      kneescaler(explain(`mailer -n shop --html ${file}`)),
      kneescalerJson(explain('mailer -n shop')),
    ]);
    expect(stdout).toMatch(
      /Pods for the arrivals +4[\d.]+ ÷ \([\d.]+ × 0\.\d+\) = [\d.]+, so [56]\n +Pods to drain +\d+ more/,
    );
    expect(stdout).toMatch(
      /Model +M\/M\/12, .*Queue +the one that the pods show \(preset bullmq, recognised\)\n +A job may wait +1m/s,
    );
    expect(stdout).toMatch(/Time to drain +[\d.]+ s, at \d+ pods/);
    expect(result).toMatchObject({ preset: 'bullmq', queue: { running: 12 }, spec: { objective: { wait: '1m' } } });
    if (!hasChromium()) return;
    const page = await readPage(file);
    expect(page).toMatchObject({ incidents: [], cutOff: [], text: expect.stringContaining('Time to drain') });
    expect(stdout + page.text).not.toMatch(/request|req\/s/);
  });

  test.each([
    ['lost -n shop', 0, /not ready[\s\S]*TargetNotFound/],
    ['-n unwatched', 0, /unwatched\/alone.*\n {2}No operator has reported/],
    ['wbe -n shop', 1, /no KneePolicy named wbe\. It has: lost, mailer, web/],
    ['web', 1, /Namespace commands has no KneePolicy named web\. Choose another with -n/],
    ['-n shop', 2, /Name one of the policies in shop: lost, mailer, web/],
    ['web --context gone', 1, /no context "gone".*--context: test/],
  ])('explain %s says what is wrong', async (args, expected, words) => {
    const { code, stdout, stderr } = await kneescaler(explain(args));
    expect([code, stdout + stderr]).toEqual([expected, expect.stringMatching(words)]);
  });

  test('report gives the figures and a verdict for each policy, as text and as a page', async () => {
    const file = scratch.path('report.html');
    const { code, stdout } = await kneescaler(report(`-n shop --since 7d --html ${file}`));
    expect(code).toBe(0);
    expect(stdout).toMatch(/\n {2}lost( +–){6}\n {2}mailer +[\d.]+ +~[\d.]+.*\n {2}web +[\d.]+ +~[\d.]+.*\n {2}Total /);
    expect(stdout).toMatch(
      /\nVerdicts\n {2}lost: .*TargetNotFound.*mailer: not ready .*TooShort.*web: already in Scale/s,
    );
    const headersOf = (lines: string[]) =>
      lines.filter((line) => /^ {2}Policy +(Pod-hours|Gaps)/.test(line)).map(wordsOf);
    const [shown, printed] = [transcriptOf('docs/install.md').at(-1).output, stdout.split('\n')].map(headersOf);
    expect([shown.length, shown]).toEqual([2, printed]);
    if (hasChromium())
      expect(await readPage(file)).toMatchObject({ incidents: [], text: expect.stringContaining('Pod-hours ran') });
  });

  test('report -A has every namespace', async () => {
    const { policies } = await kneescalerJson(report('-A'));
    expect(policies.map(({ namespace, name }) => `${namespace}/${name}`)).toEqual(
      expect.arrayContaining(['shop/web', 'unwatched/alone']),
    );
  });

  test.each([
    ['-n commands', 1, /Namespace commands has no policy/],
    ['--since 15d', 2, /at most 14d/],
    ['web -A', 2, /name a policy or give -A/],
  ])('report %s says what is wrong', async (args, expected, words) => {
    const { code, stderr } = await kneescaler(report(args));
    expect([code, stderr]).toEqual([expected, expect.stringMatching(words)]);
  });

  test('the totals and the resizes survive a restart, which shows as a gap', async () => {
    const accountOf = async () => (await kneescalerJson(report('web -n shop'))).policies[0].account;
    await operator.stop();
    const [before, { status }] = [await accountOf(), await cluster.policy('web', 'shop')];
    // Times are kept in whole seconds.
    await waitFor('a gap', () => Date.now() > Date.parse(before.until) + 2000);
    operator = await runOperator();
    // A resize is written at once, where steady figures would wait.
    pods.setLoad('web', 80);
    const isAdvanced = async () =>
      (await cluster.policy('web', 'shop')).status.totals.periods !== status.totals.periods;
    await waitFor('more to be counted', isAdvanced, 200);
    const after = await accountOf();
    expect(after.measured.watchedSeconds).toBeGreaterThan(before.measured.watchedSeconds);
    expect(after.from).toBe(before.from);
    expect(after.measured.gapSeconds).toBeGreaterThan(before.measured.gapSeconds);
    expect((await cluster.policy('web', 'shop')).status.resizes[0].time).toBe(status.resizes[0].time);
  });

  test("explain and report advise on the size of the target's pods", async () => {
    // The status is given, as a model takes minutes to be sure.
    await operator.stop();
    const tight = workload('tight', 1, { namespace: 'shop' });
    Object.assign(tight.spec.template.spec.containers[0], { resources: { limits: { cpu: '100m' } } });
    await cluster.apply(tight, policy('tight', { maxReplicas: 100, region: undefined }, { namespace: 'shop' }));
    const status = {
      ...{ observedGeneration: 1, posture: 'Calm', zone: 'Knee', confidence: 0.95, readyReplicas: 15, throughput: 40 },
      ...{ serversPerPod: 1, serviceSeconds: 0.2, resource: 'CPU', capacity: 5, cpuCores: 0.1, cpuUtilization: 0.53 },
    };
    const patch = `--patch=${JSON.stringify({ status })}`;
    await cluster.kubectl(['patch', 'kp/tight', '-n', 'shop', '--subresource=status', '--type=merge', patch]);
    await cluster.kubectl(['rollout', 'status', 'deployment/tight', '-n', 'shop']);
    const [explained, reported] = await Promise.all([explain, report].map((of) => kneescaler(of('tight -n shop'))));
    expect(explained.stdout).toMatch(/\nThe pod's size\n {2}Give container app a CPU .*\n {2}Present +100m +100m /s);
    expect(reported.stdout).toMatch(/\nThe pods' size\n.*\n {2}tight +100m[^\n]* 100m → /s);
  });

  test('kubectl knee honours -n, --context and --kubeconfig on either side of the command', async () => {
    symlinkSync(KNEESCALER[1], scratch.path('kubectl-knee'));
    const config = JSON.parse(readFileSync(cluster.kubeconfig, 'utf8'));
    config.contexts.push({ name: 'store', context: { ...config.contexts[0].context, namespace: 'shop' } });
    const kubeconfig = scratch.write('two-contexts', JSON.stringify(config));
    const knee = async (args: string, env = {}) => {
      const PATH = scratch.folder + delimiter + process.env.PATH;
      const { stdout, stderr } = await execute([binaryPath('kubectl'), 'knee', ...args.split(' ')], {
        env: { PATH, ...env },
      });
      return stdout + stderr;
    };
    expect(await knee(`explain web --kubeconfig ${kubeconfig} --context store`)).toContain('shop/web');
    expect(await knee(`--kubeconfig=${kubeconfig} -n shop explain web`)).toContain('shop/web');
    expect(await knee('--context store explain -nunwatched', { KUBECONFIG: kubeconfig })).toContain('unwatched/alone');
    expect(await knee('explain --help')).toMatch(/^Usage: kubectl knee explain[\s\S]*\n {2}kubectl knee explain web/);
  });

  const text = (spec = {}, metadata = {}) => stringify(policy('web', spec, metadata));
  test.each(
    [
      [true, text()],
      [true, text({ behavior: null, objective: { latency: '1m30s', percentile: 99.9 } })],
      [true, text({ behavior: { scaleDown: { tolerance: '50m' } }, metrics: { preset: 'istio', port: 'http-envoy' } })],
      [true, text({}, { labels: { 'example.com/team': '' }, annotations: { 'Example.com/Note': '12:30' } })],
      [true, text({ behavior: { scaleDown: { tolerance: 0.05 } } })],
      [true, `${text()}status: { zone: Knee }\n`],
      [false, text({ minReplicas: 11 })],
      [false, text({ maxReplicas: '10' })],
      [false, text({ maxReplicas: 2.5 })],
      [false, text({ maxReplicas: undefined })],
      [false, text({ maxReplica: 3 })],
      [false, text({ mode: 'scale' })],
      [false, text({ interval: '11m' })],
      [false, text({ interval: 5 })],
      [false, text({ model: { type: 'M/M/m' } })],
      [true, text({ metrics: {} })],
      [false, text({ minReplicas: 0 })],
      [false, text({ metrics: { preset: 'traefik' } })],
      [false, text({ metrics: { latency: { name: 'http_server_duration' } } })],
      [false, text({ behavior: { scaleUp: { policies: [] } } })],
      [false, text({}, { name: 'Web' })],
      [false, text({}, { name: 'no' })],
      [false, text({}, { labels: { version: 2 } })],
      [false, text({}, { labels: { 'a b': 'c' } })],
      [false, text({}, { lables: {} })],
      [false, text().replace('v1alpha1', 'v1')],
    ].map(([valid, yaml], index) => ({ index, valid, yaml })),
  )('validate agrees with the API server on case $index', async ({ valid, yaml }) => {
    const { faults } = await readPolicies(scratch.write('case.yaml', yaml));
    const server = await cluster.kubectl(['apply', '--dry-run=server', '-f', '-'], yaml).then(
      () => true,
      () => false,
    );
    expect({ server, offline: faults.length === 0 }, yaml).toEqual({ server: valid, offline: valid });
  });
});
