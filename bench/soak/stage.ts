import { join } from 'node:path';
import { Informer } from '../../src/kube/informer.ts';
import { WORKLOAD_MAIN } from '../../src/local/workload/process.ts';
import { type Cluster, startCluster } from '../../test/cluster/support/cluster.ts';
import { type Kubelet, type KubeletOptions, startKubelet } from '../../test/cluster/support/kubelet.ts';
import { startProcess, waitFor } from '../../test/cluster/support/processes.ts';

const DEPLOYMENTS = { apiVersion: 'apps/v1', kind: 'Deployment', plural: 'deployments' };

export interface Stage {
  cluster: Cluster;
  kubelet: Kubelet;
  /** Each Deployment as a watch last showed it. */
  deployments: Map<string, { spec: { replicas: number }; status: { replicas?: number } }>;
}

/** Runs a benchmark on a test cluster of its own. `onReplicas` hears of every size that a Deployment is given. */
export async function onStage<T>(
  options: KubeletOptions & { onReplicas?(name: string, replicas: number): void },
  perform: (stage: Stage) => Promise<T>,
): Promise<T> {
  // The harness ends its processes on `exit`, which a signal's default action would skip.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
  const cluster = await startCluster();
  try {
    await fillCompileCache(cluster);
    const kubelet = await startKubelet(cluster, options);
    kubelet.setMaxListeners(0);
    const deployments: Stage['deployments'] = new Map();
    const onChange = (_key: string, deployment) => {
      if (!deployment) return;
      deployments.set(deployment.metadata.name, deployment);
      options.onReplicas?.(deployment.metadata.name, deployment.spec.replicas);
    };
    const stopped = new AbortController();
    new Informer(cluster.client, { resource: DEPLOYMENTS, trim: (each) => each, onChange }).run(stopped.signal);
    cluster.onStop(() => stopped.abort());
    return await perform({ cluster, kubelet, deployments });
  } finally {
    await cluster.stop();
  }
}

/** Node writes its cache on exit. With it a pod starts on half the CPU, and disturbs the others less. */
async function fillCompileCache({ folder }: Cluster): Promise<void> {
  const env = { NODE_COMPILE_CACHE: join(folder, 'compile-cache') };
  const server = startProcess([process.execPath, WORKLOAD_MAIN, '--port=0'], join(folder, 'first-pod.log'), { env });
  await waitFor('the sample service', () => server.log().includes('Listening'));
  await server.stop();
}
