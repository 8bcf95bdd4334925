import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { parseSelector } from '../../../src/kube/selector.ts';
import { now } from '../../../src/local/clock.ts';
import { closeNow, listen } from '../../../src/local/listen.ts';
import type { Cluster } from './cluster.ts';
import type { Kubelet, RunningPod } from './kubelet.ts';
import { waitFor } from './processes.ts';

const GROUP = 'metrics.k8s.io';
const VERSION = 'v1beta1';
const BASE = `/apis/${GROUP}/${VERSION}`;
const DISCOVERY = {
  kind: 'APIResourceList',
  apiVersion: 'v1',
  groupVersion: `${GROUP}/${VERSION}`,
  resources: [{ name: 'pods', singularName: '', namespaced: true, kind: 'PodMetrics', verbs: ['list'] }],
};

/** Serves each container's `cpuSeconds` as metrics-server does: the rate between its last two samples. Gives the lists asked for. */
export async function startMetricsServer(
  cluster: Cluster,
  kubelet: Kubelet,
  resolutionSeconds = 15,
): Promise<string[]> {
  const lists: string[] = [];
  const previous = new WeakMap<RunningPod, { time: number; cpu: number }>();
  let items: ReturnType<typeof podMetrics>[] = [];
  const sampler = setInterval(() => {
    items = kubelet.pods().flatMap((pod) => {
      const [last, sample] = [previous.get(pod), { time: now(), cpu: pod.container?.cpuSeconds?.() }];
      previous.set(pod, sample);
      return sample.cpu >= last?.cpu ? podMetrics(pod, sample.cpu - last.cpu, sample.time - last.time) : [];
    });
  }, resolutionSeconds * 1000);

  const [cert, key] = ['crt', 'key'].map((kind) => readFileSync(join(cluster.folder, `apiserver.${kind}`)));
  const server = createServer({ cert, key }, (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'https://localhost');
    const answer = (body: object) => response.setHeader('content-type', 'application/json').end(JSON.stringify(body));
    if (pathname === BASE) return answer(DISCOVERY);
    const [isList, namespace] = new RegExp(`^${BASE}(?:/namespaces/([^/]+))?/pods$`).exec(pathname) ?? [];
    if (!isList) return response.writeHead(404).end();
    lists.push(request.url);
    const matches = parseSelector(searchParams.get('labelSelector') ?? '');
    const selected = items.filter(
      ({ metadata }) => metadata.namespace === (namespace ?? metadata.namespace) && matches(metadata.labels),
    );
    answer({ kind: 'PodMetricsList', apiVersion: DISCOVERY.groupVersion, metadata: {}, items: selected });
  });
  const { port } = await listen(server, { host: '127.0.0.1', port: 0 });
  cluster.onStop(() => {
    clearInterval(sampler);
    closeNow(server);
  });
  await cluster.apply(...registration(port));
  await waitFor(`${GROUP} to be served`, () => cluster.client.get(BASE));
  return lists;
}

function podMetrics({ name, namespace, labels }: RunningPod, cpuSeconds: number, seconds: number) {
  // The HPA rounds up to whole millicores, which would overstate pods this small by a few percent.
  const cpu = `${Math.round((1000 * cpuSeconds) / seconds)}m`;
  return {
    metadata: { name, namespace, labels },
    timestamp: new Date().toISOString(),
    window: `${seconds.toFixed(3)}s`,
    containers: [{ name: 'web', usage: { cpu } }],
  };
}

function registration(port: number): object[] {
  const service = { name: 'metrics-server', namespace: 'kube-system' };
  return [
    { apiVersion: 'v1', kind: 'Service', metadata: service, spec: { type: 'ExternalName', externalName: 'localhost' } },
    {
      apiVersion: 'apiregistration.k8s.io/v1',
      kind: 'APIService',
      metadata: { name: `${VERSION}.${GROUP}` },
      spec: {
        ...{ group: GROUP, version: VERSION, groupPriorityMinimum: 100, versionPriority: 100 },
        ...{ service: { ...service, port }, insecureSkipTLSVerify: true },
      },
    },
  ];
}
