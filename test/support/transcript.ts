import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../cluster/support/processes.ts';

/** The commands in a page's `console` blocks, each with the output that the page shows for it. */
export function transcriptOf(page: string) {
  const blocks = readFileSync(join(ROOT, page), 'utf8').matchAll(/^```console\n(.*?)^```/gms);
  return [...blocks].flatMap(([, block]) =>
    block
      .split(/^\$ /m)
      .slice(1)
      .map((entry) => {
        const [command, ...output] = entry.trimEnd().split('\n');
        return { command, output };
      }),
  );
}

/** A line without what differs from run to run: its figures and its padding. */
export const wordsOf = (line = '') =>
  line
    .replace(/[\d.]+/g, '#')
    .replace(/\s+/g, ' ')
    .trim();
