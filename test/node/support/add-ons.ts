import { binaryPath } from '../../cluster/support/binaries.ts';
import { PAUSE_IMAGE } from './images.ts';
import { DNS_ADDRESS } from './network.ts';

const NAMESPACE = 'kube-system';

/** Shows folders or files of the machine to a container, at the same paths. */
export const hostMounts = (paths: string[]) => ({
  volumes: paths.map((path, at) => ({ name: `host-${at}`, hostPath: { path } })),
  volumeMounts: paths.map((mountPath, at) => ({ name: `host-${at}`, mountPath, readOnly: true })),
});

/** Runs one of the built programs in a pod, behind a Service. It can read `folder`. */
export function addOn(
  name,
  folder: string,
  args: string[],
  service: { ports: object[]; clusterIP?: string },
  env: object[] = [],
) {
  const { volumes, volumeMounts } = hostMounts([binaryPath(name), folder]);
  const [metadata, labels] = [{ name, namespace: NAMESPACE }, { app: name }];
  const container = { name, image: PAUSE_IMAGE, command: [binaryPath(name), ...args], env, volumeMounts };
  const resources = { requests: { cpu: '20m' } };
  const spec = { containers: [{ ...container, resources }], volumes, terminationGracePeriodSeconds: 1 };
  const template = { metadata: { labels }, spec };
  return [
    { apiVersion: 'apps/v1', kind: 'Deployment', metadata, spec: { selector: { matchLabels: labels }, template } },
    { apiVersion: 'v1', kind: 'Service', metadata, spec: { selector: labels, ...service } },
  ];
}

/** Has the API server pass a group of its API on to an add-on. */
export function apiService(group: string, name: string, port: number) {
  const priority = { groupPriorityMinimum: 100, versionPriority: 100 };
  const service = { namespace: NAMESPACE, name, port };
  return {
    apiVersion: 'apiregistration.k8s.io/v1',
    kind: 'APIService',
    metadata: { name: `v1beta1.${group}` },
    spec: { group, version: 'v1beta1', service, insecureSkipTLSVerify: true, ...priority },
  };
}

/** By these, an add-on asks the API server who its callers are and what they may do. */
export const delegationFlags = (kubeconfig: string) =>
  ['authentication', 'authorization'].map((use) => `--${use}-kubeconfig=${kubeconfig}`);

/** metrics-server, at the resolution of its own manifests. */
export function metricsServer(folder: string, kubeconfig: string) {
  const access = [`--kubeconfig=${kubeconfig}`, ...delegationFlags(kubeconfig)];
  const args = ['--cert-dir=/certs', '--secure-port=4443', '--metric-resolution=15s', ...access];
  const kubelet = ['--kubelet-insecure-tls', '--kubelet-preferred-address-types=InternalIP'];
  return [
    ...addOn('metrics-server', folder, [...args, ...kubelet], { ports: [{ port: 4443 }] }),
    apiService('metrics.k8s.io', 'metrics-server', 4443),
  ];
}

export const corefile = (kubeconfig: string) =>
  `.:53 {\n kubernetes cluster.local {\n kubeconfig ${kubeconfig}\n }\n}\n`;

export const coreDns = (folder: string) =>
  addOn('coredns', folder, ['-conf', `${folder}/Corefile`], {
    clusterIP: DNS_ADDRESS,
    ports: [{ port: 53, protocol: 'UDP' }],
  });
