import type { Matcher } from '../../policy/metrics.ts';
import { is, like } from '../../policy/presets/preset.ts';
import type { Counter } from '../failure-plan.ts';
import { planOf, presetOf, type ReadPlan } from '../read-plan.ts';
import type { Selection } from '../selection.ts';
import type { Subject } from '../source.ts';
import type { PrometheusServer } from './config.ts';
import { ownershipOf } from './ownership.ts';
import {
  aggregate,
  copyLabels,
  exported,
  labelList,
  literal,
  negate,
  selector,
  TARGET_LABELS,
  tag,
  union,
} from './promql.ts';

const REPEAT_LABEL = 'kneescaler_repeat';

interface HistoryRequest extends Subject {
  server: PrometheusServer;
  /** The window of each rate: at least four scrape intervals. */
  windowSeconds: number;
  /** Turn off for a server that lacks histogram_count, such as VictoriaMetrics. */
  nativeHistograms?: boolean;
}

/**
 * PromQL for range queries that give one series each. There is one for each way that the workload's series may be
 * named and labelled, the likeliest first; together they would be too long for some servers.
 */
interface HistoryQueries {
  /** Successful requests a second. */
  throughput: string[];
  /** Their mean latency in seconds; NaN while there are none. */
  latency: string[];
  replicas: string[];
}

/** One way that the workload's series may be labelled. */
interface Choice {
  scope: Matcher[];
  podLabels: string[];
  /** Besides the server's, the labels that tell copies apart. */
  targetLabels?: string[];
  /** The pods are scraped themselves, so `up` shows how often. */
  isDirect?: boolean;
}

/** A Deployment's pods, or a StatefulSet's. */
const podsOf = (targetName: string) => `${literal(targetName)}-([a-z0-9]{5,10}-[a-z0-9]{5}|[a-z0-9]+)`;

/** Queries for a workload's history. Its past pods no longer exist, so they are matched by name. */
export function historyQueries(request: HistoryRequest): HistoryQueries {
  const plan = planOf(request.metrics);
  const choices = seriesChoices(request).flatMap((choice) => exactFirst(choice, plan.latency));
  const ways = choices.flatMap((choice) =>
    plan.latency.families.map((family) => ({
      ...trafficQueries(family, choice, plan, request),
      replicas: scrapedPods(family, choice),
    })),
  );
  return {
    throughput: ways.map(({ throughput }) => throughput),
    latency: ways.map(({ latency }) => latency),
    replicas: presetOf(request.metrics)?.gateway ? [readyReplicas(request)] : ways.map(({ replicas }) => replicas),
  };
}

/** PromQL for one series each: the cores in use over all pods, and those that a pod requests. */
export type CpuQueries = Record<'cores' | 'request', string>;

/** Of one container, or of whole pods. cAdvisor and kube-state-metrics name a pod with labels of their own. */
export function cpuQueries(
  { server, namespace, targetName, windowSeconds }: HistoryRequest,
  container?: string,
): CpuQueries {
  const scope = [
    ...Object.entries({ ...server.matchLabels, namespace }).map(([label, value]) => is(label, value)),
    like('pod', podsOf(targetName)),
    // cAdvisor also has a series for the whole pod, and one for its sandbox.
    container ? is('container', container) : negate(like('container', '|POD')),
  ];
  const byContainer = (series: string) => aggregate('max', ['pod', 'container'], series);
  const usage = selector('container_cpu_usage_seconds_total', scope);
  const used = byContainer(`rate(${usage}[${Math.ceil(windowSeconds)}s])`);
  // A sidecar may be an init container.
  const requests = ['container', 'init_container'].map((kind) =>
    selector(`kube_pod_${kind}_resource_requests`, [...scope, is('resource', 'cpu')]),
  );
  const requested = byContainer(`(${union(requests)}) > 0`);
  return {
    cores: `sum(${used})`,
    // As for an HPA, a pod has no request unless each of its running containers has one.
    request: `avg(sum by (pod) (${requested} and ${used}) unless on (pod) (${used} unless ${requested}))`,
  };
}

/** Series that may count a request several times are asked for only where there are no others. */
function exactFirst(choice: Choice, { repeatedBy, repeats, exclude }: Selection): Choice[] {
  if (!repeatedBy || !repeats) return [choice];
  const others = [like(repeatedBy, repeats.inflated.join('|')), ...exclude.filter(({ label }) => label === repeatedBy)];
  return [{ ...choice, scope: [...choice.scope, ...others.map(negate)] }, choice];
}

/** Adds up each count of the requests, as `repeatOf` groups them. */
function sumByRepeat({ repeatedBy: label, repeats }: Selection, by: string[], series: string): string {
  if (!label || !repeats) return aggregate('sum', label ? [...by, label] : by, series);
  const apart = tag(series, REPEAT_LABEL, '$1', { label, value: '(.*)' });
  const joined = tag(apart, REPEAT_LABEL, 'partial', { label, value: repeats.partial.join('|') });
  return aggregate('sum', [...by, REPEAT_LABEL], joined);
}

