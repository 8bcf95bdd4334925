import type { Matcher } from '../../policy/metrics.ts';
import type { Labels } from '../matchers.ts';
import type { Plan, Selection } from '../plan.ts';
import type { TimeSeries } from './answer.ts';
import type { PrometheusServer } from './config.ts';
import type { Ownership } from './ownership.ts';
import { aggregate, copyLabels, exported, negate, quote, selector, union } from './promql.ts';

const PART_LABEL = 'kneescaler_part';

/**
 * - `count`, `sum`, `bucket`, `errors`, `entered`, `left`, `waiting`, `cpu`: the present values of the plan's metrics.
 * - `time`, `took`: when they were scraped, and how long that took. `size`: how many series `count` adds up.
 * - `up`: when a pod was last scraped, with or without them. `down`: a gateway's pod whose scrape failed.
 */
export type Part =
  | 'count'
  | 'sum'
  | 'bucket'
  | 'errors'
  | 'entered'
  | 'left'
  | 'waiting'
  | 'cpu'
  | 'time'
  | 'took'
  | 'size'
  | 'up'
  | 'down';

export interface Row {
  part: Part;
  labels: Labels;
  /** With the page's own labels in place of the target's, as a policy's matchers mean them. */
  pageLabels: Labels;
  value: number;
}

export interface Counters {
  /** The server's clock. */
  time: number;
  byOwner: Map<string, Row[]>;
  down: Row[];
}

export interface QueryShape {
  server: PrometheusServer;
  plan: Plan;
  ownership: Ownership;
  /** The preset's exclusions, which the server applies. */
  commonExclusions: readonly Matcher[];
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
  scopes: readonly string[],
  { nativeHistograms, buckets }: QueryOptions,
): string {
  const { server, plan, ownership, commonExclusions } = shape;
  const { latency, errorCounter, inFlight, cpu } = plan;
  const confined = ownership.confine(scopes);
  const stream = [...copyLabels(server), ...ownership.labels];
  const isCommon = (matcher: Matcher) => commonExclusions.includes(matcher);
  const labelsOf = (matchers: Matcher[]) => matchers.flatMap(({ label }) => [label, exported(label)]).sort();

  const select = (name: string, selection?: Selection) => {
    const exclusions = selection?.exclude.filter(isCommon).map(negate) ?? [];
    return confined.map((scope) => selector(name, [...scope, ...exclusions]));
  };
  const total = (expressions: string[], { matchers, exclude, failed }: Selection, ...more: string[]) => {
    const tested = [...matchers, ...exclude.filter((matcher) => !isCommon(matcher)), ...failed.flat()];
    return aggregate('sum', [...stream, ...labelsOf(tested), ...more], union(expressions));
  };
  const native = (call: string, selection?: Selection) =>
    nativeHistograms ? select(latency.family, selection).map((series) => `${call}(${series})`) : [];
  const counts = [...select(`${latency.family}_count`, latency), ...native('histogram_count', latency)];
  const sums = [...select(`${latency.family}_sum`, latency), ...native('histogram_sum', latency)];
  const times = union([
    ...select(`${latency.family}_count`).map((series) => `timestamp(${series})`),
    ...native('timestamp'),
  ]);
  const gauges = (names: string[] = []) =>
    names.flatMap((name) => select(name, inFlight).map((series) => named(series, name)));

  // The largest parts come last, as each `or` goes through all that is before it.
  const parts: Partial<Record<Part, string | false>> = {
    size: aggregate('count', stream, union(counts)),
    time: aggregate('max', [...stream, ...labelsOf(latency.matchers)], times),
    errors: errorCounter && total(select(errorCounter.name, errorCounter), errorCounter),
    entered: inFlight && total(gauges(inFlight.add), inFlight),
    left: inFlight && inFlight.subtract.length > 0 && total(gauges(inFlight.subtract), inFlight),
    waiting: inFlight?.waiting && total(gauges([inFlight.waiting]), inFlight),
    cpu: cpu && aggregate('sum', stream, union(select(cpu.name))),
    took: plan.timesScrapes && aggregate('max', stream, selector('scrape_duration_seconds', confined[0] ?? [])),
    up: !ownership.viaGateway && aggregate('max', stream, scrapeTimes(selector('up', confined[0] ?? []))),
    down: ownership.viaGateway && failingGateways(server, times),
    count: total(counts, latency),
    sum: total(sums, latency),
    bucket: buckets && total(select(`${latency.family}_bucket`, latency), latency, 'le'),
  };
  return union(
    Object.entries(parts).flatMap(([part, expression]) => (expression ? tag(expression, PART_LABEL, part) : [])),
  );
}

function tag(expression: string, label: string, value: string): string {
  return `label_replace(${expression}, ${quote(label)}, ${quote(value)}, "", "")`;
}

/** `or` overlooks metric names, so two gauges with the same labels would hide each other. */
const named = (series: string, name: string) => tag(series, 'kneescaler_name', name);

const scrapeTimes = (up: string) => `timestamp(${up}) and ${up} == 1`;

/** Failing targets of the same job and namespace as a gateway that has the series. */
function failingGateways({ namespaceLabel, matchLabels }: PrometheusServer, series: string): string {
  const fixed = Object.entries(matchLabels).map(([label, value]): Matcher => ({ label, op: '=', value }));
  const up = selector('up', fixed);
  const peers = `${up} and on (job, instance) (${series})`;
  return aggregate('count', ['job', 'instance'], `${up} == 0 and on (job, ${namespaceLabel}) (${peers})`);
}

export function indexCounters(answer: TimeSeries[], ownership: Ownership): Counters {
  const counters: Counters = { time: answer[0]?.points[0]?.[0] ?? 0, byOwner: new Map(), down: [] };
  for (const { labels, points } of answer) {
    const row = {
      part: labels[PART_LABEL] as Part,
      labels,
      pageLabels: asOnPage(labels),
      value: points[0]?.[1] ?? Number.NaN,
    };
    if (row.part === 'down') counters.down.push(row);
    for (const owner of row.part === 'down' ? [] : ownership.ownersOf(labels)) {
      const rows = counters.byOwner.get(owner);
      if (rows) rows.push(row);
      else counters.byOwner.set(owner, [row]);
    }
  }
  return counters;
}

function asOnPage(labels: Labels): Labels {
  const prefix = exported('');
  const renamed = Object.keys(labels).filter((label) => label.startsWith(prefix));
  if (renamed.length === 0) return labels;
  return { ...labels, ...Object.fromEntries(renamed.map((label) => [label.slice(prefix.length), labels[label]])) };
}

/** Identifies a series among the rows of one scrape target, whichever part it came from. */
export function seriesId({ labels }: Row): string {
  return JSON.stringify(
    Object.entries(labels)
      .filter(([label]) => label !== PART_LABEL)
      .sort(),
  );
}
