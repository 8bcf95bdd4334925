import type { Matcher } from '../../policy/metrics.ts';
import { GRPC_ROUTE } from '../../policy/presets/outcomes.ts';
import { PROCESS_START } from '../counters.ts';
import { type Counter, GRPC_LABEL } from '../failure-plan.ts';
import { NO_ROUTE, PROBE_LABEL, ROUTE_LABELS } from '../probes.ts';
import type { ReadPlan } from '../read-plan.ts';
import type { Selection } from '../selection.ts';
import type { PrometheusServer } from './config.ts';
import type { Ownership } from './ownership.ts';
import {
  aggregate,
  copyLabels,
  exported,
  fixedOf,
  labelList,
  literal,
  named,
  negate,
  quote,
  selector,
  TARGET_LABELS,
  tag,
  union,
} from './promql.ts';

export const PART_LABEL = 'kneescaler_part';
const ROUTES_LABEL = 'kneescaler_routes';
/** Where a server may mark a series that holds each period's own count, and no running total. */
export const TEMPORALITY_LABELS = ['__temporality__', '__otel_temporality__'];

/**
 * - `count`, `sum`, `bucket`, `entered`, `left`, `waiting`, `cpu`, `started` and the kinds of counter: the present
 *   values of the plan's metrics.
 * - `time`, `oldest`: when the newest and the oldest of them were scraped. `took`: how long a scrape took.
 * - `size`: how many series `count` adds up.
 * - `up`: when a pod was last scraped, with or without them. `down`: a gateway's pod whose scrape failed.
 * - `job`: the oldest scrape among a job's targets, or 0 if one failed.
 */
export type Part =
  | Counter['kind']
  | ('count' | 'sum' | 'bucket' | 'entered' | 'left' | 'waiting' | 'cpu' | 'started')
  | ('time' | 'oldest' | 'took' | 'size' | 'up' | 'down' | 'job');

export interface QueryShape {
  server: PrometheusServer;
  plan: ReadPlan;
  ownership: Ownership;
  /** The preset's exclusions, which the server applies. */
  commonExclusions: readonly Matcher[];
}

/** What some policies need a query to cover. */
export interface Coverage {
  scopes: readonly string[];
  probePaths: readonly string[];
}

export interface QueryOptions {
  nativeHistograms: boolean;
  buckets: boolean;
}

/**
 * One query for every policy of this shape. It asks for counters and not rates: a rate over a window sags when
 * scrapes fail, misses a new series' first requests, and repeats itself from one read to the next.
 * A policy's own matchers are not in it. It groups by their labels, and each policy then picks its rows.
 */
