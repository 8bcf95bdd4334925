import type { Advice } from '../advice/advice.ts';
import { DEFAULT_WAIT } from '../control/settings.ts';
import { formatCores, formatPods, formatRate, formatUtilization } from '../control/wording.ts';
import { durationSeconds } from '../policy/duration.ts';
import { type MetricsSpec, measuresOf, namesItsMetric, readsQueue, withRecognised } from '../policy/metrics.ts';
import { PRESETS } from '../policy/presets.ts';
import { readResizes } from '../policy/resizes.ts';
import type { KneePolicy } from '../policy/resource.ts';
import type { PolicySpec } from '../policy/spec.ts';
import { findCondition, type PolicyStatus } from '../policy/status.ts';
import { parseStoredSpec } from '../policy/stored.ts';
import { adviceSection } from './advice.ts';
import { backlogRows, describeBacklog } from './backlog.ts';
import { formatFigure, formatJobRate, formatLatency, formatShare, formatSpan } from './figures.ts';
import type { Charts } from './page.ts';
import { describeFinding, describeRegion, listSection, type Report, type Section } from './report.ts';
import { resizesSection, timelineOf } from './resizes.ts';
import { known, type Row, shown } from './rows.ts';
import { sumSection } from './sum.ts';
import { terminalCurve } from './terminal-curve.ts';

export interface PolicyEvent {
  time: string;
  reason: string;
  message: string;
}

/** What `explain --json` prints: the policy's status, with its name, its spec, its latest events and any advice. */
export interface Explanation extends PolicyStatus {
  name: string;
  namespace: string;
  /** The status describes the spec as it now is. */
  upToDate: boolean;
  spec: PolicySpec;
  events: PolicyEvent[];
  advice?: Advice;
}

export function explain({ metadata, spec, status }: KneePolicy, events: PolicyEvent[], advice?: Advice): Explanation {
  const { name, namespace, generation } = metadata;
  const upToDate = status?.observedGeneration === generation;
  const resizes = readResizes(status?.resizes);
  return { name, namespace, upToDate, ...status, resizes, spec: parseStoredSpec(spec).spec, events, advice };
}

/** The fitted queue and the present point, once there has been traffic to fit. */
export function standing({
  serviceSeconds,
  serversPerQueue = 1,
  waitFactor,
  delaySeconds,
  region,
  utilization,
  responseSeconds,
  hiddenWaitSeconds = 0,
  serversPerPod = 1,
  batch = 1,
  capacity,
}: PolicyStatus) {
  if (!serviceSeconds || !region || utilization === undefined) return undefined;
  const share = capacity && Math.min(1, (capacity * serviceSeconds) / serversPerPod / batch);
  const queue = { serviceSeconds, servers: Math.max(1, Math.round(serversPerQueue)), waitFactor, delaySeconds, share };
  return {
    queue,
    region,
    present: { utilization, responseSeconds: (responseSeconds ?? serviceSeconds) + hiddenWaitSeconds },
  };
}

export function explanationReport(policy: Explanation, view: { now: number; columns?: number }): Report {
  const { kind, name } = policy.spec.scaleTargetRef;
  const ago = (time: string) => `${formatSpan(Math.max(1, Math.round((view.now - Date.parse(time)) / 1000)))} ago`;
  const curve = standing(policy);
  const sections: Section[] = [...listSection('Why', reasons(policy)), ...sumSection(policy)];
  if (curve) {
    const { queue, region, present } = curve;
    const title = `${policy.model}: ${describeRegion(region, policy.method, durationSeconds(region.timeUnit ?? ''))}`;
    sections.push({ title, drawing: terminalCurve(queue, region, present, view.columns) });
  }
  if (policy.queue) sections.push({ title: 'The queue', table: { rows: backlogRows(policy, policy.queue) } });
  const inputs = [...(isOfWorkers(policy) ? [] : measured(policy)), ...timesOf(policy, ago), ...asked(policy)];
  sections.push({ title: 'Inputs', table: { rows: known([...inputs, ...minimums(policy, ago)]) } });
  sections.push(...adviceSection(policy.advice), ...resizesSection(policy.resizes ?? [], isOfWorkers(policy), ago));
  const events = policy.events.map((event) => `${ago(event.time)}, ${describeFinding(event)}`);
  sections.push(...listSection('Latest events', events));
  const title = `${policy.namespace}/${policy.name}: ${kind} ${name}, in ${policy.spec.mode} mode`;
  return { title, summary: summary(policy), sections };
}

