import { BucketSum, parseBound } from '../buckets.ts';
import { roleIn, type Snapshot } from '../counters.ts';
import type { Judge } from '../matchers.ts';
import type { ReadPlan } from '../read-plan.ts';
import { seriesId } from '../selection.ts';
import { marksOf, type Series } from '../tally.ts';
import type { Row } from './rows.ts';

/** One copy of one pod's counters. A pod that two jobs or two servers scrape has two. */
export interface Stream extends Snapshot {
  id: string;
  job: string | undefined;
  /** `measured` has series that meet the matchers, `unmatched` only others, and `silent` was scraped and had none. */
  presence: 'measured' | 'unmatched' | 'silent' | 'invalid';
  /** How many of Prometheus' series are added up in it. */
  size: number;
  /** Some of them are of an older scrape than others. */
  isTorn: boolean;
  /** A collector shows it, so a new scrape need not bring new counts. */
  isRelayed: boolean;
}

export function streamOf(id: string, rows: Row[], plan: ReadPlan, judge: Judge, areOfPods: boolean): Stream {
  const parts = Map.groupBy(rows, ({ part }) => part);
  const of = (part: Row['part']) => parts.get(part) ?? [];
  const sum = (list: Row[]) => (list.length > 0 ? list.reduce((total, { value }) => total + value, 0) : undefined);
  const finite = (value: number | undefined) => (Number.isFinite(value) ? value : undefined);
  const { inFlight } = plan;
  const gauge = (part: Row['part']) =>
    inFlight && sum(of(part).filter(({ pageLabels }) => judge.verdict(inFlight, pageLabels) === 'served'));

  const series = seriesOf(of, plan, judge);
  const times = of('time').length > 0 ? of('time') : of('up');
  const time = times.reduce((latest, { value }) => Math.max(latest, value), 0);
  const matched = of('time').some(({ pageLabels }) => judge.meetsAll(plan.latency.matchers, pageLabels));
  const valid = [...series.values()].every(({ count, sum }) => count >= 0 && sum >= 0 && count + sum < Infinity);
  return {
    id,
    job: rows[0]?.labels.job,
    presence: !valid ? 'invalid' : matched ? 'measured' : of('time').length > 0 ? 'unmatched' : 'silent',
    time,
    isTorn: of('oldest').some(({ value }) => value < time),
    // `up` is of the target that was scraped, which for a relayed pod is the collector.
    isRelayed: plan.preset?.isCached || (areOfPods && of('up').length === 0),
    size: sum(of('size')) ?? 0,
    series,
    buckets: bucketsOf(of('bucket'), plan, judge),
    inFlight: finite((gauge('entered') ?? Number.NaN) + (gauge('waiting') ?? 0) - (gauge('left') ?? 0)),
    waiting: finite(gauge('waiting')),
    scrapeSeconds: finite(sum(of('took'))),
    cpu: finite(sum(of('cpu'))),
    started: finite(of('started')[0]?.value),
  };
}

function bucketsOf(rows: Row[], { latency }: ReadPlan, judge: Judge) {
  const buckets = new BucketSum();
  for (const { labels, pageLabels, value } of rows) {
    if (judge.verdict(latency, pageLabels) === 'served') buckets.add(parseBound(labels.le), value);
  }
  return buckets.counts();
}

function seriesOf(of: (part: Row['part']) => Row[], { latency, counters }: ReadPlan, judge: Judge) {
  const series = new Map<string, Series>();
  const sums = new Map(of('sum').map((row) => [seriesId(row.labels), row.value]));
  for (const row of of('count')) {
    const role = judge.verdict(latency, row.pageLabels);
    if (role !== 'served' && role !== 'failed') continue;
    const [id, marks] = [seriesId(row.labels), marksOf(latency, row.pageLabels, true)];
    series.set(id, { role, count: row.value, sum: sums.get(id) ?? Number.NaN, ...marks });
  }
  for (const counter of counters) {
    for (const row of of(counter.kind)) {
      const verdict = judge.verdict(counter, row.pageLabels);
      const role = (verdict === 'served' || verdict === 'failed') && roleIn(counter, verdict);
      const marks = marksOf(counter, row.pageLabels, true);
      if (role) series.set(role + seriesId(row.labels), { role, count: row.value, sum: 0, ...marks });
    }
  }
  return series;
}