export function counterQuery(
  shape: QueryShape,
  { scopes, probePaths }: Coverage,
  { nativeHistograms, buckets }: QueryOptions,
): string {
  const { server, plan, ownership, commonExclusions } = shape;
  const { latency, counters, inFlight, cpu } = plan;
  const confined = ownership.confine(scopes);
  const stream = [...copyLabels(server), ...TARGET_LABELS, ...ownership.labels];
  const isCommon = (matcher: Matcher) => commonExclusions.includes(matcher);
  const labelsOf = (matchers: Matcher[]) => matchers.flatMap(({ label }) => [label, exported(label)]).sort();

  const select = (name: string, selection?: Selection) => {
    const exclusions = selection?.exclude.filter(isCommon).map(negate) ?? [];
    return confined.map((scope) => selector(name, [...scope, ...exclusions]));
  };
  const total = (expressions: string[], selection: Selection, ...more: string[]) => {
    const { matchers, exclude, failed, probes, hidesOutcome, repeatedBy } = selection;
    const tested = [...matchers, ...exclude.filter((matcher) => !isCommon(matcher)), ...failed.flat()];
    const probed = markProbes(union(expressions), probes ? probePaths : []);
    const marks = [PROBE_LABEL, ...(repeatedBy ? [repeatedBy] : []), ...(hidesOutcome ? [GRPC_LABEL] : [])];
    const series = hidesOutcome ? tag(probed, GRPC_LABEL, 'true', GRPC_ROUTE) : probed;
    return aggregate('sum', [...stream, ...labelsOf(tested), ...marks, ...more], series);
  };
  const classic = (suffix: string, selection?: Selection) =>
    latency.families.flatMap((family) => select(family + suffix, selection));
  const native = (call: string, selection?: Selection) =>
    nativeHistograms ? classic('', selection).map((series) => `${call}(${series})`) : [];
  const counts = [...classic('_count', latency), ...native('histogram_count', latency)];
  const sums = [...classic('_sum', latency), ...native('histogram_sum', latency)];
  const timestamps = (suffix: string) => classic(suffix).map((series) => `timestamp(${series})`);
  const countTimes = union([...timestamps('_count'), ...native('timestamp')]);
  const times = union([countTimes, named(union(timestamps('_sum')), 'sum')]);
  const present = union([...classic('_count'), ...(nativeHistograms ? classic('') : [])]);
  const gauges = (names: string[] = []) =>
    names.flatMap((name) => select(name, inFlight).map((series) => named(series, name)));
  const counted = (counter: Counter) =>
    total(
      counter.names.flatMap((name) => select(name, counter)),
      counter,
    );

  // The largest parts come last, as each `or` goes through all that is before it.
  const parts: Partial<Record<Part, string | false>> = {
    size: aggregate('count', [...stream, ...TEMPORALITY_LABELS], union(counts)),
    // VictoriaMetrics goes on giving the time of a series that has ended.
    time: `${aggregate('max', [...stream, ...labelsOf(latency.matchers)], times)} and on (${labelList(stream)}) (${present})`,
    oldest: aggregate('min', stream, times),
    entered: inFlight && total(gauges(inFlight.add), inFlight),
    left: inFlight && inFlight.subtract.length > 0 && total(gauges(inFlight.subtract), inFlight),
    waiting: inFlight && inFlight.waiting.length > 0 && total(gauges(inFlight.waiting), inFlight),
    cpu: cpu && aggregate('sum', stream, union(select(cpu.name))),
    started: cpu && aggregate('max', stream, union(select(PROCESS_START))),
    took: plan.timesScrapes && aggregate('max', stream, selector('scrape_duration_seconds', confined[0] ?? [])),
    up: !ownership.gateway && aggregate('max', stream, scrapeTimes(selector('up', confined[0] ?? []))),
    down: ownership.gateway && failingGateways(server, countTimes),
    job: ownership.gateway && aggregate('min', ['job'], `timestamp(${everyUp(server)}) * ${everyUp(server)}`),
    ...Object.fromEntries(counters.map((counter) => [counter.kind, counted(counter)])),
    count: total(counts, latency),
    sum: total(sums, latency),
    bucket: buckets && total(classic('_bucket', latency), latency, 'le'),
  };
  return union(
    Object.entries(parts).flatMap(([part, expression]) => (expression ? tag(expression, PART_LABEL, part) : [])),
  );
}

/** Gives the series of these paths, and those with no route, a label of their own, since grouping by every route would swell the answer. */
function markProbes(series: string, paths: readonly string[]): string {
  if (paths.length === 0) return series;
  const joined = `label_join(${series}, ${quote(ROUTES_LABEL)}, " ", ${ROUTE_LABELS.map(quote).join(',')})`;
  const anyPath = paths.map((path) => (path ? `/?${literal(path)}/?` : '/')).join('|');
  const probed = tag(joined, PROBE_LABEL, '$1', { label: ROUTES_LABEL, value: `(?:.* )?(${anyPath})(?: .*)?` });
  return tag(probed, PROBE_LABEL, NO_ROUTE, { label: ROUTES_LABEL, value: ' *' });
}

const scrapeTimes = (up: string) => `timestamp(${up}) and ${up} == 1`;

const everyUp = (server: PrometheusServer) => selector('up', fixedOf(server));

/** Failing targets of the same job and namespace as a gateway that has the series. */
function failingGateways(server: PrometheusServer, series: string): string {
  const [{ namespaceLabel }, up] = [server, everyUp(server)];
  const peers = `${up} and on (job, instance) (${series})`;
  return aggregate('count', ['job', 'instance'], `${up} == 0 and on (job, ${namespaceLabel}) (${peers})`);
}
