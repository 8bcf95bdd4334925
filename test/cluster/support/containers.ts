import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Cluster } from './cluster.ts';
import { ROOT, startProcess } from './processes.ts';

export interface Container {
  pid?: number;
  log?(): string;
  /** The CPU time that it has used, for the stand-in metrics-server. */
  cpuSeconds?(): number;
  /** Settles if it ends by itself. */
  exited?: Promise<unknown>;
  stop(graceSeconds: number): Promise<unknown>;
}

/** Starts a pod's first container, listening on `ip`. */
export type Runtime = (pod, ip: string) => Container | Promise<Container>;

/** Mounts need a namespace of their own, which some machines deny to ordinary users. */
export const canMount = () => spawnSync('unshare', ['-rm', 'mount', '-t', 'tmpfs', 'none', '/run']).status === 0;

/** Runs a container's command, args and env as a local process. The checkout's sources stand in for dist/. */
export function processRuntime(cluster: Cluster): Runtime {
  const local = (word: string) => (word === 'node' ? process.execPath : word.replace(/^dist\/(.*)\.js$/, 'src/$1.ts'));
  return async (pod, ip) => {
    const [{ command = ['node', 'bin/kneescaler.js'], args = [], env = [] }] = pod.spec.containers;
    const variables = {
      PATH: process.env.PATH,
      HOSTNAME: pod.metadata.name,
      NODE_COMPILE_CACHE: join(cluster.folder, 'compile-cache'),
      KUBERNETES_SERVICE_HOST: '127.0.0.1',
      KUBERNETES_SERVICE_PORT: String(cluster.port),
      ...Object.fromEntries(env.map((entry) => [entry.name, entry.value ?? downwardValue(entry.valueFrom, pod, ip)])),
      // With no network namespace, a pod that listened on every address would take the others' ports.
      ...{ HOST: ip, POD_IP: ip, KNEESCALER_HOST: ip },
    };
    const words = [...command, ...args].map((word) =>
      word.replace(/\$\((\w+)\)/g, (all, name) => variables[name] ?? all),
    );
    const mounter = pod.spec.serviceAccountName === 'default' ? [] : await mountVolumes(cluster, pod);
    const logFile = join(cluster.folder, `pod-${pod.metadata.namespace}-${pod.metadata.name}.log`);
    return startProcess([...mounter, ...words.map(local)], logFile, { cwd: ROOT, env: variables });
  };
}

function downwardValue(source, pod, ip: string): string {
  const fields = {
    'metadata.name': pod.metadata.name,
    'metadata.namespace': pod.metadata.namespace,
    'status.podIP': ip,
  };
  return fields[source?.fieldRef?.fieldPath] ?? '';
}

/** Returns the words that run a command with the pod's volumes under a /var/run that only it sees. */
async function mountVolumes(cluster: Cluster, pod): Promise<string[]> {
  const root = join(cluster.folder, `volumes-${pod.metadata.uid}`);
  mkdirSync(join(root, 'var/run'), { recursive: true });
  for (const { name, mountPath } of pod.spec.containers[0].volumeMounts ?? []) {
    const volume = pod.spec.volumes.find((candidate) => candidate.name === name);
    for (const [file, content] of Object.entries(await filesOf(cluster, pod, volume))) {
      mkdirSync(dirname(join(root, mountPath, file)), { recursive: true });
      writeFileSync(join(root, mountPath, file), content as string);
    }
  }
  return ['unshare', '-rm', 'sh', '-c', 'mount --bind "$0" /var/run && exec "$@"', join(root, 'var/run')];
}

async function filesOf({ client, caFile }: Cluster, pod, { configMap, secret, projected }): Promise<object> {
  const { namespace } = pod.metadata;
  const base = `/api/v1/namespaces/${namespace}`;
  if (configMap) return (await client.get(`${base}/configmaps/${configMap.name}`)).data;
  if (secret) {
    const { data } = await client.get(`${base}/secrets/${secret.secretName}`);
    return Object.fromEntries(Object.entries(data).map(([key, value]) => [key, Buffer.from(value, 'base64')]));
  }
  if (!projected) return {};
  const request = { apiVersion: 'authentication.k8s.io/v1', kind: 'TokenRequest', spec: {} };
  const { status } = await client.write(
    'POST',
    `${base}/serviceaccounts/${pod.spec.serviceAccountName}/token`,
    request,
  );
  return { token: status.token, 'ca.crt': readFileSync(caFile), namespace };
}
