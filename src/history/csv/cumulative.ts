// Load tests and raw counters give figures since the start of the run. The model needs each row's own.
import type { History } from '../history.ts';
import { accumulate, growth, ownMeans, risesLikeTotal, settling, unrollMean } from '../running.ts';
import { type CsvOptions, quote, wordsOf } from './column.ts';

/** Words that mark a column as cumulative. The last two are Locust's names. */
const CUMULATIVE =
  /\b(cumul\w*|so far|since (the )?start|running (total|sum)|total (request count|average response time))\b/;
const PERHAPS_RUNNING_MEAN = /\b(total|overall|running) (average|avg|mean)\b/;
const MEAN = /\b(average|avg|mean)\b/;
/** A Prometheus counter's name, outside any function or rule that makes a rate of it. */
const COUNTER = /^(?!.*\b(i?rate|increase|i?delta)).*(_total|_sum|seconds_count)\b/;
const COUNTER_OF_TIME = /(_sum|seconds_total)\b/;
const SUM_OVER_COUNT = /_sum\b.*\/.*_count\b/;
/** The largest share of a row's own mean that the rounding of a running mean may hide. */
const MOST_BLUR = 0.1;
/** A count of the same requests as the throughput agrees with it to within this factor. */
const AGREEMENT = 1.5;

type Measure = 'throughput' | 'latency';

export const isNamedRate = (name: string) => /\b(throughput|i?rate|load|traffic)\b/.test(wordsOf(name));
export const isNamedTotal = (name: string) =>
  !MEAN.test(wordsOf(name)) && !SUM_OVER_COUNT.test(name) && (COUNTER.test(name) || isNamedCumulative(name));
const isNamedCumulative = (name: string) =>
  CUMULATIVE.test(wordsOf(name)) || (COUNTER.test(name) && SUM_OVER_COUNT.test(name));
const isNamedRunningMean = (name: string) => isNamedCumulative(name) || PERHAPS_RUNNING_MEAN.test(wordsOf(name));

/** Requests a second in each row. `isBare` says that neither the name nor the cells give a unit. */
export function ownThroughput(history: History, name: string, isBare: boolean, options: CsvOptions) {
  const { seconds, throughput, stepSeconds, dated } = history;
  const { throughputAs, throughputPer, onNote } = options;
  if (!mayAccumulate(throughput, name, throughputAs)) return { rates: throughput };
  const looksTotal = !throughputAs && isBare && isNamedTotal(name) && risesLikeTotal(throughput);
  if (looksTotal && (throughputPer || isNamedRate(name))) {
    throw ambiguous(name, 'throughput', 'running-total', 'running-mean');
  }
  if (looksTotal || throughputAs === 'running-total') {
    onNote?.(`${quote(name)} was read as a running total. If it is not, add --throughput-as row.`);
    const steps = growth(seconds);
    return { rates: growth(throughput).map((requests, row) => requests / (steps[row] ?? 0)), totals: throughput };
  }
  const [first = 0] = seconds;
  const start = dated || first <= 0 ? first - stepSeconds : 0;
  const elapsed = seconds.map((time) => time - start);
  return { rates: unrolled(throughput, elapsed, false, name, 'throughput', options) };
}

/** Mean latency in each row. `readTotals` gives the file's running count of requests, if it has one. */
export function ownLatency(
  { seconds, throughput, latency, stepSeconds }: History,
  name: string,
  readTotals: () => Float64Array | undefined,
  options: CsvOptions,
): Float64Array {
  const { latencyAs, onNote } = options;
  if (!mayAccumulate(latency, name, latencyAs)) return latency;
  const steps = growth(seconds);
  const estimated = accumulate(throughput.map((rate, row) => rate * (steps[row] || stepSeconds)));
  const totals = readTotals();
  const isCounted = totals !== undefined && risesLikeTotal(totals) && agree(totals, estimated);
  const requests = isCounted ? totals : estimated;
  const looksTotal = !latencyAs && isNamedTotal(name) && risesLikeTotal(latency);
  // A running mean may only rise too, so "cumulative latency" could be either.
  if (looksTotal && !COUNTER_OF_TIME.test(name)) throw ambiguous(name, 'latency', 'running-total', 'running-mean');
  if (!looksTotal && !latencyAs && isNamedTotal(name) && COUNTER_OF_TIME.test(name)) {
    throw ambiguous(name, 'latency', 'running-total');
  }
  if (!looksTotal && latencyAs !== 'running-total') {
    return unrolled(latency, requests, isCounted, name, 'latency', options);
  }
  onNote?.(`${quote(name)} was read as a running total. If it is not, add --latency-as row.`);
  const means = ownMeans(latency, requests).map(unlessNegative);
  return isCounted ? means : means.fill(Number.NaN, 0, 1);
}

/** A quick look, which spares an ordinary history the rest. */
function mayAccumulate(values: Float64Array, name: string, given: CsvOptions['latencyAs']): boolean {
  return given ? given !== 'row' : isNamedTotal(name) || isNamedRunningMean(name) || settling(values) !== 'Never';
}

const unlessNegative = (value: number) => (value >= 0 ? value : Number.NaN);

function agree(totals: Float64Array, estimated: Float64Array): boolean {
  const ratio = (accumulate(growth(totals)).at(-1) ?? 0) / ((estimated.at(-1) ?? 0) - (estimated[0] ?? 0));
  return ratio > 1 / AGREEMENT && ratio < AGREEMENT;
}

/** The rows' own means if the name and the values both show a running mean, and an error if only one does. */
function unrolled(
  values: Float64Array,
  weights: Float64Array,
  isCounted: boolean,
  name: string,
  measure: Measure,
  options: CsvOptions,
): Float64Array {
  const { own, possible, blur } = unrollMean(values, weights);
  if (!options[`${measure}As`]) {
    const [isStated, isHinted] = [isNamedCumulative(name), isNamedRunningMean(name)];
    const settles = possible ? settling(values) : 'Never';
    const isShown = settles === 'Throughout' || (isCounted && (settles === 'AtFirst' || (isStated && possible)));
    if (!isShown && !isStated && !(isHinted && possible)) return values;
    if (!isShown || !isHinted) throw ambiguous(name, measure, 'running-mean');
  }
  if (blur > MOST_BLUR) {
    const cure = 'Export it with more digits, or fewer rows.';
    throw new Error(`Column ${quote(name)} is a running mean with too few digits to give each row's own. ${cure}`);
  }
  const start = isCounted ? '' : ' that began with the first row';
  options.onNote?.(`${quote(name)} was read as a running mean${start}. If it is not, add --${measure}-as row.`);
  return own.map(unlessNegative);
}

function ambiguous(name: string, measure: Measure, ...kinds: string[]): Error {
  const what = kinds.map((kind) => `a ${kind.replace('-', ' ')}`).join(' or ');
  return new Error(
    `Column ${quote(name)} could be each row's own ${measure}, or ${what} since the start. ` +
      `Add ${['row', ...kinds].map((kind) => `--${measure}-as ${kind}`).join(' or ')}.`,
  );
}
