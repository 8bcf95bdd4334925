import { fork } from 'node:child_process';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Address } from '../listen.ts';

/** The sample service's entry point: a .ts file in a checkout, a .js file in a package. */
const WORKLOAD_MAIN = fileURLToPath(new URL(`main${extname(import.meta.url)}`, import.meta.url));

export type WorkloadFlags = Record<string, string | number>;

export interface WorkloadProcess {
  pid: number | undefined;
  /** Rejects if the process ends before it listens. */
  listening: Promise<Address>;
  exited: Promise<void>;
  /** SIGTERM lets it answer the requests that it holds. */
  stop(signal?: 'SIGTERM' | 'SIGKILL'): Promise<void>;
}

/** Starts the sample service with these flags, on a free loopback port unless they name another. `execArgv` is Node's. */
export function startWorkload(flags: WorkloadFlags = {}, execArgv: string[] = []): WorkloadProcess {
  const args = Object.entries({ host: '127.0.0.1', port: 0, ...flags }).map(([flag, value]) => `--${flag}=${value}`);
  // The environment is withheld, since a stray WORKERS or SEED in it would be read as a setting.
  const { NODE_COMPILE_CACHE } = process.env;
  const child = fork(WORKLOAD_MAIN, args, {
    env: { NODE_COMPILE_CACHE },
    execArgv,
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  let complaint = '';
  child.stderr?.on('data', (chunk) => {
    complaint += chunk;
  });
  child.on('error', (error) => {
    complaint += error.message;
  });
  const exited = new Promise<void>((resolve) => child.once('close', () => resolve()));
  const listening = new Promise<Address>((resolve, reject) => {
    child.once('message', (address) => resolve(address as Address));
    exited.then(() => reject(new Error(`The sample service ended before it listened. ${complaint}`.trim())));
  });
  // A caller that stops the process early need not wait for it to listen.
  listening.catch(() => {});
  return {
    pid: child.pid,
    listening,
    exited,
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return exited;
    },
  };
}
