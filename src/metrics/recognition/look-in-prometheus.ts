import { type Matcher, METRIC_NAME } from '../../policy/metrics.ts';
import { is } from '../../policy/presets/preset.ts';
import { probesOf } from '../probes.ts';
import { ReadError } from '../problem.ts';
import { QueryRefused, type TimeSeries } from '../prometheus/answer.ts';
import type { PrometheusClient } from '../prometheus/client.ts';
import { ownershipOf } from '../prometheus/ownership.ts';
import { copyLabels, exported, NAME_LABEL, named, selector, selectorOf, union } from '../prometheus/promql.ts';
import { asOnPage } from '../prometheus/rows.ts';
import type { Labels } from '../selection.ts';
import type { ReadRequest, ServingPod } from '../source.ts';
import { type Look, USUAL_LAG_SECONDS } from './look.ts';
import { isSurveyed, KNOWN_FAMILIES, Survey } from './survey.ts';

/** The busiest series are enough to tell a family by. */
const SERIES_OF_EACH_NAME = 100;
/** Few enough for any server's limit on the length of a query. */
const NAMES_IN_A_QUERY = 40;

/** What to ask for where a server will not list a pod's names: the presets' families, and what tells them apart. */
const USUAL_NAMES = [
  ...KNOWN_FAMILIES.filter((family) => !family.includes('.')).flatMap((name) => [name, `${name}_count`, `${name}_sum`]),
  ...['up', 'http_requests_total', 'http_server_requests_total', 'http_request_duration_highr_seconds_count'],
  ...['nodejs_eventloop_lag_seconds', 'kestrel_active_connections'],
];

/** Surveys the series that a server has of the pod: its own, or else those that a collector relays. */
export async function lookInPrometheus(
  pod: ServingPod,
  request: ReadRequest,
  client: PrometheusClient,
  now: () => number,
): Promise<Look> {
  const { server } = client;
  const scopes = ownershipOf(server, request.metrics)
    .confine([request.namespace])
    .flatMap((scope) => [server.podLabel, exported(server.podLabel)].map((label) => [...scope, is(label, pod.name)]));
  // These say who scraped the pod. Without them, the copies of a series are one.
  const added = [NAME_LABEL, '__name__', 'service', 'container', ...copyLabels(server)];
  for (const scope of scopes) {
    const names = await namesIn(client, scope);
    if (names.length === 0) continue;
    const survey = new Survey(probesOf([pod]));
    for (const name of names) survey.addName(name);
    for (const { labels, points } of await samplesIn(client, scope, names, survey)) {
      const name = labels[NAME_LABEL] ?? '';
      survey.addName(name);
      survey.addSample(name, asOnPage(without(labels, added)), points[0]?.[1] ?? 0);
    }
    const { candidates, latencyFamilies } = survey.findings();
    const sightings = candidates.map((each) => ({ ...each, place: {} }));
    const timing = { time: now(), lagSeconds: USUAL_LAG_SECONDS, requests: 0 };
    return { candidates: sightings, queues: [], latencyFamilies, ...timing };
  }
  const message = `Prometheus server ${server.name} has nothing of pod ${pod.name}; check that it scrapes it, with the labels ${server.namespaceLabel} and ${server.podLabel}.`;
  throw new ReadError('MetricNotFound', message);
}

/** Google's and Azure's managed services refuse a selector that has no exact name. */
async function namesIn(client: PrometheusClient, scope: Matcher[]): Promise<string[]> {
  const listed = await unlessRefused(client.instant(`count by (__name__) (${selectorOf(scope)})`));
  const found = listed ?? (await askEach(client, USUAL_NAMES, (name) => `count(${selector(name, scope)})`));
  return found
    .map(({ labels }) => labels[NAME_LABEL] ?? labels.__name__ ?? '')
    .filter((name) => name.length <= 200 && METRIC_NAME.test(name));
}

async function samplesIn(client: PrometheusClient, scope: Matcher[], names: string[], survey: Survey) {
  const busiest = (series: string) => `topk(${SERIES_OF_EACH_NAME}, ${series})`;
  const classic = names.filter((name) => survey.wants(name));
  // A native histogram is one series under the family's bare name, and some servers lack the functions for it.
  const native = names
    .filter((name) => !/_(count|sum|bucket|total|max|created)$/.test(name) && !names.includes(`${name}_count`))
    .filter(isSurveyed)
    .flatMap((family) => [`${family}_count`, `${family}_sum`])
    .filter((name) => survey.wants(name));
  const ofNative = (name: string) => {
    const [, family = '', part] = /^(.*)_(count|sum)$/.exec(name) ?? [];
    return busiest(`histogram_${part}(${selector(family, scope)})`);
  };
  return [
    ...(await askEach(client, classic, (name) => busiest(selector(name, scope)))),
    ...((await unlessRefused(askEach(client, native, ofNative))) ?? []),
  ];
}

/** The answers to an expression for each name, with that name in `NAME_LABEL`. */
async function askEach(client: PrometheusClient, names: string[], expressionOf: (name: string) => string) {
  const answers: TimeSeries[] = [];
  for (let at = 0; at < names.length; at += NAMES_IN_A_QUERY) {
    const expressions = names.slice(at, at + NAMES_IN_A_QUERY).map((name) => named(expressionOf(name), name));
    answers.push(...(await client.instant(union(expressions))));
  }
  return answers;
}

const unlessRefused = (asking: Promise<TimeSeries[]>) =>
  asking.catch((error) => (error instanceof QueryRefused ? undefined : Promise.reject(error)));

const without = (labels: Labels, names: string[]): Labels =>
  Object.fromEntries(Object.entries(labels).filter(([name]) => !names.includes(name)));
