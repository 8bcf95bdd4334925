import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { onTestFinished } from 'vitest';
import { PageReader } from '../../src/metrics/exposition/page.ts';
import { WantedSamples } from '../../src/metrics/exposition/wanted.ts';
import { createTrafficSource } from '../../src/metrics/index.ts';
import { planOf } from '../../src/metrics/plan.ts';
import type { ServingPod } from '../../src/metrics/source.ts';
import { metricsSchema } from '../../src/policy/metrics.ts';

export const FAMILY = 'http_request_duration_seconds';
export const BY_NAME = { latency: { name: FAMILY } };

export const wantedBy = (metrics = BY_NAME) => new WantedSamples(planOf(metricsSchema.parse(metrics)));

export function parse(text, metrics = BY_NAME) {
  const reader = new PageReader(wantedBy(metrics));
  reader.write(Buffer.from(text));
  return reader.end();
}

/** The two lines of one series. */
export const series = (labels: string, count, sum, family = FAMILY) =>
  `${family}_sum{${labels}} ${sum}\n${family}_count{${labels}} ${count}\n`;

/** One series with its buckets, from the requests within each bound. */
export function histogram(labels: string, within: Record<string, number>, count: number, sum = count / 10) {
  const bounds = Object.entries({ ...within, '+Inf': count });
  const bucket = ([le, value]) => `${FAMILY}_bucket{${labels}${labels && ','}le="${le}"} ${value}\n`;
  return bounds.map(bucket).join('') + series(labels, count, sum);
}

/** A server on a free loopback port, closed when the test ends. */
export async function serve(listener: RequestListener, server = createServer()) {
  server.on('request', listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { server, port: server.address().port };
}

export function podAt(name: string, port: number): ServingPod {
  return { uid: `uid-${name}`, name, ip: '127.0.0.1', annotations: {}, ports: [{ port }] };
}

/** A traffic source, closed when the test ends, and a function that reads one policy from it. */
export function openSource(options = {}) {
  const source = createTrafficSource(options);
  onTestFinished(() => source.close());
  const read = (pods, { metrics = BY_NAME, namespace = 'shop', key = `${namespace}/web`, intervalSeconds = 5 } = {}) =>
    source.read({ key, namespace, targetName: 'web', metrics: metricsSchema.parse(metrics), intervalSeconds, pods });
  return { source, read };
}
