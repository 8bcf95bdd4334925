import type { ServingPod } from '../metrics/source.ts';
import { parseJson } from './json.ts';
import { clipped } from './resources.ts';

interface Probe {
  httpGet?: { path?: string; port?: number | string };
  periodSeconds?: number;
}

export interface ProbedContainer {
  name: string;
  env?: { name: string; value?: string }[];
  livenessProbe?: Probe;
  readinessProbe?: Probe;
  startupProbe?: Probe;
}

const MESH_PROXIES = ['istio-proxy', 'linkerd-proxy'];
const DEFAULT_PERIOD_SECONDS = 10;
const MAX_PROBES = 8;
const USABLE_PATH = /^\/[!-~]{0,127}$/;

/** The HTTP probes that the application gets. */
export function probesOf(containers: ProbedContainer[]): NonNullable<ServingPod['probes']> {
  const originals = probesBeforeIstio(containers);
  return containers
    .filter(({ name }) => !MESH_PROXIES.includes(name))
    .flatMap(({ livenessProbe, readinessProbe, startupProbe }) => [
      livenessProbe,
      readinessProbe,
      // A start-up probe has stopped by the time that the pod is ready.
      startupProbe && { ...startupProbe, periodSeconds: Infinity },
    ])
    .flatMap((probe) => {
      if (!probe?.httpGet) return [];
      const { path: target = '/', port } = originals[probe.httpGet.path ?? '']?.httpGet ?? probe.httpGet;
      const path = clipped(`${target}`).replace(/\?.*/s, '').replace(/^\/?/, '/');
      const periodSeconds = probe.periodSeconds || DEFAULT_PERIOD_SECONDS;
      return USABLE_PATH.test(path) ? { path, port: typeof port === 'number' ? port : undefined, periodSeconds } : [];
    })
    .slice(0, MAX_PROBES);
}

/** Istio points probes at its agent, and tells the agent what each of its own paths stands for. */
function probesBeforeIstio(containers: ProbedContainer[]): Record<string, Probe | undefined> {
  const proxy = containers.find(({ name }) => name === 'istio-proxy');
  return parseJson(proxy?.env?.find(({ name }) => name === 'ISTIO_KUBE_APP_PROBERS')?.value) || {};
}
