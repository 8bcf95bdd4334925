import { Random } from '../../src/queueing/random.ts';
import { steadyTraffic } from './steady-state.ts';

export const START = Date.UTC(2025, 2, 13) / 1000;

export interface Row {
  time: number;
  throughput: number;
  latency: number;
  replicas: number;
}

/** A daily cycle through pods that follow the model, with noise on the latency and figures rounded as in an export. */
export function* generateRows({
  rows = 288,
  step = 300,
  serviceSeconds = 0.05,
  servers = 4,
  waitFactor = 1,
  delaySeconds = 0,
  batch = 1,
  noise = 0.03,
  seed = 1,
  peakRate = 1500,
  load = (time: number) => 0.6 - 0.4 * Math.cos((2 * Math.PI * time) / 86_400),
  replicas = (_rate: number) => 22,
} = {}): Generator<Row> {
  const random = new Random(seed);
  for (let row = 0; row < rows; row++) {
    const throughput = Math.round(peakRate * load(row * step) * Math.exp(noise * 0.3 * random.normal()) * 10) / 10;
    const pods = replicas(throughput);
    const queue = { serviceSeconds, servers, waitFactor, delaySeconds, batch };
    const { requests, latencySeconds } = steadyTraffic({
      rate: throughput,
      pods,
      seconds: step,
      fullest: 0.99,
      ...queue,
    });
    const mean = requests > 0 ? latencySeconds / requests : serviceSeconds + delaySeconds;
    const seconds = mean * Math.exp(noise * random.normal());
    yield { time: START + row * step, throughput, latency: Number(seconds.toFixed(4)), replicas: pods };
  }
}

export const isoTime = (seconds: number) => new Date(seconds * 1000).toISOString().replace('.000', '');

export function cleanCsv(rows: Iterable<Row>): string {
  const lines = Array.from(rows, (row) => `${isoTime(row.time)},${row.throughput},${row.latency},${row.replicas}\n`);
  return `time,throughput,latency_seconds,replicas\n${lines.join('')}`;
}
