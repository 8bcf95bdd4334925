import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { KubeClient } from '../../../src/kube/client.ts';
import { pathOf } from '../../../src/kube/resources.ts';
import { type KneePolicy, POLICIES } from '../../../src/policy/resource.ts';
import { binaryPath, ensureBinaries } from './binaries.ts';
import { type ControlPlaneOptions, startControlPlane } from './control-plane.ts';
import { run, waitFor } from './processes.ts';

export interface ClusterOptions extends ControlPlaneOptions {
  /** Whether to install the CRD. Defaults to true. */
  crd?: boolean;
}

export type Cluster = Awaited<ReturnType<typeof startCluster>>;

/** kubectl and Helm, which reach a test's cluster only through its own kubeconfig. */
export function toolsFor(client: KubeClient, kubeconfig: string, home: string) {
  const env = { PATH: process.env.PATH, HOME: home };
  const tool = (name: 'kubectl' | 'helm') => (args: string[], input?: string) =>
    run(binaryPath(name), ['--kubeconfig', kubeconfig, ...args], { env, input });
  const kubectl = tool('kubectl');
  return {
    client,
    kubeconfig,
    kubectl,
    helm: tool('helm'),
    /** `kubectl apply` of objects. */
    apply: (...items: object[]) =>
      kubectl(['apply', '-f', '-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items })),
    policy: (name: string, namespace = 'default') => client.get<KneePolicy>(pathOf(POLICIES, namespace, name)),
  };
}

/** A control plane of its own. */
export async function startCluster(options: ClusterOptions = {}) {
  await ensureBinaries();
  const folder = mkdtempSync(join(tmpdir(), 'kneescaler-cluster-'));
  const plane = await startControlPlane(folder, options);
  const { client, kubeconfig } = plane;
  const cleanUps: (() => unknown)[] = [plane.stop];
  const tools = toolsFor(client, kubeconfig, folder);
  const { kubectl } = tools;

  const cluster = {
    ...plane,
    ...tools,
    folder,
    async installCrd() {
      await kubectl(['apply', '-f', 'crds']);
      await waitFor('the CRD', () => client.get(pathOf(POLICIES)));
    },
    /** The API server's own record of the calls made by anyone but the administrator. */
    audit: () =>
      readFileSync(plane.auditFile, 'utf8')
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
    /** Registers something to end before the control plane does. */
    onStop: (cleanUp: () => unknown) => void cleanUps.unshift(cleanUp),
    async stop() {
      for (const cleanUp of cleanUps.splice(0)) await cleanUp();
      if (process.env.KNEESCALER_TEST_KEEP) console.error(`The cluster's files and logs are in ${folder}`);
      else rmSync(folder, { recursive: true, force: true });
    },
  };
  if (options.crd !== false) {
    await cluster.installCrd().catch((error) => cluster.stop().then(() => Promise.reject(error)));
  }
  return cluster;
}
