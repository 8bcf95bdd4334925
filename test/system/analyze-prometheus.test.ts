import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { kneescaler, kneescalerJson, scratchFolder } from '../support/cli.ts';
import { START } from '../support/histories.ts';
import { HOURS, METRIC, PODS, startPast } from '../support/past.ts';
import { minimalPolicy } from '../support/policies.ts';
import { hasPrometheus } from '../support/prometheus.ts';

describe.skipIf(!hasPrometheus())('analyze on a real Prometheus', () => {
  const scratch = scratchFolder();
  let prometheus: Awaited<ReturnType<typeof startPast>>;
  let range: string;

  beforeAll(async () => {
    prometheus = await startPast(scratch, 'shop', 'web', START + HOURS * 3600);
    range = `analyze --prometheus ${prometheus.url} --since 110m --end ${START + HOURS * 3600} --interval 1m`;
  });
  afterAll(() => prometheus?.stop());

  test('finds the model from a metric, a policy or three queries alike', async () => {
    const named = await kneescalerJson(`${range} -n shop --target web --metric ${METRIC}`);
    expect(named).toMatchObject({
      history: { rows: 111, stepSeconds: 60, gaps: 0 },
      fit: { verdict: 'Good', serversPerPod: 4, serviceSeconds: expect.closeTo(0.05, 3) },
      actual: { meanReplicas: PODS },
    });

    const manifest = {
      apiVersion: 'kneescaler.dev/v1alpha1',
      kind: 'KneePolicy',
      metadata: { name: 'web', namespace: 'shop' },
    };
    const policy = scratch.write('policy.json', JSON.stringify({ ...manifest, spec: minimalPolicy() }));
    expect((await kneescalerJson(`${range} --policy ${policy}`)).fit).toEqual(named.fit);

    const rate = (part: string) => `sum(rate(${METRIC}_${part}[2m]))`;
    const queries = `--throughput-query ${rate('count')} --latency-query ${rate('sum')}/${rate('count')} --replicas-query count(${METRIC}_count)`;
    expect((await kneescalerJson(`${range} ${queries}`)).fit.serviceSeconds).toBeCloseTo(named.fit.serviceSeconds, 6);
  });

  test.each([
    [`--target web --metric ${METRIC}`, 1, /has no throughput in that range.*of web in namespace default/],
    [`--target web --metric ${METRIC} --throughput-query ${METRIC}_count`, 1, /gives 3 series/],
    [`--target web --metric ${METRIC} --throughput-query sum(`, 1, /It said: .*parse error/],
    [`--target web --metric ${METRIC} --step 1ms`, 1, /limit is 200000\. Raise --step/],
    ['--target web', 2, /--preset or --metric/],
  ])('names the cause for %s', async (args, code, cause) => {
    expect(await kneescaler(`${range} ${args}`)).toEqual({ code, stdout: '', stderr: expect.stringMatching(cause) });
  });

  test('says so when the server is gone', async () => {
    await prometheus.stop();
    expect((await kneescaler(`${range} --target web --preset istio`)).stderr).toMatch(
      /cannot be reached.*Check --prometheus/,
    );
  });
});
