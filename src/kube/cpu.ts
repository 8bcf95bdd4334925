export interface Container {
  name: string;
  resources?: { requests?: { cpu?: string }; limits?: { cpu?: string } };
}

/** In cores. */
export interface CpuSettings {
  request?: number;
  limit?: number;
}

const PROXIES = ['istio-proxy', 'linkerd-proxy', 'envoy', 'envoy-sidecar'];
const SUFFIXES: Record<string, number> = { n: 1e-9, u: 1e-6, m: 1e-3, '': 1, k: 1e3 };

/** The container that does the work: kubectl's default one, or else the largest that is not a mesh's proxy. */
export function workingContainer(
  containers: Container[],
  annotations: Record<string, string> = {},
): Container | undefined {
  const named = containers.find(({ name }) => name === annotations['kubectl.kubernetes.io/default-container']);
  const candidates = containers.filter(({ name }) => !PROXIES.includes(name));
  // One with no request may be the largest.
  const size = (container?: Container) => cpuSettingsOf(container).request ?? Infinity;
  return named ?? candidates.reduce((largest, each) => (size(each) > size(largest) ? each : largest), candidates[0]);
}

export function cpuSettingsOf(container: Container | undefined): CpuSettings {
  const { requests, limits } = container?.resources ?? {};
  return { request: coresOf(requests?.cpu), limit: coresOf(limits?.cpu) };
}

/** Reads a quantity as the API server writes it, such as `500m`, `2` or `1e3`. */
export function coresOf(quantity = ''): number | undefined {
  const [, digits, suffix = ''] = /^([\d.]+(?:e[+-]?\d+)?)([numk]?)$/i.exec(quantity) ?? [];
  return Number(digits) * (SUFFIXES[suffix] ?? Number.NaN) || undefined;
}
