import { afterAll, beforeAll, expect, test } from 'vitest';
import { policy, workload } from './support/manifests.ts';
import { startMetricsServer } from './support/metrics-server.ts';
import { startOperator } from './support/operator.ts';
import { waitFor } from './support/processes.ts';
import { joinCluster } from './support/shared.ts';
import { POD_LOAD, type Stage, startStage, watchFor } from './support/stage.ts';
import { describeCluster } from './support/suite.ts';

const DIP_SECONDS = 240;
/** The policy's own defaults, but for its interval. */
const UNTUNED = { model: {}, region: {}, maxReplicas: 40 };

describeCluster('the three promises', { concurrent: true }, () => {
  let stage: Stage;
  beforeAll(async () => {
    stage = await startStage(joinCluster('promises'));
    stage.useCpu((app) => (app === 'borrower' ? 1.5 : 0));
    await startMetricsServer(stage.cluster, stage.kubelet, 5);
    await startOperator(stage.cluster);
  });
  afterAll(() => stage?.cluster.stop());

  test('pods that live above their request get the CPU baseline, though their metric is lost', async () => {
    const deployment = workload('borrower', 2);
    Object.assign(deployment.spec.template.spec.containers[0], {
      name: 'web',
      resources: { requests: { cpu: '250m' } },
    });
    stage.pods.setLoad('borrower', POD_LOAD);
    await stage.cluster.apply(deployment, policy('borrower', UNTUNED));
    await waitFor('a reading', async () => (await stage.status('borrower')).zone);
    stage.pods.faults.set('borrower', (_, response) => response.end('up 1\n'));
    await waitFor('1.5 cores to be under 80% of the requests', async () => (await stage.replicas('borrower')) >= 8);
    expect(await stage.replicas('borrower')).toBeLessThanOrEqual(12);
  });

  test('a dip of four minutes leaves the size alone, and a longer one does not', { timeout: 480_000 }, async () => {
    await stage.deploy('dip', 6, { ...UNTUNED, model: { type: 'M/M/1' } });
    await stage.steps('dip', 20);
    const before = await stage.replicas('dip');
    stage.pods.setLoad('dip', POD_LOAD / 2);
    for (let second = 0; second < DIP_SECONDS; second += 2) {
      expect(await stage.replicas('dip')).toBe(before);
      await watchFor(2);
    }
    const { message } = await stage.condition('dip', 'ScalingLimited', 'AtFloor');
    expect(message).toMatch(/pods may have been needed \d+ s ago/);
    await watchFor(50);
    await waitFor('the dip to outlast the five minutes', async () => (await stage.replicas('dip')) < before);
  });

  test('pods that are full and failing grow until they are well', async () => {
    const [RATE, TIMEOUT_SECONDS] = [120, 2];
    let capacity = 60;
    const isFull = () => RATE / stage.podsOf('starved').length > capacity;
    stage.pods.setLoad('starved', RATE);
    stage.pods.setCapacity('starved', capacity, TIMEOUT_SECONDS);
    await stage.cluster.apply(workload('starved', 3));
    await waitFor('the pods', () => stage.podsOf('starved').length === 3);
    await stage.cluster.apply(policy('starved', UNTUNED));
    await waitFor('the pods to be learned', async () => (await stage.status('starved')).learned?.serviceSeconds);

    capacity /= 8;
    stage.pods.setCapacity('starved', capacity, TIMEOUT_SECONDS);
    expect(isFull()).toBe(true);
    await waitFor('enough pods for the load', () => !isFull());
    await stage.steps('starved', 30);
    expect(isFull()).toBe(false);
  });
});
