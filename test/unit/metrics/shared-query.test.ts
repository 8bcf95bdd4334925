import { expect, test } from 'vitest';
import { SharedQueries } from '../../../src/metrics/prometheus/shared-query.ts';

/** Has this many policies ask once, and gives the namespaces that each query covered. */
async function ask(policies: number, namespaces: number) {
  const [queries, asked] = [new SharedQueries(() => 0), []];
  const run = async (members) => {
    asked.push(new Set(members.map(({ namespace }) => namespace)));
    return members;
  };
  const members = Array.from({ length: policies }, (_, at) => ({ namespace: `team-${at % namespaces}` }));
  const shares = members.map((member) => queries.join('query', member, run, member.namespace));
  const answers = await Promise.all(shares.map((share) => share.answer(5)));
  expect(members.every((member, at) => answers[at].includes(member))).toBe(true);
  return asked;
}

test('a thousand policies share one query', async () => {
  expect(await ask(1000, 50)).toHaveLength(1);
});

test('thousands are asked for in parts, and no namespace twice', async () => {
  const asked = await ask(2000, 100);
  expect(asked.length).toBeGreaterThanOrEqual(8);
  expect(asked.flatMap((namespaces) => [...namespaces])).toHaveLength(100);
});

test.each([
  [10, 24],
  [2500, 12],
  [5000, 6],
])('for %i policies, a query runs %i times a minute', async (policies, times) => {
  let [now, runs] = [0, 0];
  const queries = new SharedQueries(() => now);
  const [share] = Array.from({ length: policies }, () => queries.join('query', {}, async () => ++runs));
  for (; now < 60; now += 0.5) await share.answer(5);
  expect(runs).toBe(times);
});

test('one namespace is never split, as each part would fetch the same series', async () => {
  expect(await ask(2000, 1)).toHaveLength(1);
});
