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

/** The CPU of the container that does the work: kubectl's default one, or else the largest that is not a mesh's proxy. */
export function cpuSettingsOf(containers: Container[], annotations: Record<string, string> = {}): CpuSettings {
  const settingsOf = ({ resources }: Container) => ({
    request: coresOf(resources?.requests?.cpu),
    limit: coresOf(resources?.limits?.cpu),
  });
  const named = containers.find(({ name }) => name === annotations['kubectl.kubernetes.io/default-container']);
  if (named) return settingsOf(named);
  const candidates = containers.filter(({ name }) => !PROXIES.includes(name)).map(settingsOf);
  // One with no request may be the largest.
  const size = ({ request = Infinity }: CpuSettings) => request;
  return candidates.reduce((largest, each) => (size(each) > size(largest) ? each : largest), candidates[0] ?? {});
}

/** Reads a quantity as the API server writes it, such as `500m`, `2` or `1e3`. */
function coresOf(quantity = ''): number | undefined {
  const [, digits, suffix = ''] = /^([\d.]+(?:e[+-]?\d+)?)([numk]?)$/i.exec(quantity) ?? [];
  return Number(digits) * (SUFFIXES[suffix] ?? Number.NaN) || undefined;
}
