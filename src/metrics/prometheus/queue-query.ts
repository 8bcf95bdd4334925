import type { Matcher } from '../../policy/metrics.ts';
import { is } from '../../policy/presets/preset.ts';
import { ReadError } from '../problem.ts';
import type { JobPage } from '../queue/pages.ts';
import { type QueuePlan, type Wanted, wantedBy } from '../queue/plan.ts';
import type { TimeSeries } from './answer.ts';
import type { PrometheusServer } from './config.ts';
import { aggregate, copyLabels, fixedOf, NAME_LABEL, named, selector, TARGET_LABELS, tag, union } from './promql.ts';

/** cloudwatch_exporter stamps its samples ten minutes back, where an instant query no longer finds them. */
export const CLOUD_LOOKBACK_SECONDS = 1200;
const TIME_LABEL = 'kneescaler_time';

export interface QueueScope {
  server: PrometheusServer;
  plan: QueuePlan;
  /** The policy's, and the one that the broker is scraped in. */
  namespace: string;
  brokerNamespace: string;
}

/** A policy reads another namespace only where the administrator has said that it may. */
export function checkShared({ server, namespace, brokerNamespace }: QueueScope): void {
  const readers = Object.hasOwn(server.queueReaders, brokerNamespace) ? server.queueReaders[brokerNamespace] : [];
  if (brokerNamespace === namespace || readers?.some((reader) => reader === namespace || reader === '*')) return;
  throw new ReadError(
    'BrokerNotShared',
    `Namespace ${namespace} may not read the queues of namespace ${brokerNamespace}. The administrator can allow it with ` +
      `queueReaders: {${brokerNamespace}: [${namespace}]} on server ${server.name}, in the chart's prometheus.servers.`,
  );
}

const pageLabels = (server: PrometheusServer) => [
  ...[server.namespaceLabel, server.podLabel],
  ...copyLabels(server),
  ...TARGET_LABELS,
];

/** One query for the queue's series as they stand, and for when each page was scraped. */
export function queueQuery(scope: QueueScope): string {
  const selectors = wantedBy(scope.plan).flatMap((wanted) =>
    wanted.names.flatMap((name) => placesOf(scope, wanted).map((place) => [selector(name, place), name] as const)),
  );
  const isLate = scope.plan.periodSeconds !== undefined;
  const parts = [...new Map(selectors)].flatMap(([series, name]) => {
    // Looking back also finds an exporter that has been replaced, so it is the last resort.
    const lookingBack = `(last_over_time(${series}[${CLOUD_LOOKBACK_SECONDS}s]) unless on () ${series})`;
    const value = isLate ? union([series, lookingBack]) : series;
    const earlier = isLate ? ` or max_over_time(timestamp(${series})[${CLOUD_LOOKBACK_SECONDS}s:1m])` : '';
    const time = aggregate('max', pageLabels(scope.server), `timestamp(${series})${earlier}`);
    return [named(value, name), tag(time, TIME_LABEL, 'true')];
  });
  return union(parts);
}

/** The namespace is the target's own label. Any page could claim an `exported_` one. */
function placesOf({ server, plan, namespace, brokerNamespace }: QueueScope, wanted: Wanted): Matcher[][] {
  const { matchers = [], isWorkers, podLabel } = wanted;
  const common = [
    ...fixedOf(server),
    is(server.namespaceLabel, isWorkers ? namespace : brokerNamespace),
    ...matchers,
    ...(isWorkers ? [] : plan.brokerMatchers),
  ];
  const { queue, labels } = plan;
  if (queue === undefined || podLabel) return [common];
  const unlabelled = isWorkers ? [labels.map((label) => is(label, ''))] : [];
  return [...labels.map((label) => [is(label, queue)]), ...unlabelled].map((own) => [...common, ...own]);
}

export function pagesIn(answer: TimeSeries[], { server, namespace }: QueueScope): JobPage[] {
  const idLabels = pageLabels(server);
  const groups = Map.groupBy(answer, ({ labels }) => JSON.stringify(idLabels.map((label) => labels[label])));
  return [...groups].flatMap(([id, series]) => {
    const time = series.find(({ labels }) => labels[TIME_LABEL])?.points[0]?.[1];
    const samples = series.flatMap(({ labels: { [NAME_LABEL]: name, __name__, ...labels }, points }) =>
      name ? { name, labels, value: points[0]?.[1] ?? Number.NaN } : [],
    );
    const { labels = {} } = series[0] ?? {};
    const pod = labels[server.podLabel] ?? labels.instance ?? '';
    // A pod of the broker's namespace may have the same name as a worker.
    const prefix = labels[server.namespaceLabel] === namespace ? '' : `${labels[server.namespaceLabel]}/`;
    return time === undefined ? [] : { id, pod: prefix + pod, time, samples };
  });
}
