import { readFileSync } from 'node:fs';
import { rateThrough } from '../../src/local/load.ts';
import { sharedPath } from '../../test/support/shared.ts';

export const STARTUP_SECONDS = 20;
export const TIMEOUT_SECONDS = 30;
export const MAX_REPLICAS = 20;

export const PORT = 8080;

/** `target` is an HPA's CPU utilization, in percent. */
export const CONTENDERS: Contender[] = [
  { name: 'knee', title: 'kneescaler' },
  { name: 'hpa', title: 'HPA 70%', target: 70 },
];

export interface Contender {
  name: string;
  title: string;
  target?: number;
}

export interface Service {
  name: string;
  title: string;
  preset?: string;
  /** Each request hashes for this long, and then waits this long for another service. */
  workSeconds: number;
  callSeconds: number;
  /** Set where a request holds a worker while it waits. */
  workers?: number;
  /** In cores. The request is what a full pod uses, so that an HPA's percentage is true utilization. */
  cpu: { request: number; limit: number };
  /** About what a full pod serves, which sets only the load and the first size. */
  capacity: number;
  /** The pods that the peak would fill. */
  peakPods: number;
  /** In an order of its own, so that the services' peaks do not meet on the two cores. */
  loads: LoadName[];
}

const ASYNC = { workSeconds: 0.002, callSeconds: 0.04, cpu: { request: 0.1, limit: 0.1 }, peakPods: 3.2 };

export const SERVICES: Service[] = [
  {
    ...ASYNC,
    name: 'express',
    title: 'Express',
    preset: 'prom-client',
    capacity: 35,
    loads: ['steady', 'ramp', 'step', 'trace'],
  },
  { ...ASYNC, name: 'go', title: 'Go', capacity: 42, loads: ['step', 'trace', 'steady', 'ramp'] },
  {
    ...{ name: 'gunicorn', title: 'gunicorn', workSeconds: 0.0005, callSeconds: 0.1, workers: 4 },
    ...{
      cpu: { request: 0.047, limit: 0.1 },
      capacity: 39,
      peakPods: 3.2,
      loads: ['trace', 'steady', 'ramp', 'step'],
    },
  },
];

const TRACE_MINUTES = { from: 298, count: 10 };

/** Ten minutes of the crowd arriving for a 1998 World Cup semi-final, or a line like it without the trace. */
function traceShape(): (done: number) => number {
  const path = sharedPath('traces/worldcup98-semifinal.csv');
  if (!path) return (done) => 0.6 + 0.4 * done;
  const { from, count } = TRACE_MINUTES;
  const rows = readFileSync(path, 'utf8').split('\n').slice(1);
  const rates = rows.slice(from, from + count).map((row) => Number(row.split(',')[1]));
  return (done) => rates[Math.floor(done * count)] / Math.max(...rates);
}

/** Each gives a share of the peak rate, from the share of the load's time that has passed. */
const SHAPES = {
  steady: () => () => 0.7,
  ramp: () => (done: number) => rateThrough([0.4, 1, 0.4].map((rate, point) => [point / 2, rate]))(done),
  step: () => (done: number) => (done >= 0.1 && done < 0.4 ? 0.8 : 0.4),
  trace: traceShape,
};

type LoadName = keyof typeof SHAPES;

export interface Span {
  from: number;
  to: number;
}

/** One service's whole run, as plain data. */
export interface Course {
  service: Service;
  /** Requests a second, for each second. */
  rates: number[];
  /** All but the warm-up. */
  scored: Span;
  loads: (Span & { name: LoadName })[];
  /** Every contender starts at the size that puts the first load at 70%. */
  initialReplicas: number;
}

export function courseOf(service: Service, loadSeconds: number): Course {
  const warmup = Math.round(loadSeconds / 5);
  const shares = service.loads.flatMap((name) => {
    const shape = SHAPES[name]();
    return Array.from({ length: loadSeconds }, (_, second) => shape(second / loadSeconds));
  });
  const rates = [...Array(warmup).fill(shares[0]), ...shares].map(
    (share) => share * service.peakPods * service.capacity,
  );
  const startOf = (load: number) => warmup + load * loadSeconds;
  return {
    service,
    rates,
    scored: { from: warmup, to: rates.length },
    loads: service.loads.map((name, load) => ({ name, from: startOf(load), to: startOf(load + 1) })),
    initialReplicas: Math.ceil(rates[0] / service.capacity / 0.7),
  };
}

/** A policy with no field but its target, `maxReplicas` and its metric. */
export function policyOf(name: string, preset?: string) {
  return {
    scaleTargetRef: { apiVersion: 'apps/v1', kind: 'Deployment', name },
    maxReplicas: MAX_REPLICAS,
    metrics: preset ? { preset } : { latency: { name: 'http_request_duration_seconds' } },
  };
}
