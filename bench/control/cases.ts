import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { Random } from '../../src/queueing/random.ts';
import { completeService, trueRegion } from '../../src/simulation/service.ts';
import { generateTrace } from '../../src/simulation/shapes.ts';
import { meanRate, peakRate, scaleTrace, sliceTrace, traceSeconds, widenTrace } from '../../src/simulation/trace.ts';
import { sharedPath } from '../../test/support/shared.ts';

export const SKIP_SECONDS = 600;
export const DAY = 86_400;

/** Services by name, as the inputs of jobs. */
export const listOf = (named, seed: number) =>
  Object.entries(named).map(([serviceName, service]) => ({ serviceName, service, seed }));
const LONGEST_RUN = 6 * 3600;
/** A bucket of this many requests has 5% counting noise. */
const REQUESTS_IN_BUCKET = 400;

/** `pods` is the size at which the trace's peak is at the knee. */
export const SERVICES = {
  '10 ms × 1': { pods: 12, serviceSeconds: 0.01, servers: 1, startupSeconds: 30 },
  '60 ms × 1': { pods: 50, serviceSeconds: 0.06, servers: 1, startupSeconds: 45, balancer: 'round-robin' },
  '100 ms × 4': { pods: 20, serviceSeconds: 0.1, servers: 4, startupSeconds: 30, distribution: 'heavy' },
  '250 ms × 8': { pods: 5, serviceSeconds: 0.25, servers: 8, startupSeconds: 45 },
  '1 s × 16': { pods: 15, serviceSeconds: 1, servers: 16, startupSeconds: 60, balancer: 'least-request' },
  '3 s × 32': { pods: 30, serviceSeconds: 3, servers: 32, startupSeconds: 60 },
};

/** One quick thread, whose backlog is the hardest to read. It meets the incidents, but not the traces. */
export const ONE_THREAD = { '40 ms × 1': { pods: 8, serviceSeconds: 0.04, servers: 1 } };

/** `smooth` marks the traces on which time inside the region has a target. */
const RECORDED = [
  { name: 'worldcup98-quiet-week', smooth: true },
  { name: 'worldcup98-match-week', smooth: true },
  { name: 'worldcup98-semifinal', smooth: true },
  { name: 'azure-llm23-conv', smooth: true },
  { name: 'mooncake-conversation', smooth: true },
  { name: 'nasa95-week' },
  { name: 'nasa95-launch-day' },
  { name: 'clarknet95-day' },
];
const GENERATED = [{ name: 'daily', smooth: true }, { name: 'crowd', smooth: true }, { name: 'noisy' }];

export function readRecorded(folder, name) {
  const rows = parse(readFileSync(`${folder}/${name}.csv`), { columns: true, cast: true });
  return { bucketSeconds: rows[1].seconds - rows[0].seconds, rates: rows.map((row) => row.requests_per_second) };
}

/** Widens thin buckets, and cuts a long trace to the hours round its peak. */
export function prepare(recorded, bucketSeconds = REQUESTS_IN_BUCKET / meanRate(recorded, 0, traceSeconds(recorded))) {
  const trace = widenTrace(recorded, Math.ceil(bucketSeconds));
  const peakAt = trace.rates.indexOf(peakRate(trace)) * trace.bucketSeconds;
  const from = Math.max(0, Math.min(peakAt - LONGEST_RUN / 2, traceSeconds(trace) - LONGEST_RUN));
  return sliceTrace(trace, from, LONGEST_RUN);
}

export function loadTraces() {
  const folder = sharedPath('traces');
  if (folder) return RECORDED.map((entry) => ({ ...entry, trace: prepare(readRecorded(folder, entry.name)) }));
  return GENERATED.map((entry) => ({ ...entry, trace: generateTrace(entry.name, { peakRate: 1, seconds: 4 * 3600 }) }));
}

/** Traffic that is noisy from minute to minute, as a small service's is. */
export function loadNoisyTraces() {
  const folder = sharedPath('traces');
  if (!folder) {
    const random = new Random(1);
    const rates = Array.from({ length: LONGEST_RUN / 60 }, () => Math.exp(0.3 * random.normal()));
    return [{ name: 'jittery', trace: { bucketSeconds: 60, rates } }];
  }
  const noisy = RECORDED.filter(({ smooth }) => !smooth);
  return noisy.map(({ name }) => ({ name, trace: prepare(readRecorded(folder, name), 60) }));
}

/** The requests a second that put `service.pods` pods at their knee. */
export function kneeRate(service) {
  const { v } = trueRegion(completeService(service), service.serviceSeconds, service.pods);
  return (v * service.pods * service.servers * (service.batch ?? 1)) / service.serviceSeconds;
}

export const fitTrace = (trace, service) => scaleTrace(trace, kneeRate(service) / peakRate(trace));

/** Noisy traffic is tried on few pods and on many: with its peak at the service's knee, and with its mean there. */
export function noisyCases({ name, trace }, service) {
  const byMean = scaleTrace(trace, kneeRate(service) / meanRate(trace, 0, traceSeconds(trace)));
  return [
    { name: `${name}, small`, trace: fitTrace(trace, service) },
    { name: `${name}, large`, trace: byMean },
  ];
}
