import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { expect, onTestFinished } from 'vitest';
import { growthBetween } from '../../src/metrics/counters.ts';
import { PageReader } from '../../src/metrics/exposition/page.ts';
import { WantedSamples } from '../../src/metrics/exposition/wanted.ts';
import { createTrafficSource } from '../../src/metrics/index.ts';
import { planOf } from '../../src/metrics/read-plan.ts';
import { bestSoFar } from '../../src/metrics/recognition/choose.ts';
import { PageSurvey } from '../../src/metrics/recognition/page-survey.ts';
import type { ServingPod } from '../../src/metrics/source.ts';
import { metricsSchema } from '../../src/policy/metrics.ts';

export const FAMILY = 'http_request_duration_seconds';
export const BY_NAME = { latency: { name: FAMILY } };

export const wantedBy = (metrics = BY_NAME, probes?) => new WantedSamples(planOf(metricsSchema.parse(metrics), probes));

export function parse(text, metrics = BY_NAME, wanted = wantedBy(metrics)) {
  const reader = new PageReader(wanted);
  reader.write(Buffer.from(text));
  return reader.end();
}

/** What a pod did in 5 s, if its counters started at nothing and ended as on this page. */
export function growth(page: string, metrics, probes?) {
  const wanted = wantedBy(metrics, probes);
  return growthBetween(
    { time: 0, series: new Map(), cpu: 0 },
    { time: 5, ...parse(page, metrics, wanted) },
    wanted.plan,
  );
}

/** The ways that `init` would offer to read this page. */
export function detect(page: string) {
  const survey = new PageSurvey();
  survey.write(Buffer.from(page));
  const readable = bestSoFar(survey.end().candidates).filter(({ obstacle }) => !obstacle);
  return readable.map(({ preset, name }) => (preset ? { preset } : { latency: { name } }));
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
  const read = (
    pods,
    { metrics = BY_NAME, namespace = 'shop', key = `${namespace}/web`, intervalSeconds = 5, ...more } = {},
  ) =>
    source.read({
      key,
      namespace,
      targetName: 'web',
      metrics: metricsSchema.parse(metrics),
      intervalSeconds,
      pods,
      ...more,
    });
  return { source, read };
}

/** A pod whose page, or whole answer, the test sets. */
export async function startPod(name: string, page = series('', 0, 0)) {
  const state = { page, requests: [], connections: 0 };
  const { server, port } = await serve((request, response) => {
    state.requests.push(request);
    return typeof state.page === 'function' ? state.page(response, request) : response.end(state.page);
  });
  server.on('connection', () => state.connections++);
  return Object.assign(state, podAt(name, port), { server, port });
}

/** A source whose clock moves 5 s with each read. */
export function ticking(options = {}) {
  let time = 0;
  const { read, source } = openSource({ now: () => time, ...options });
  return {
    source,
    now: () => time,
    read: (...args) => {
      time += 5;
      return read(...args);
    },
  };
}

/** What a test page must say of where it came from. A version is a release or a commit. */
export const FROM_A_SOURCE = {
  library: expect.stringMatching(/\w/),
  version: expect.stringMatching(/^(\d+(\.\d+)+|[\da-f]{7})$/),
  file: expect.stringMatching(/\.\w+$/),
};
