import { symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { findCondition } from '../../src/policy/status.ts';
import stored from '../releases/79eb544-policy.json' with { type: 'json' };
import { checkOut } from '../support/releases.ts';
import { DAY, HOUR, SlowStartWorkload } from '../support/slow-start.ts';
import { hpa } from './support/autoscalers.ts';
import { policy, workload } from './support/manifests.ts';
import { startOperator } from './support/operator.ts';
import { ROOT, waitFor } from './support/processes.ts';
import { POD_LOAD, type Stage, startStage } from './support/stage.ts';
import { describeCluster } from './support/suite.ts';

// The stored policy has the status that release 79eb544 wrote for these pods, under this load.
const { status, ...manifest } = stored;

describeCluster('an upgrade from release 79eb544', () => {
  let stage: Stage;
  beforeAll(async () => {
    stage = await startStage({ crd: false });
    const { kubectl, apply } = stage.cluster;
    await kubectl(['apply', '-f', 'test/releases/79eb544-crd.yaml']);
    await kubectl(['wait', '--for=condition=Established', 'crd/kneepolicies.kneescaler.dev']);
    // Its twin has the same spec and load, and nothing learned.
    const twin = { ...manifest.spec, scaleTargetRef: { kind: 'Deployment', name: 'twin' } };
    await apply(manifest, { ...manifest, metadata: { name: 'twin' }, spec: twin });
    await kubectl(['patch', 'kp/web', '--subresource=status', '--type=merge', `--patch=${JSON.stringify({ status })}`]);
    for (const name of ['web', 'twin']) {
      stage.pods.setLoad(name, status.throughput);
      await apply(workload(name, status.currentReplicas));
      await waitFor('its pods', () => stage.podsOf(name).length === status.currentReplicas);
    }
  });
  afterAll(() => stage?.cluster.stop());

  test('opens its policy and status whole, and unchanged', async () => {
    await stage.cluster.installCrd();
    await waitFor('the new schema', () => stage.cluster.kubectl(['explain', 'kp.spec.through']));
    const opened = await stage.cluster.policy('web');
    expect(opened.spec).toEqual(manifest.spec);
    expect(opened.status).toEqual(status);
    expect(opened.metadata.generation).toBe(1);
  });

  test('learns nothing again, and shrinks nothing', async () => {
    await startOperator(stage.cluster);
    const firstReport = (name: string) =>
      waitFor(`a report on ${name}`, async () => {
        const report = await stage.status(name);
        return findCondition(report, 'ScalingActive')?.type === 'ScalingActive' && report.zone && report;
      });
    const [web, twin] = await Promise.all([firstReport('web'), firstReport('twin')]);
    expect(web.confidence).toBeCloseTo(status.confidence, 1);
    expect(twin.confidence).toBeLessThan(status.confidence / 2);
    expect(web.learned).toMatchObject({ version: 1, serversPerPod: status.learned.serversPerPod });
    expect(web.history[0]).toEqual(status.history[0]);

    // Twice the window that shrinking needs.
    await stage.steps('web', 36);
    expect((await stage.events('web')).filter(({ reason }) => reason === 'ScaledDown')).toEqual([]);
    expect(await stage.replicas('web')).toBeGreaterThanOrEqual(status.currentReplicas);
  });
});

describeCluster('an upgrade from release 3f61233, whose own operator wrote what is stored', () => {
  let stage: Stage;
  const NAMES = ['daily', 'raised'];
  const before = {};
  const autoscaler = () =>
    stage.cluster.client.get('/apis/autoscaling/v2/namespaces/default/horizontalpodautoscalers/raised');

  /** What that release's controller has learned after five days, each with a rush some hours from now. */
  async function learnPattern(source: string) {
    const { createScaler } = await import(join(source, 'src/index.ts'));
    const now = Math.floor(Date.now() / 1000);
    const days = new SlowStartWorkload({
      policy: { interval: '1m' },
      replicas: 4,
      startupSeconds: 480,
      time: now - 5 * DAY,
    });
    days.scaler = createScaler(days.policy);
    const isRush = (time: number) => Math.abs(((time - now + 5 * DAY) % DAY) - 7 * HOUR) < HOUR;
    days.run((time) => (isRush(time) ? 12 : 4) * POD_LOAD, 5 * DAY);
    return days.scaler.learned();
  }

  beforeAll(async () => {
    stage = await startStage({ crd: false });
    const { kubectl, apply, folder } = stage.cluster;
    const source = await checkOut('3f61233', join(folder, 'release'));
    symlinkSync(join(ROOT, 'node_modules'), join(source, 'node_modules'));
    await kubectl(['apply', '-f', join(source, 'crds')]);
    await kubectl(['wait', '--for=condition=Established', 'crd/kneepolicies.kneescaler.dev']);
    for (const name of NAMES) {
      stage.pods.setLoad(name, 4 * POD_LOAD);
      await apply(workload(name, 4));
      await waitFor('its pods', () => stage.podsOf(name).length === 4);
    }
    const through = { kind: 'HorizontalPodAutoscaler', name: 'raised' };
    await apply(
      hpa('raised', { minReplicas: 2 }),
      policy('raised', { through }),
      policy('daily', { forecast: 'Auto' }),
    );
    const patch = JSON.stringify({ status: { learned: await learnPattern(source) } });
    await kubectl(['patch', 'kp/daily', '--subresource=status', '--type=merge', `--patch=${patch}`]);

    const operator = await startOperator(stage.cluster, { entry: relative(ROOT, join(source, 'src/cli/main.ts')) });
    await waitFor('the raise', async () => (await autoscaler()).spec.minReplicas === 4);
    await waitFor('the pattern', async () => (await stage.status('daily')).forecast?.proven);
    await operator.stop();
    for (const name of NAMES) before[name] = await stage.cluster.policy(name);
  });
  afterAll(() => stage?.cluster.stop());

  test('opens its policies and their status whole, and unchanged', async () => {
    await stage.cluster.installCrd();
    await waitFor('the new schema', () => stage.cluster.kubectl(['explain', 'kp.spec.cpu']));
    for (const name of NAMES) expect(await stage.cluster.policy(name)).toEqual(before[name]);
  });

  test('keeps the pattern and the raised minimum, and shrinks nothing', async () => {
    await startOperator(stage.cluster);
    await stage.steps('raised', 36);
    // Only the new release names the container.
    const [daily, raised] = await Promise.all(
      NAMES.map((name) =>
        waitFor(`a report on ${name}`, () => stage.status(name).then((own) => own.container && own.zone && own)),
      ),
    );
    expect(daily.forecast).toMatchObject({ proven: true, days: expect.closeTo(5, 1) });
    expect(daily.learned.pattern.rates).toContain(before.daily.status.learned.pattern.rates.slice(0, -4));
    expect(raised.through).toMatchObject({ minReplicas: 4, ownMinReplicas: 2 });
    for (const name of NAMES) {
      expect((await stage.events(name)).filter(({ reason }) => reason === 'ScaledDown')).toEqual([]);
      expect(await stage.replicas(name)).toBe(4);
    }
  });

  test("gives the owner's minimum back when the policy is deleted", async () => {
    await stage.cluster.kubectl(['delete', 'kp/raised']);
    await waitFor("the owner's minimum", async () => (await autoscaler()).spec.minReplicas === 2);
    // The note is erased by a second write.
    await waitFor('the note to go', async () => !(await autoscaler()).metadata.annotations?.['kneescaler.dev/raised']);
    expect((await autoscaler()).spec.minReplicas).toBe(2);
  });
});
