import { sum } from '../control/statistics.ts';
import { formatCores, formatUtilization } from '../control/wording.ts';
import type { PresentAutoscaler } from '../scan/inventory.ts';
import type { Scan, Scanned, ScanRow } from '../scan/rows.ts';
import { adviceSection, adviceTable } from './advice.ts';
import { analysisCharts } from './analysis.ts';
import { standing } from './explanation.ts';
import { formatFigure, formatShare, NO_FIGURE } from './figures.ts';
import { describeFinding, describeRegion, listSection, type Report, type Section } from './report.ts';

const CANNOT_TELL = 'cannot tell';

const nameOf = ({ namespace, kind, name }: ScanRow) => `${namespace}/${kind === 'StatefulSet' ? 'sts/' : ''}${name}`;

/** Names differ most at their ends, so the middle goes. */
const fitted = (text: string, width: number) =>
  text.length > width ? `${text.slice(0, width / 2)}…${text.slice(1 - width / 2)}` : text;

/** With `isPage`, every workload has a section, with its curve. A terminal gets only those that have a finding. */
export function scanReport(scan: Scan, all: Scanned[], isPage = false): Report {
  const { workloads, unreadable, complete } = scan;
  const found = workloads.filter(({ findings }) => findings.length > 0).length;
  const freed = sum(workloads, ({ findings }) => sum(findings, ({ freedCores = 0 }) => freedCores));
  const failed = workloads.filter(({ readFailed }) => readFailed).length;
  const summary = [
    ...(complete ? [] : ['The scan was stopped, so this is only what it had seen.']),
    `${found} of ${workloads.length} have a finding.${freed > 0 ? ` At the present load, ${formatCores(freed)} could be freed.` : ''}`,
    ...(failed > 0 ? [`${failed} could not be read.`] : []),
  ];
  const header = ['Workload', 'Pods', 'Autoscaler', 'A policy reads', 'Req/s', 'Utilization', 'Its size', 'Finding'];
  const sections: Section[] = [
    ...(workloads.length > 0 ? [{ title: 'Workloads', table: { header, rows: workloads.map(cellsOf) } }] : []),
    ...metricsSection(workloads),
    ...queueSection(workloads),
    ...historySection(workloads),
    ...adviceTable(workloads.map((row) => ({ name: fitted(nameOf(row), 26), advice: row.advice }))),
    ...all.flatMap((each) => (isPage ? pageSections(each) : each.row.findings.length > 0 ? detail(each, false) : [])),
    ...listSection('Could not tell', isPage ? [] : notesOf(workloads)),
    ...listSection(
      'Namespaces that could not be read',
      unreadable.map(({ namespace, message }) => `${namespace}: ${message}`),
    ),
  ];
  return { title: `Scan of ${workloads.length} workload${workloads.length === 1 ? '' : 's'}`, summary, sections };
}

/** Each note once, with the first few workloads that it is of. */
function notesOf(rows: ScanRow[]): string[] {
  const all = rows.flatMap((row) => row.notes.map((note) => ({ note, name: fitted(nameOf(row), 60) })));
  return [...Map.groupBy(all, ({ note }) => note)].map(([note, some]) => {
    const names = some.slice(0, 3).map(({ name }) => name);
    return `${names.join(', ')}${some.length > 3 ? ` and ${some.length - 3} more` : ''}: ${note}`;
  });
}

const formatTenths = (rate?: number) => formatFigure(rate && Number(rate.toFixed(1)));

function readsOf({ reads: { by, name }, readFailed }: ScanRow): string {
  if (readFailed) return 'read failed';
  if (by === 'Queue') return 'a queue';
  return (name ?? (by === 'Cpu' ? 'CPU only' : 'nothing')).replace(/(?<=^.{15}).{2,}/, '…');
}

function cellsOf(row: ScanRow): string[] {
  const { currentReplicas, throughput, utilization, replicas, isBound, findings } = row;
  const told = (value: number | undefined, format: (value: number) => string) =>
    value === undefined ? CANNOT_TELL : `${isBound ? '≤ ' : ''}${format(value)}`;
  return [
    fitted(nameOf(row), 26),
    `${currentReplicas}`,
    autoscalerOf(row),
    readsOf(row),
    formatTenths(throughput),
    told(utilization, formatUtilization),
    told(replicas, String),
    findings[0]?.reason ?? '',
  ];
}

