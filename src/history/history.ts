import { differences, median, rowsWhere, tabulate } from './statistics.ts';

/** A step this much longer than those round it has a gap in it. */
const GAP_RATIO = 1.5;

/** Measurements in any order, with NaN for what is missing. */
export interface Samples {
  seconds: Float64Array;
  /** The times are Unix times, not seconds from the start. */
  dated: boolean;
  /** Requests a second, over all pods. */
  throughput: Float64Array;
  /** Mean seconds. */
  latency: Float64Array;
  replicas: Float64Array;
}

/** Samples in order of time, each with its throughput and replicas. Latency may still be missing. */
export interface History extends Samples {
  /** How long each row holds: until the next, or one step where a gap follows. */
  spans: Float64Array;
  /** The usual time from one row to the next. */
  stepSeconds: number;
  gaps: number;
  gapSeconds: number;
  /** For every row: the cores in use over all pods, and those that one pod requests. */
  cpu?: { cores: Float64Array; request: Float64Array };
  /** Why there is no `cpu`, as a sentence, where it was asked for. */
  cpuFault?: string;
}

/** Sorts the samples, drops repeats and incomplete rows, and finds the gaps. `clash` describes two rows of one time. */
export function toHistory(samples: Samples, clash: (row: number, earlier: number) => Error): History {
  const rows = usableRows(samples, clash);
  if (rows.length < 2) {
    const empty = (['throughput', 'replicas'] as const).find(
      (name) => samples[name].length > 0 && samples[name].every(Number.isNaN),
    );
    throw new Error(
      empty ? `No row has a value for ${empty}.` : `Only ${rows.length} of its rows are complete, and it takes 2.`,
    );
  }
  const pick = (values: Float64Array) => tabulate(rows.length, (index) => values[rows[index] ?? 0] ?? Number.NaN);
  const seconds = pick(samples.seconds);
  const steps = differences(seconds).subarray(1);
  const stepSeconds = median(steps);
  let gaps = 0;
  let gapSeconds = 0;
  const spans = tabulate(rows.length, (row) => {
    // An export may be coarser in its older part, so a long step among long steps is no gap.
    const usual = Math.max(stepSeconds, Math.min(steps[row - 1] ?? stepSeconds, steps[row + 1] ?? stepSeconds));
    const step = steps[row] ?? stepSeconds;
    const edgeOfCoarse = step === steps[row - 1] || step === steps[row + 1];
    if (step <= usual * GAP_RATIO || edgeOfCoarse) return step;
    gaps++;
    gapSeconds += step - usual;
    return usual;
  });
  const { dated, throughput, latency, replicas } = samples;
  const values = { throughput: pick(throughput), latency: pick(latency), replicas: pick(replicas) };
  return { seconds, dated, ...values, spans, stepSeconds, gaps, gapSeconds };
}

/** The complete rows in order of time, each time once. */
export function usableRows(samples: Samples, clash: (row: number, earlier: number) => Error): Uint32Array {
  const { seconds, throughput, latency, replicas } = samples;
  const rows = rowsWhere(seconds.length, (row) => Number.isFinite(throughput[row]) && Number.isFinite(replicas[row]));
  const timeOf = (row: number | undefined) => seconds[row ?? -1] ?? -Infinity;
  if (rows.every((row, index) => timeOf(row) > timeOf(rows[index - 1]))) return rows;
  rows.sort((a, b) => timeOf(a) - timeOf(b) || a - b);
  return rows.filter((row, index) => {
    const earlier = rows[index - 1];
    if (earlier === undefined || seconds[earlier] !== seconds[row]) return true;
    if ([throughput, latency, replicas].every((values) => Object.is(values[row], values[earlier]))) return false;
    throw clash(row, earlier);
  });
}