function summary(policy: Explanation): string[] {
  const { currentReplicas, readyReplicas, desiredReplicas = currentReplicas, utilization, zone } = policy;
  if (!policy.conditions) {
    return ['No operator has reported on this policy. Check that one is running and watches its namespace and labels.'];
  }
  const sentences = [];
  if (currentReplicas !== undefined) {
    const ready = readyReplicas === undefined || readyReplicas === currentReplicas ? '' : `, ${readyReplicas} ready`;
    const wish = desiredReplicas === currentReplicas ? '' : `; the policy wants ${desiredReplicas}`;
    sentences.push(`It has ${formatPods(currentReplicas)}${ready}${wish}.`);
  }
  // Workers behind a backlog are full, whatever the arrivals need of them.
  const what = policy.resource === 'CPU' ? 'CPU utilization' : `Utilization${policy.queue ? ' by arrivals' : ''}`;
  if (utilization !== undefined) sentences.push(`${what} is ${formatUtilization(utilization)}, in the ${zone} zone.`);
  if (policy.queue) sentences.push(describeBacklog(policy, policy.queue));
  if (findCondition(policy, 'Ready')?.status === 'False') sentences.push('The policy is not ready.');
  else if (findCondition(policy, 'ScalingActive')?.status === 'False') sentences.push('The policy has no data yet.');
  if (!policy.upToDate) sentences.push('The operator has not yet reported on the latest edit.');
  return [sentences.join(' ')];
}

/** Each distinct finding: what stops the policy, what it decided, what limited that, and what to know besides. */
function reasons(policy: Explanation): string[] {
  const active = findCondition(policy, 'ScalingActive');
  const limited = findCondition(policy, 'ScalingLimited');
  const findings = [
    active?.status === 'True' ? undefined : active,
    policy,
    limited?.status === 'True' ? limited : undefined,
    ...(policy.warnings ?? []),
  ];
  const byMessage = new Map(findings.flatMap((each) => (each?.message ? [[each.message, each.reason] as const] : [])));
  return [...byMessage].map(([message, reason]) => `${reason}: ${message}`);
}

/** The policy's `metrics`, with what was recognised. */
const metricsOf = ({ spec, preset, metric }: Explanation) => withRecognised(spec.metrics, preset ?? metric);

const isOfWorkers = (policy: Explanation) => policy.queue !== undefined || readsQueue(metricsOf(policy));

function measured(status: PolicyStatus): Row[] {
  const sure = shown(status.confidence, (confidence) => `, ${formatShare(confidence)} sure`) ?? '';
  return [
    ['Throughput', shown(status.throughput, formatRate)],
    ['Response time', shown(status.responseSeconds, formatLatency)],
    ['Wait before the timer', shown(status.hiddenWaitSeconds, formatLatency)],
    ["The model's response time", shown(status.modelResponseSeconds, formatLatency)],
    ['Busiest resource', status.resource],
    [
      'CPU',
      shown(
        status.cpuUtilization,
        (share) =>
          `${formatShare(share)} of ${shown(status.cpuCores, (cores) => `the ${formatCores(cores)}`) ?? 'what'} that a pod is held to`,
      ),
    ],
    ['Service time', shown(status.serviceSeconds, formatLatency)],
    ['Delay', shown(status.delaySeconds || undefined, (delay) => `${formatLatency(delay)}, holding no server`)],
    ['Batch', shown(status.batch, (batch) => `${formatFigure(batch)} more requests double the time of each`)],
    ['Full batch', shown(status.learned?.slots, (slots) => `${formatFigure(slots)} requests`)],
    ['Servers per pod', shown(status.serversPerPod, (servers) => `${formatFigure(servers)}${sure}`)],
    ['Wait factor', shown(status.waitFactor, formatFigure)],
    [
      'In flight per pod',
      shown(status.flowControl, ({ window, limit }) => `window ${formatFigure(window)}, limit ${limit}`),
    ],
  ];
}

function timesOf(status: PolicyStatus, ago: (time: string) => string): Row[] {
  return [
    ['Start-up time', shown(status.learned?.startupSeconds, formatSpan)],
    ['Warm-up time', shown(status.learned?.warmupSeconds, formatSpan)],
    ['Figures taken', shown(status.lastUpdateTime, (time) => `${time}, ${ago(time)}`)],
    ['Last scaled', shown(status.lastScaleTime, ago)],
  ];
}

