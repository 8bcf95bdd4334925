import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../cluster/support/processes.ts';
import { surfaceOf } from '../support/surface.ts';

test('all that a release offered is still offered', async () => {
  const offered = new Set(await surfaceOf(ROOT));
  const records = globSync('test/releases/*.txt', { cwd: ROOT });
  expect(records).toEqual(expect.arrayContaining(['test/releases/79eb544.txt', 'test/releases/3f61233.txt']));
  for (const record of records) {
    const lines = readFileSync(join(ROOT, record), 'utf8').trim().split('\n');
    expect(
      lines.filter((line) => !offered.has(line)),
      record,
    ).toEqual([]);
  }
});