const KINDS = { HorizontalPodAutoscaler: 'HPA', ScaledObject: 'KEDA', KneePolicy: 'KneePolicy' };

/** Whether its metrics fit in the first table. */
const isBrief = ({ metrics = [] }: PresentAutoscaler) => metrics.length <= 1 && metrics.join().length <= 10;

function autoscalerOf({ autoscaler }: ScanRow): string {
  if (!autoscaler) return 'none';
  const { kind, metrics = [] } = autoscaler;
  const count = `${metrics.length} metric${metrics.length === 1 ? '' : 's'}`;
  return [KINDS[kind], ...(isBrief(autoscaler) ? metrics : [count])].join(' ');
}

function metricsSection(workloads: ScanRow[]): Section[] {
  const rows = workloads.flatMap((row) => {
    const metrics = row.autoscaler && !isBrief(row.autoscaler) ? (row.autoscaler.metrics ?? []) : [];
    return metrics.map((metric, at) => [at === 0 ? fitted(nameOf(row), 40) : '', fitted(metric, 70)]);
  });
  const header = ['Workload', 'Metric and target'];
  return rows.length > 0 ? [{ title: "The autoscalers' metrics", table: { header, rows } }] : [];
}

function queueSection(workloads: ScanRow[]): Section[] {
  const rows = workloads.flatMap((row) => {
    if (!row.queue) return [];
    const { name = 'not known', waiting, arrivals, finished } = row.queue;
    const names = [fitted(nameOf(row), 26), fitted(name, 26), row.reads.name ?? NO_FIGURE];
    return [[...names, formatFigure(waiting), formatFigure(arrivals), formatFigure(finished)]];
  });
  const header = ['Workload', 'Queue', 'Preset', 'Backlog', 'Arrivals/s', 'Finished/s'];
  return rows.length > 0 ? [{ title: 'Queue workers', table: { header, rows } }] : [];
}

function historySection(workloads: ScanRow[]): Section[] {
  const rows = workloads.flatMap((row) => {
    const both = row.history ? [row.history.actual, row.history.policy] : [];
    const cells = [
      ...both.map(({ podHours }, at) => `${at > 0 && row.notReplayed ? '≥ ' : ''}${formatFigure(podHours)}`),
      ...both.map(({ aboveQ }) => formatShare(aboveQ)),
    ];
    return row.history ? [[fitted(nameOf(row), 50), ...cells]] : [];
  });
  const header = ['Workload', 'Pod-hours', 'With a policy', 'Time above Q', 'With a policy'];
  const sentences = workloads.some(({ notReplayed }) => notReplayed)
    ? [
        "With ≥, the policy has a baseline, which a replay lacks. It would never run fewer pods than that HPA's metrics ask for.",
      ]
    : [];
  return rows.length > 0 ? [{ title: 'Replayed from Prometheus', sentences, table: { header, rows } }] : [];
}

const pageSections = (each: Scanned): Section[] => [
  detail(each, true),
  ...adviceSection(each.row.advice, `${fitted(nameOf(each.row), 120)}: the pod's size`),
];

function detail({ row, status, past }: Scanned, isPage: boolean): Section {
  const sampled = row.region && status && standing(status);
  const isGuess = row.isBound || row.utilization === undefined;
  const title = `${status?.model}${isGuess ? ', a first guess' : ''}`;
  const sentences = [...row.findings.map(describeFinding), ...(isPage ? row.notes : [])];
  const region = row.region ? [`Its region is ${describeRegion(row.region, status?.method, row.timeUnit)}.`] : [];
  return {
    title: fitted(nameOf(row), 120),
    sentences: [...(sentences.length > 0 ? sentences : ['Nothing was found.']), ...region],
    curve: past ? analysisCharts(past.analysis, past.workings).curve : sampled && { ...sampled, title },
  };
}
