import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const ROOT = '/sys/fs/cgroup';
const PERIOD_MICROSECONDS = 100_000;

/** A cgroup with a pod's limits. It needs root. */
export function makeCgroup({ memoryMiB, cores }: { memoryMiB: number; cores?: number }) {
  const isVersion2 = existsSync(join(ROOT, 'cgroup.controllers'));
  const [bytes, quota] = [memoryMiB * 2 ** 20, cores && Math.round(cores * PERIOD_MICROSECONDS)];
  const groups = isVersion2
    ? [[ROOT, { 'memory.max': bytes, 'cpu.max': `${quota ?? 'max'} ${PERIOD_MICROSECONDS}` }]]
    : [
        [ownCgroup('memory'), { 'memory.limit_in_bytes': bytes }],
        [ownCgroup('cpu'), { 'cpu.cfs_quota_us': quota ?? -1 }],
      ];
  const folders = groups.map(([parent, limits]) => {
    const folder = join(parent, `kneescaler-bench-${process.pid}`);
    mkdirSync(folder);
    for (const [file, value] of Object.entries(limits)) writeFileSync(join(folder, file), String(value));
    return folder;
  });
  const enter = folders.map((folder) => `echo $$ >'${folder}/cgroup.procs'`).join(' && ');
  function remove(): void {
    process.off('exit', remove);
    // The kernel takes a moment to let go of a killed process.
    const script = 'for folder; do for _ in $(seq 50); do rmdir "$folder" && break; sleep 0.1; done; done';
    spawnSync('sh', ['-c', script, 'sh', ...folders]);
  }
  process.on('exit', remove);
  // Node reads the memory limit as it starts, so the process enters first.
  return { launcher: ['sh', '-c', `${enter} && exec "$@"`, 'sh'], remove };
}

function ownCgroup(controller: string): string {
  const lines = readFileSync('/proc/self/cgroup', 'utf8').trim().split('\n');
  const [, , path] = lines.map((line) => line.split(':')).find(([, names]) => names.split(',').includes(controller));
  return join(ROOT, controller, path);
}
