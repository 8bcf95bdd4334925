import { cpSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { cpuMetric, hpa } from '../../test/cluster/support/autoscalers.ts';
import { ROOT, run } from '../../test/cluster/support/processes.ts';
import { hostMounts } from '../../test/node/support/add-ons.ts';
import { deploymentOf, policyOf } from '../../test/node/support/manifests.ts';
import { type Contender, type Course, MAX_REPLICAS, type Service } from './cases.ts';

const APPS = join(ROOT, 'bench/live/apps');
/** Lets kube-proxy drop a pod before its server stops listening. */
const DRAIN_SECONDS = 3;

/** A server runs in the operator's image, with the machine's `paths` mounted for what the image lacks. */
export interface Server {
  command: string[];
  paths: string[];
}

const SYSTEM = ['/lib', '/usr/bin', '/usr/lib'];

/** Builds a service's server under `folder`, or says what is missing. */
export async function buildServer({ name }: Service, folder: string): Promise<Server> {
  const built = join(folder, `server-${name}`);
  mkdirSync(built);
  const need = (debianPackages: string) => (error: Error) => {
    throw new Error(`The ${name} server needs Debian's ${debianPackages}: ${error.message}`);
  };
  if (name === 'express') return { command: ['node', join(APPS, 'express.ts')], paths: [ROOT] };
  if (name === 'go') {
    await run('go', ['build', '-o', built, '.'], { cwd: join(APPS, 'go'), env: { ...process.env, CGO_ENABLED: '0' } });
    return { command: [join(built, readdirSync(built)[0])], paths: [built] };
  }
  if (name === 'jvm') {
    await run('javac', ['-d', built, join(APPS, 'Server.java')]).catch(need('default-jdk-headless'));
    const settings = readdirSync('/etc').filter((entry) => entry.startsWith('java'));
    const paths = [built, ...SYSTEM, ...['alternatives', ...settings].map((entry) => join('/etc', entry))];
    return { command: ['/usr/bin/java', '-cp', built, 'Server'], paths };
  }
  await run('/usr/bin/gunicorn', ['--version']).catch(need('gunicorn and python3-prometheus-client'));
  cpSync(join(APPS, 'gunicorn_app.py'), join(built, 'gunicorn_app.py'));
  const options = ['--chdir', built, '--config', join(built, 'gunicorn_app.py')];
  return { command: ['/usr/bin/gunicorn', ...options, 'gunicorn_app:app'], paths: [built, ...SYSTEM] };
}

export function serverDeploymentOf(name: string, course: Course, { command, paths }: Server) {
  const { cpu, workSeconds, callSeconds, workers = 0 } = course.service;
  const settings = {
    ...{ PORT: 8080, WORKERS: workers, WORK_MS: 1000 * workSeconds, CALL_MS: 1000 * callSeconds },
    ...{ TMPDIR: '/dev/shm', PROMETHEUS_MULTIPROC_DIR: '/dev/shm' },
  };
  const { volumes, volumeMounts } = hostMounts(paths);
  const deployment = deploymentOf(name, course.initialReplicas, settings, {
    ...{ command, volumeMounts },
    resources: { requests: { cpu: `${cpu.request}` }, limits: course.isLimited ? { cpu: `${cpu.limit}` } : {} },
    readinessProbe: { httpGet: { path: '/healthz', port: 'http' }, periodSeconds: 5, timeoutSeconds: 5 },
    lifecycle: { preStop: { sleep: { seconds: DRAIN_SECONDS } } },
  });
  deployment.spec.template.spec.volumes = volumes;
  return deployment;
}

/** A policy of a target and a maximum, or an HPA with Kubernetes' own timing. */
export function autoscalerOf(name: string, { target: averageUtilization }: Contender) {
  if (!averageUtilization) return policyOf(name, { maxReplicas: MAX_REPLICAS });
  return hpa(name, { maxReplicas: MAX_REPLICAS, metrics: [cpuMetric(averageUtilization)] });
}
