import { type History, toHistory, usableRows } from '../history.ts';
import { risesLikeTotal } from '../running.ts';
import { differences, evenSample, median, rowsWhere } from '../statistics.ts';
import { type Column, type CsvOptions, cellError, quote, wordsOf } from './column.ts';
import { isNamedRate, isNamedTotal, ownLatency, ownThroughput } from './cumulative.ts';
import type { Bytes } from './decode.ts';
import { PERCENTILE } from './header.ts';
import { type Decimal, decimalsOf, readNumbers } from './numbers.ts';
import { readTable } from './table.ts';
import { readTimes, type Times } from './times.ts';
import { ONE, rateUnitIn, readCountUnit, readRateUnit, readTimeUnit, timeUnit, timeUnitIn } from './units.ts';

/** Reads time, throughput, latency and replicas from CSV as Grafana and spreadsheets export it. */
export async function readHistory(bytes: Bytes, options: CsvOptions = {}): Promise<History> {
  const { columns, count, delimiter } = await readTable(bytes, ['time', 'throughput', 'latency', 'replicas'], options);
  const { time, throughput, latency, replicas } = columns;
  const [forRate = 'point', forLatency = 'point', forCount = 'point'] = decimalsOf(
    [throughput, latency, replicas],
    delimiter,
    options,
  );
  const times = readTimes(time, options);
  const { values, isBare } = readThroughput(throughput, forRate, times, options);
  const samples = {
    ...times,
    throughput: values,
    latency: readLatency(latency, forLatency, options),
    replicas: readCounts(replicas, forCount),
  };
  const written = toHistory(samples, clashIn(time));
  const { rates, totals } = ownThroughput(written, throughput.name, isBare, options);
  const readTotals = () => {
    if (totals || !count) return totals;
    const [, decimal = 'point'] = decimalsOf([latency, count], delimiter, options);
    const counts = readCounts(count, decimal);
    return Float64Array.from(usableRows(samples, clashIn(time)), (row) => counts[row] ?? Number.NaN);
  };
  const means = ownLatency({ ...written, throughput: rates }, latency.name, readTotals, options);
  return withRates({ ...written, latency: means }, rates, time);
}

/** Reads only time and throughput, in the same way. */
export async function readLoad(bytes: Bytes, options: CsvOptions = {}): Promise<History> {
  const { columns, delimiter } = await readTable(bytes, ['time', 'throughput'], options);
  const [decimal = 'point'] = decimalsOf([columns.throughput], delimiter, options);
  const times = readTimes(columns.time, options);
  const { values, isBare } = readThroughput(columns.throughput, decimal, times, options);
  const zeros = new Float64Array(values.length);
  const written = toHistory({ ...times, throughput: values, latency: zeros, replicas: zeros }, clashIn(columns.time));
  return withRates(written, ownThroughput(written, columns.throughput.name, isBare, options).rates, columns.time);
}

/** A running total gives no rate for its first row or at a restart, so the gaps are found again. */
function withRates(history: History, throughput: Float64Array, time: Column): History {
  return throughput === history.throughput ? history : toHistory({ ...history, throughput }, clashIn(time));
}

const clashIn = (time: Column) => (row: number, earlier: number) => {
  const cure = 'Export the times in UTC or as Unix time, with their seconds, and one row for each.';
  return cellError(time, row, `is also the time of line ${time.lines[earlier]}, with other values. ${cure}`);
};

const readCounts = (column: Column, decimal: Decimal) =>
  readNumbers(column, decimal, { example: '6', readUnit: readCountUnit, bareUnit: () => ONE });

/** `isBare` says that neither the name nor the cells give a unit. */
function readThroughput(column: Column, decimal: Decimal, times: Times, { throughputPer, throughputAs }: CsvOptions) {
  const rowSeconds = () => median(differences(times.seconds.toSorted()).filter(Boolean));
  const perRow = throughputPer === 'row' ? { exponent: 0, factor: 1 / rowSeconds() } : undefined;
  const named = throughputPer ? rateUnitIn(`per ${throughputPer}`) : rateUnitIn(column.name);
  const unit = perRow ?? named ?? (isNamedRate(column.name) ? ONE : undefined);
  let firstBare: number | undefined;
  const bareUnit = (row: number) => {
    firstBare ??= row;
    return throughputAs === 'running-total' ? ONE : (unit ?? ONE);
  };
  const values = readNumbers(column, decimal, { example: '1200 or 1.2K req/s', readUnit: readRateUnit, bareUnit });
  const isBare = firstBare !== undefined && !rateUnitIn(column.name);
  if (firstBare === undefined || unit || throughputAs === 'running-total') return { values, isBare };
  const inOrder = rowsWhere(values.length, (row) => Number.isFinite(values[row])).sort(
    (a, b) => (times.seconds[a] ?? 0) - (times.seconds[b] ?? 0),
  );
  const rises = !throughputAs && risesLikeTotal(Float64Array.from(inOrder, (row) => values[row] ?? 0));
  if (rises && isNamedTotal(column.name)) return { values, isBare };
  const total =
    rises || isNamedTotal(column.name) ? ' If it is a running total, add --throughput-as running-total.' : '';
  throw cellError(column, firstBare, `could be a rate or a count. Add --throughput-per s, min, h or row.${total}`);
}

function readLatency(column: Column, decimal: Decimal, { latencyUnit, onNote }: CsvOptions): Float64Array {
  if (PERCENTILE.test(wordsOf(column.name))) {
    onNote?.(`${quote(column.name)} does not look like a mean. The model needs mean latency, so the fit may mislead.`);
  }
  const unit = latencyUnit ? timeUnit(latencyUnit) : timeUnitIn(column.name);
  const unitless = { first: -1, count: 0 };
  const bareUnit = (row: number) => {
    if (!unit && unitless.count++ === 0) unitless.first = row;
    return unit ?? ONE;
  };
  const values = readNumbers(column, decimal, { example: '0.012 or 12 ms', readUnit: readTimeUnit, bareUnit });
  if (unitless.count === 0) return values;
  // Bare fractions are Prometheus's seconds. Anything larger is as likely to be milliseconds.
  const measured = values.reduce((count, value) => count + Number(value > 0), 0);
  if (unitless.count < measured || median(evenSample(values, 10_000).filter((value) => value > 0)) >= 1) {
    throw cellError(column, unitless.first, 'has no unit. Add --latency-unit s or --latency-unit ms.');
  }
  onNote?.(`${quote(column.name)} has no unit, and was read as seconds. If it is not, add --latency-unit.`);
  return values;
}
