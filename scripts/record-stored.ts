// Prints what this checkout's operator stores in a cluster, as a fixture that every later release must open:
//   node scripts/record-stored.ts > test/releases/COMMIT.json
import { createScaler } from '../src/index.ts';
import { hpa } from '../test/cluster/support/autoscalers.ts';
import { startCluster } from '../test/cluster/support/cluster.ts';
import { policy, workload } from '../test/cluster/support/manifests.ts';
import { startOperator } from '../test/cluster/support/operator.ts';
import { waitFor } from '../test/cluster/support/processes.ts';
import { POD_LOAD, startStage } from '../test/cluster/support/stage.ts';
import { DAY, HOUR, slowStarting } from '../test/support/slow-start.ts';

const PODS = 4;

/** What the controller has learned after five days, each with a rush some hours from now. */
function learnPattern() {
  const start = Math.floor(Date.now() / 1000) - 5 * DAY;
  const days = slowStarting({ policy: { interval: '1m' }, replicas: PODS, startupSeconds: 480, time: start });
  days.scaler = createScaler(days.policy);
  const isRush = (time: number) => Math.abs(((time - start) % DAY) - 7 * HOUR) < HOUR;
  days.play((time) => (isRush(time) ? 3 : 1) * PODS * POD_LOAD, 5 * DAY);
  return days.scaler.learned();
}

const stage = await startStage(startCluster());
const { kubectl, apply, stop } = stage.cluster;
try {
  for (const name of ['daily', 'raised']) {
    stage.pods.setLoad(name, PODS * POD_LOAD);
    await apply(workload(name, PODS));
    await waitFor('its pods', () => stage.podsOf(name).length === PODS);
  }
  const never = { start: '2999-01-01', end: '2999-01-02', minReplicas: 2 };
  await apply(
    policy('daily', { forecast: 'Auto' }),
    hpa('raised', { minReplicas: 2 }),
    policy('raised', { through: { kind: 'HorizontalPodAutoscaler', name: 'raised' } }),
    workload('asleep', 1),
    policy('asleep', { minReplicas: 0, idleAfter: '5s', schedules: [never] }),
  );
  const patch = JSON.stringify({ status: { learned: learnPattern() } });
  await kubectl(['patch', 'kp/daily', '--subresource=status', '--type=merge', `--patch=${patch}`]);

  const operator = await startOperator(stage.cluster);
  await waitFor('the raise', async () => (await stage.status('raised')).through?.minReplicas === PODS);
  await waitFor('the pattern', async () => (await stage.status('daily')).forecast?.proven);
  await stage.condition('asleep', 'InRegion', 'Asleep');
  await operator.stop();

  const stored = JSON.parse(await kubectl(['get', 'kp,hpa', '--output=json'])).items;
  const items = stored.map(({ apiVersion, kind, metadata: { name, annotations }, spec, status }) => {
    delete annotations['kubectl.kubernetes.io/last-applied-configuration'];
    return { apiVersion, kind, metadata: { name, annotations }, spec, ...(kind === 'KneePolicy' && { status }) };
  });
  console.log(JSON.stringify({ apiVersion: 'v1', kind: 'List', items }, null, 2));
} finally {
  await stop();
}
