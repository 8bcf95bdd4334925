import { mkdirSync } from 'node:fs';
import { run } from '../cluster/support/processes.ts';

/** Writes a release's files into a new folder. */
export async function checkOut(commit: string, folder: string): Promise<string> {
  mkdirSync(folder);
  await run('bash', ['-o', 'pipefail', '-c', 'git archive "$1" | tar -x -C "$2"', 'bash', commit, folder]);
  return folder;
}
