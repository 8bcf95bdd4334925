import { ReadError } from '../metrics/problem.ts';
import type { PrometheusClient, TimeRange } from '../metrics/prometheus/client.ts';
import type { CpuQueries } from '../metrics/prometheus/history.ts';
import { type History, toHistory } from './history.ts';
import { median } from './statistics.ts';

const MOST_STEPS = 200_000;
/** CPU is replayed only if at least this share of the rows have it. */
const LEAST_WITH_CPU = 0.9;
const QUANTITIES = ['throughput', 'latency', 'replicas'] as const;

/**
 * PromQL that gives one series each: requests a second, their mean latency in seconds, and pods. Each step takes its
 * value from the first query that has one.
 */
export type Queries = Record<(typeof QUANTITIES)[number], string[]>;

export class NoSeriesError extends Error {
  override name = 'NoSeriesError';
  readonly quantity: keyof Queries;

  constructor(quantity: keyof Queries) {
    super(`Prometheus has no ${quantity} in that range.`);
    this.quantity = quantity;
  }
}

export async function fetchHistory(
  client: PrometheusClient,
  queries: Queries,
  range: TimeRange,
  onProgress?: (fraction: number) => void,
): Promise<History> {
  const { start, end, step } = range;
  const length = Math.floor((end - start) / step) + 1;
  if (length > MOST_STEPS)
    throw new Error(`The range has ${length} steps, and the limit is ${MOST_STEPS}. Raise --step.`);
  const unknown = () => new Float64Array(length).fill(Number.NaN);
  const values = { throughput: unknown(), latency: unknown(), replicas: unknown() };
  for (const [index, name] of QUANTITIES.entries()) {
    onProgress?.(index / QUANTITIES.length);
    const column = values[name];
    let isFound = false;
    for (const query of queries[name]) {
      const series = await client.range(query, range);
      if (series.length > 1) throw new Error(`The ${name} query gives ${series.length} series. Wrap it in sum().`);
      isFound ||= series.length > 0;
      for (const [time, value] of series[0]?.points ?? []) {
        const at = Math.round((time - start) / step);
        if (Number.isNaN(column[at]) && Number.isFinite(value) && value >= 0) column[at] = value;
      }
      if (!column.some(Number.isNaN)) break;
    }
    if (!isFound) throw new NoSeriesError(name);
  }
  const seconds = Float64Array.from({ length }, (_, index) => start + index * step);
  return toHistory({ seconds, dated: true, ...values }, () => new Error('Two steps fall on one time. Raise --step.'));
}

/** A history's CPU, or why it has none. A row that lacks a figure gets the usual request, and the usual CPU for its load. */
export async function fetchCpu(
  client: PrometheusClient,
  queries: CpuQueries,
  range: TimeRange,
  { seconds, throughput }: History,
): Promise<Pick<History, 'cpu' | 'cpuFault'>> {
  const stepOf = (time: number) => Math.round((time - range.start) / range.step);
  const column = async (query: string) => {
    const [series] = await client.range(query, range);
    const values = new Map(series?.points.map(([time, value]) => [stepOf(time), value]));
    return seconds.map((time) => values.get(stepOf(time)) ?? Number.NaN);
  };
  const known = (values: Float64Array) => values.filter(Number.isFinite);
  const isSparse = (values: Float64Array) => known(values).length < LEAST_WITH_CPU * values.length;
  const lack = (what: string) => ({ cpuFault: `For some or all of that time, Prometheus lacks ${what}.` });
  try {
    const cores = await column(queries.cores);
    if (isSparse(cores)) return lack("the pods' CPU use, from cAdvisor");
    const request = await column(queries.request);
    if (isSparse(request)) return lack('a CPU request for each container, from kube-state-metrics');
    const usualCost = median(known(cores.map((used, row) => used / (throughput[row] ?? 0)))) || 0;
    const usualRequest = median(known(request));
    return {
      cpu: {
        cores: cores.map((used, row) => (Number.isFinite(used) ? used : usualCost * (throughput[row] ?? 0))),
        request: request.map((asked) => (Number.isFinite(asked) ? asked : usualRequest)),
      },
    };
  } catch (error) {
    if (!(error instanceof ReadError)) throw error;
    return { cpuFault: `The pods' CPU could not be read. ${error.message} ${error.detail ?? ''}`.trim() };
  }
}
