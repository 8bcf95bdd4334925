import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { generateTrace } from '../../src/simulation/shapes.ts';
import { meanRate, peakRate, sliceTrace, traceSeconds, widenTrace } from '../../src/simulation/trace.ts';
import { sharedPath } from '../../test/support/shared.ts';

const SECONDS = 7200;
/** A bucket of this many requests has 5% counting noise. */
const REQUESTS_IN_BUCKET = 400;

const RECORDED = [
  'worldcup98-quiet-week',
  'worldcup98-match-week',
  'worldcup98-semifinal',
  'azure-llm23-conv',
  'mooncake-conversation',
  'nasa95-week',
  'nasa95-launch-day',
  'clarknet95-day',
];
/** These stand in where the recorded ones are not at hand. */
const GENERATED = ['daily', 'crowd', 'noisy'];

export const meanOf = (trace) => meanRate(trace, 0, traceSeconds(trace));
export const hasRecordedTraces = () => Boolean(sharedPath('traces'));

/** The two hours round the peak of the trace that a seed picks. */
export function traceFor(seed: number) {
  const trace = hasRecordedTraces()
    ? readRecorded(RECORDED[seed % RECORDED.length])
    : generateTrace(GENERATED[seed % GENERATED.length], { peakRate: 1, seconds: 2 * SECONDS });
  const peakAt = trace.rates.indexOf(peakRate(trace)) * trace.bucketSeconds;
  return sliceTrace(trace, Math.max(0, Math.min(peakAt - SECONDS / 2, traceSeconds(trace) - SECONDS)), SECONDS);
}

const read = new Map();

function readRecorded(name: string) {
  if (read.has(name)) return read.get(name);
  const rows = parse(readFileSync(`${sharedPath('traces')}/${name}.csv`), { columns: true });
  const rates = rows.map((row) => Number(row.requests_per_second));
  const trace = { bucketSeconds: rows[1].seconds - rows[0].seconds, rates };
  return read.set(name, widenTrace(trace, Math.ceil(REQUESTS_IN_BUCKET / meanOf(trace)))).get(name);
}