const WAITS = { Auto: '', ResponseTime: ', taken to include the wait', ServiceTime: ', taken to miss the wait' };

function metricRows({ spec, measures }: Explanation, metrics: MetricsSpec, preset: string): Row[] {
  const timer = measuresOf(metrics) === 'Auto' && measures ? measures : measuresOf(metrics);
  const family = metrics.latency?.name ?? (metrics.preset ? PRESETS[metrics.preset]?.family : 'custom queries');
  const { latency, percentile } = spec.objective ?? {};
  return [
    ['Metric', namesItsMetric(metrics) ? `${family}${preset}${WAITS[timer]}` : 'none recognised'],
    ['Objective', shown(latency, () => `${latency} ${percentile ? `at p${percentile}` : 'on average'}`)],
  ];
}

function queueRows({ spec: { objective } }: Explanation, metrics: MetricsSpec, preset: string): Row[] {
  const { queue = 'the one that the pods show', broker, jobs } = metrics;
  const matchers = broker?.matchers?.map(({ label, op, value }) => `${label}${op}${JSON.stringify(value)}`);
  return [
    ['Queue', `${queue}${preset}`],
    ['Its series', matchers?.join(', ') || undefined],
    ["Its backlog's metric", jobs?.waiting?.name],
    ["Broker's namespace", broker?.namespace],
    ['A job may wait', objective?.wait ?? `${DEFAULT_WAIT}, as objective.wait is not set`],
  ];
}

function asked(policy: Explanation): Row[] {
  const { minReplicas, maxReplicas, region, interval, metrics: stated } = policy.spec;
  const metrics = metricsOf(policy);
  const preset = metrics.preset ? ` (preset ${metrics.preset}${metrics === stated ? '' : ', recognised'})` : '';
  return [
    ...(isOfWorkers(policy) ? queueRows : metricRows)(policy, metrics, preset),
    ['Container', policy.container],
    ['Source', `${metrics.source}, every ${interval}`],
    ['Bounds', `${minReplicas} to ${maxReplicas} replicas`],
    ['Max utilization', shown(region.maxUtilization, formatUtilization)],
  ];
}

/** What else has a say in the least size. */
function minimums(policy: Explanation, ago: (time: string) => string): Row[] {
  const { spec, baseline, through, schedule, forecast, asleepSince } = policy;
  const [rateOf, idle] = isOfWorkers(policy) ? [formatJobRate, 'with no job'] : [formatRate, 'of silence'];
  const other = `${spec.through?.kind} ${spec.through?.name}`;
  const pattern = forecast?.proven ? 'its pattern has beaten the plain forecast' : 'no pattern is proven';
  const rise = shown(forecast?.throughput, (rate) => `, and foresees ${rateOf(rate)}`) ?? '';
  const asleep = shown(asleepSince, (time) => `; went there ${ago(time)}`) ?? '';
  const baselineSize = shown(baseline?.replicas, (size) => `${formatPods(size)}, by ${baseline?.metric}: `) ?? '';
  return [
    ['Baseline', shown(baseline?.message, (message) => baselineSize + message.replace(/\.$/, ''))],
    [
      'Through',
      shown(
        through,
        (its) =>
          `${other}, at ${its.minReplicas} to ${its.maxReplicas} replicas; its owner's minimum is ${its.ownMinReplicas}`,
      ),
    ],
    [
      schedule?.active ? 'Schedule in force' : 'Next schedule',
      shown(
        schedule,
        ({ name, minReplicas, start, end }) => `${name}: ${formatPods(minReplicas)} from ${start} until ${end}`,
      ),
    ],
    ['Forecast', shown(forecast, ({ days }) => `${formatSpan(days * 86_400)} remembered; ${pattern}${rise}`)],
    ['Zero', spec.minReplicas === 0 ? `after ${spec.idleAfter} ${idle}${asleep}` : undefined],
  ];
}

export function explanationCharts(policy: Explanation): Charts {
  const curve = standing(policy);
  const { name, history = [], resizes = [], lastUpdateTime: time, currentReplicas: size } = policy;
  const timeline = time === undefined ? undefined : timelineOf(name, history, resizes, { time, size });
  return {
    curve: curve && { ...curve, points: history, title: policy.model },
    timeline: timeline && { ...timeline, ofJobs: isOfWorkers(policy) },
  };
}
