import { BucketSum, parseBound } from '../buckets.ts';
import type { Series, Snapshot } from '../counters.ts';
import type { Judge } from '../matchers.ts';
import type { Plan } from '../plan.ts';
import { type Row, seriesId } from './counter-query.ts';

/** One copy of one pod's counters. A pod that two jobs or two servers scrape has two. */
export interface Stream extends Snapshot {
  id: string;
  job: string | undefined;
  /** `measured` has series that meet the matchers, `unmatched` only others, and `silent` was scraped and had none. */
  presence: 'measured' | 'unmatched' | 'silent' | 'invalid';
  /** How many of Prometheus' series are added up in it. */
  size: number;
}

export function streamsOf(rows: readonly Row[], copyLabels: readonly string[], plan: Plan, judge: Judge): Stream[] {
  const copies = Map.groupBy(rows, ({ labels }) => copyLabels.map((label) => labels[label] ?? '').join('\n'));
  return [...copies].map(([id, copy]) => streamOf(id, copy, plan, judge)).filter(({ time }) => time > 0);
}

function streamOf(id: string, rows: Row[], plan: Plan, judge: Judge): Stream {
  const parts = Map.groupBy(rows, ({ part }) => part);
  const of = (part: Row['part']) => parts.get(part) ?? [];
  const sum = (list: Row[]) => (list.length > 0 ? list.reduce((total, { value }) => total + value, 0) : undefined);
  const finite = (value: number | undefined) => (Number.isFinite(value) ? value : undefined);
  const { inFlight } = plan;
  const gauge = (part: Row['part']) =>
    inFlight && sum(of(part).filter(({ pageLabels }) => judge.verdict(inFlight, pageLabels) === 'served'));

  const series = seriesOf(of, plan, judge);
  const times = of('time').length > 0 ? of('time') : of('up');
  const onlyMatchers = { matchers: plan.latency.matchers, exclude: [], failed: [] };
  const matched = of('time').some(({ pageLabels }) => judge.verdict(onlyMatchers, pageLabels) === 'served');
  const valid = [...series.values()].every(({ count, sum }) => count >= 0 && sum >= 0 && count + sum < Infinity);
  return {
    id,
    job: rows[0]?.labels.job,
    presence: !valid ? 'invalid' : matched ? 'measured' : of('time').length > 0 ? 'unmatched' : 'silent',
    time: times.reduce((latest, { value }) => Math.max(latest, value), 0),
    size: sum(of('size')) ?? 0,
    series,
    buckets: bucketsOf(of('bucket'), plan, judge),
    inFlight: finite((gauge('entered') ?? Number.NaN) + (gauge('waiting') ?? 0) - (gauge('left') ?? 0)),
    waiting: finite(gauge('waiting')),
    scrapeSeconds: finite(sum(of('took'))),
    cpu: finite(sum(of('cpu'))),
  };
}

function bucketsOf(rows: Row[], { latency }: Plan, judge: Judge) {
  const buckets = new BucketSum();
  for (const { labels, pageLabels, value } of rows) {
    if (judge.verdict(latency, pageLabels) === 'served') buckets.add(parseBound(labels.le), value);
  }
  return buckets.counts();
}

function seriesOf(of: (part: Row['part']) => Row[], { latency, errorCounter }: Plan, judge: Judge) {
  const series = new Map<string, Series>();
  const sums = new Map(of('sum').map((row) => [seriesId(row), row.value]));
  for (const row of of('count')) {
    const role = judge.verdict(latency, row.pageLabels);
    if (role !== 'served' && role !== 'failed') continue;
    const id = seriesId(row);
    series.set(id, { role, count: row.value, sum: sums.get(id) ?? Number.NaN });
  }
  for (const row of of('errors')) {
    if (!errorCounter || judge.verdict(errorCounter, row.pageLabels) !== 'failed') continue;
    series.set(`errors${seriesId(row)}`, { role: 'errorCounter', count: row.value, sum: 0 });
  }
  return series;
}
