import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Runtime } from '../../test/cluster/support/containers.ts';
import { run, startProcess } from '../../test/cluster/support/processes.ts';
import { PORT, type Service } from './cases.ts';
import { CpuQuota } from './cgroups.ts';

const APPS = fileURLToPath(new URL('apps', import.meta.url));

const quotas = new Set<CpuQuota>();
process.on('exit', () => {
  for (const quota of quotas) quota.remove();
});

/** Builds what a service's pods run, or says what is missing. */
export async function commandOf({ name }: Service, folder: string): Promise<string[]> {
  if (name === 'express') return [process.execPath, 'express.ts'];
  if (name === 'go') {
    await run('go', ['build', '-o', join(folder, 'go-server'), '.'], { cwd: join(APPS, 'go') });
    return [join(folder, 'go-server')];
  }
  await run('gunicorn', ['--version']).catch(() => {
    throw new Error('gunicorn is not on PATH. On Debian: apt-get install gunicorn python3-prometheus-client');
  });
  return ['gunicorn', '--config', 'gunicorn_app.py', 'gunicorn_app:app'];
}

/** Runs each pod under its CPU limit. Its container also gives its true CPU time and workers' busy time. */
export function limitedRuntime(service: Service, command: string[], folder: string): Runtime {
  return ({ metadata }, ip) => {
    const own = join(folder, metadata.name);
    mkdirSync(own, { recursive: true });
    const env = {
      ...{ PATH: process.env.PATH, HOST: ip, PORT, WORKERS: service.workers },
      ...{ WORK_MS: 1000 * service.workSeconds, CALL_MS: 1000 * service.callSeconds },
      ...{ NODE_ENV: 'production', NODE_COMPILE_CACHE: join(folder, 'compile-cache') },
      ...{ PROMETHEUS_MULTIPROC_DIR: own, PYTHONDONTWRITEBYTECODE: '1' },
    };
    const quota = new CpuQuota(metadata.name, service.cpu.limit);
    quotas.add(quota);
    const server = startProcess(quota.confine(command), join(own, 'log'), { cwd: APPS, env });
    const busyFiles = () =>
      readdirSync(own)
        .filter((file) => file.endsWith('.busy'))
        .map((file) => readFileSync(join(own, file)));
    return {
      ...server,
      cpuSeconds: () => (quotas.has(quota) ? quota.cpuSeconds() : Number.NaN),
      busySeconds: () => busyFiles().reduce((total, bytes) => total + (bytes.length > 0 ? bytes.readDoubleLE() : 0), 0),
      async stop(graceSeconds) {
        await server.stop(graceSeconds);
        quotas.delete(quota);
        quota.remove();
      },
    };
  };
}