function trafficQueries(family: string, choice: Choice, { latency, counters }: ReadPlan, request: HistoryRequest) {
  const { server, windowSeconds, nativeHistograms = true } = request;
  const { scope, podLabels, targetLabels = [], isDirect } = choice;
  const window = `[${Math.ceil(windowSeconds)}s]`;
  const copy = [...podLabels, ...copyLabels(server), ...targetLabels];

  const rate = (name: string, { matchers, exclude }: Selection, extra: Matcher[] = []) =>
    `rate(${selector(name, [...scope, ...matchers, ...exclude.map(negate), ...extra])}${window})`;
  const timed = (part: 'count' | 'sum') => (extra?: Matcher[]) => [
    rate(`${family}_${part}`, latency, extra),
    ...(nativeHistograms ? [`histogram_${part}(${rate(family, latency, extra)})`] : []),
  ];
  const counted = (counter: Counter) => (extra?: Matcher[]) => counter.names.map((name) => rate(name, counter, extra));
  // Where several handlers or instrumentations time each request, the one that saw most stands for them.
  const byCopy = (series: string[]) => aggregate('max', copy, sumByRepeat(latency, copy, union(series)));
  /** The series that meet none of the rules for failure. */
  function successes(rates: (extra?: Matcher[]) => string[], { failed }: Selection): string {
    const [plain, compound] = [failed.filter((rule) => rule.length === 1), failed.filter((rule) => rule.length !== 1)];
    const unfailed = union(rates(plain.flat().map(negate)));
    return byCopy([compound.length > 0 ? `(${unfailed}) unless (${union(compound.flatMap(rates))})` : unfailed]);
  }

  const status = counters.find(({ kind }) => kind === 'status');
  const [all, unfailed] = [byCopy(timed('count')()), successes(timed('count'), latency)];
  // As when scaling, a counter of outcomes can only lower the successes: to its own, or else by its failures.
  const byCounter =
    status &&
    union([
      ...(status.isNamed ? [] : [successes(counted(status), status)]),
      `clamp_min(${all} - ${byCopy(counted(status)())}, 0)`,
    ]);
  // A workload with only probes or failures served nothing, which is not the same as no data.
  const none = `0 * ${byCopy([`rate(${selector(`${family}_count`, scope)}${window})`])}`;
  const served = union([...(byCounter ? [`(${byCounter}) < ${unfailed}`] : []), unfailed, none]);

  const total = (copies: string) => `sum(${aggregate('max', podLabels, copies)})`;
  const targets = aggregate('count', copy, `max_over_time(${selector('up', scope)}${window}) == 1`);
  // A copy with no `up` is divided by one. Writing `served` twice would make the query too long for VictoriaMetrics.
  const times = union([targets, `1 + 0 * ${all}`, `1 + ${none}`]);
  return {
    throughput: total(isDirect ? `(${served}) / on (${labelList(copy)}) (${times})` : served),
    latency: `${total(successes(timed('sum'), latency))} * ${latency.unitSeconds} / ${total(served)}`,
  };
}

/** As when scaling, series that only claim to be a pod's are used where it has none of its own. */
function seriesChoices(request: HistoryRequest): Choice[] {
  const { server, metrics, targetName } = request;
  const ownership = ownershipOf(server, metrics);
  const { gateway } = ownership;
  const confined = ownership.confine(ownership.scopesOf(request));
  if (!gateway) {
    const label = server.podLabel;
    const forms = [label, exported(label)].map((form) => like(form, podsOf(targetName)));
    return confined
      .flatMap((scope) => forms.map((form) => [...scope, form]))
      .map((scope, index) => ({
        scope,
        podLabels: index === 0 ? [label] : [label, exported(label)],
        isDirect: index === 0,
      }));
  }
  const { label, names } = gateway;
  const service = metrics.service ?? '';
  const forms = names ? [[]] : [[is(exported(label), service)], [is(label, service), is(exported(label), '')]];
  return confined
    .flatMap((scope) => forms.map((form) => [...scope, ...form]))
    .map((scope) => {
      const isPagesOwn = (target: string) => scope.some((matcher) => matcher.label === target);
      return { scope, podLabels: ['instance'], targetLabels: TARGET_LABELS.filter((target) => !isPagesOwn(target)) };
    });
}

/** An instant count, since a rate goes on counting a deleted pod for a whole window. */
function scrapedPods(family: string, { scope, podLabels }: Choice): string {
  const series = [`${family}_count`, family].map((name) => selector(name, scope));
  return `count(${aggregate('count', podLabels, union(series))})`;
}

/** A gateway does not know how many pods it sends to; kube-state-metrics does. */
function readyReplicas({ server, namespace, targetName }: HistoryRequest): string {
  const scopes = ownershipOf(server, { source: 'Prometheus' }).confine([namespace]);
  const of = (kind: string) =>
    scopes.map((scope) => selector(`kube_${kind}_status_replicas_ready`, [...scope, is(kind, targetName)]));
  return `max(${union([...of('deployment'), ...of('statefulset')])})`;
}
