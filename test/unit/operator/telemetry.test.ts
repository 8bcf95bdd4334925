import parsePage from 'parse-prometheus-text-format';
import { expect, onTestFinished, test } from 'vitest';
import { policyGauges } from '../../../src/operator/policy-gauges.ts';
import { serve } from '../../../src/operator/server.ts';

async function pageOf(pieces: Iterable<string>): Promise<string> {
  async function* body() {
    yield* pieces;
  }
  const server = await serve({ '/metrics': () => ({ body: body() }) }, { host: '127.0.0.1', port: 0 });
  onTestFinished(() => server.close().closeAllConnections());
  return (await fetch(`http://127.0.0.1:${server.address().port}/metrics`)).text();
}

test('a page of many pieces has each family once, with every policy in it', async () => {
  const sizes = Array.from({ length: 601 }, (_, size) => size);
  const states = sizes.map((size) => ({
    policy: { metadata: { namespace: 'shop', name: `app-${size}` }, spec: { maxReplicas: 1000 } },
    status: { currentReplicas: size },
  }));
  const families = parsePage(await pageOf(policyGauges(states)));
  const found = families.filter(({ name }) => name === 'kneescaler_policy_current_replicas');
  expect(found.map(({ metrics }) => metrics.map(({ value }) => Number(value)))).toEqual([sizes]);
});

test('a page that fails half way is not taken for a whole one', async () => {
  function* failing() {
    yield 'kneescaler_leader 1\n';
    throw new Error('no more');
  }
  await expect(pageOf(failing())).rejects.toThrow(/fetch failed|terminated/);
});
