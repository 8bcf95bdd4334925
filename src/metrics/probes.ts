import { PROBE_ROUTES } from '../policy/presets/frameworks.ts';
import { STATUS_LABELS } from '../policy/presets/outcomes.ts';
import type { Labels, Probes } from './selection.ts';
import type { ServingPod } from './source.ts';

/** The labels in which libraries put a request's path or route. `endpoint` is another, where it holds a path. */
export const ROUTE_LABELS = [
  'http_route',
  'http_target',
  'route',
  'path',
  'handler',
  'uri',
  'url',
  'url_rule',
  'view',
  'exported_endpoint',
];
/** Where a query to Prometheus keeps the route of a series, if that is some pod's probe. */
export const PROBE_LABEL = 'kneescaler_probe';
/** Its value for a series that has no route at all. */
export const NO_ROUTE = '(none)';

const MAX_PATHS = 16;
/** The service that a gRPC probe calls. */
const GRPC_HEALTH = 'grpc.health.v1.Health';
export const USUAL_PROBE = new RegExp(`^/?${PROBE_ROUTES}$`);
const NAMED_AS_PROBE = new RegExp(`^${PROBE_ROUTES}$|health|readiness|readyz|liveness|livez|prometheus`);

export const NO_PROBES: Probes = { paths: [], perSecond: 0 };

const trimSlashes = (path: string) => path.replace(/^\/|\/$/g, '');

export function probesOf(pods: readonly Pick<ServingPod, 'probes'>[], otherPaths: string[] = []): Probes {
  const paths = new Set(otherPaths);
  let perSecond = 0;
  for (const { probes = [] } of pods) {
    for (const { path } of probes) paths.add(path);
    perSecond = Math.max(
      perSecond,
      probes.reduce((total, { periodSeconds }) => total + 1 / periodSeconds, 0),
    );
  }
  return { paths: [...new Set([...paths].map(trimSlashes))].sort().slice(0, MAX_PATHS), perSecond };
}

/**
 * `only`: the series is of a probe's path, and the name says that nothing else goes there.
 * `maybe`: it is of a probe's path such as `/`, which may be the workload's real traffic too.
 */
export function probeKind(probes: Probes, labels: Labels): 'only' | 'maybe' | undefined {
  if (Object.values(labels).some((value) => value?.includes(GRPC_HEALTH))) return 'only';
  const route = probedRoute(probes, labels);
  if (route === undefined) return undefined;
  return NAMED_AS_PROBE.test(trimSlashes(route)) ? 'only' : 'maybe';
}

function probedRoute({ paths }: Probes, labels: Labels): string | undefined {
  if (paths.length === 0) return undefined;
  const routes = [labels[PROBE_LABEL], endpointOf(labels), ...ROUTE_LABELS.map((label) => labels[label])];
  return routes.find((route) => route && paths.includes(trimSlashes(route)));
}

/** A series' route, where it has a label for one. */
export const routeOf = (labels: Labels) =>
  [...ROUTE_LABELS, 'http.route', 'controller', 'span_name'].map((label) => labels[label]).find(Boolean) ??
  endpointOf(labels);

/** The Prometheus Operator puts a port's name in `endpoint`, so only a path counts there. */
const endpointOf = ({ endpoint }: Labels) => (endpoint?.startsWith('/') ? endpoint : undefined);

/** Probes may be among a series' requests: it is of a `path` that they share, or of `anywhere` as it has no route. */
export type Probed = 'path' | 'anywhere';

/** For a series that was not left out as a probe's alone. `areSummed`: the labels are of a sum in Prometheus, which keeps no route but in `PROBE_LABEL`. */
export function probedIn({ probes }: { probes?: Probes }, labels: Labels, areSummed = false): Probed | undefined {
  if (!probes) return undefined;
  // A handler may be named for its job, and not by the path that is probed.
  if (probedRoute(probes, labels) !== undefined || USUAL_PROBE.test(routeOf(labels) ?? '')) return 'path';
  const hasNoRoute = areSummed ? labels[PROBE_LABEL] === NO_ROUTE : routeOf(labels) === undefined;
  // A timer of gRPC calls or of jobs sees no HTTP probe.
  const isHttp = STATUS_LABELS.some((label) => /^\d[\dx]{2}$/i.test(labels[label] ?? ''));
  return hasNoRoute && isHttp ? 'anywhere' : undefined;
}

/** Whether probes alone could have made this many requests to a pod. A load balancer may check it as often again. */
export function probesExplain({ paths, perSecond }: Probes, requests: number, seconds: number): boolean {
  return requests <= 2 * perSecond * seconds + paths.length;
}
