import { existsSync, mkdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** The kubelet's. */
const PERIOD_MICROSECONDS = 100_000;

/** Where cgroups with the cpu controller are made, and for version 1, those that count the time. */
export function findCpuCgroups(mounts = readFileSync('/proc/self/mounts', 'utf8')) {
  const rows = mounts.split('\n').map((line) => line.split(' '));
  const legacy = (name) =>
    rows.find(([, , type, options]) => type === 'cgroup' && options.split(',').includes(name))?.[1];
  if (legacy('cpu') && legacy('cpuacct')) return { version: 1, roots: [legacy('cpu'), legacy('cpuacct')] };
  const unified = rows.find(([, , type]) => type === 'cgroup2')?.[1];
  const handedDown = unified && join(unified, 'cgroup.subtree_control');
  if (handedDown && existsSync(handedDown) && /\bcpu\b/.test(readFileSync(handedDown, 'utf8'))) {
    return { version: 2, roots: [unified] };
  }
  throw new Error('No cgroup hierarchy has the cpu controller, so no pod can be given a CPU limit.');
}

/** A cgroup of this process's making, under the kernel's CPU quota. */
export class CpuQuota {
  readonly #version: number;
  /** The first has the quota, and the last counts the time. */
  readonly #folders: string[];

  constructor(name: string, cores: number, { version, roots } = findCpuCgroups()) {
    this.#version = version;
    this.#folders = [...new Set(roots)].map((root) => join(root, `kneescaler-${process.pid}-${name}`));
    try {
      for (const folder of this.#folders) mkdirSync(folder);
    } catch (error) {
      throw new Error(`Cannot make a cpu cgroup, which takes root: ${error.message}`);
    }
    const quota = Math.round(cores * PERIOD_MICROSECONDS);
    const write = (file, text) => writeFileSync(join(this.#folders[0], file), text);
    if (version === 2) write('cpu.max', `${quota} ${PERIOD_MICROSECONDS}`);
    else {
      write('cpu.cfs_period_us', `${PERIOD_MICROSECONDS}`);
      write('cpu.cfs_quota_us', `${quota}`);
    }
  }

  /** The words that run a command in the cgroup, from its first instruction. */
  confine(command: string[]): string[] {
    const files = this.#folders.map((folder) => join(folder, 'cgroup.procs'));
    const joins = files.map(() => 'echo $$ > "$1" && shift && ').join('');
    return ['sh', '-c', `${joins}exec "$@"`, 'sh', ...files, ...command];
  }

  cpuSeconds(): number {
    const read = (file) => readFileSync(join(this.#folders.at(-1), file), 'utf8');
    return this.#version === 2
      ? Number(/usage_usec (\d+)/.exec(read('cpu.stat'))[1]) / 1e6
      : Number(read('cpuacct.usage')) / 1e9;
  }

  /** Ends what is left of the command, and removes the cgroup. It blocks, so that it can run as this process exits. */
  remove(): void {
    for (const folder of this.#folders.filter((each) => existsSync(each))) {
      const members = () => readFileSync(join(folder, 'cgroup.procs'), 'utf8').split('\n').filter(Boolean).map(Number);
      for (let tries = 0; tries < 100 && members().length > 0; tries++) {
        for (const pid of members()) killIfThere(pid);
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
      }
      rmdirSync(folder);
    }
  }
}

function killIfThere(pid: number): void {
  try {
    process.kill(pid, 'SIGKILL');
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}
