import type { Finding } from '../control/decision.ts';
import { cpuAboveRequest } from '../control/explain/cpu-warnings.ts';
import { NOTABLE } from '../control/explain/warnings.ts';
import { answersOf } from '../control/observe/totals.ts';
import { DEFAULT_WAIT } from '../control/settings.ts';
import { sum } from '../control/statistics.ts';
import { formatCores, formatNumber, formatPods, formatRate, formatUtilization } from '../control/wording.ts';
import { quantile } from '../history/statistics.ts';
import { durationSeconds } from '../policy/duration.ts';
import { hpaFindings } from './hpa-findings.ts';
import type { Sample } from './sample.ts';
import { type Past, perPod, type Standing, trafficOf } from './standing.ts';

/** The most urgent first. */
const SCAN_REASONS = [
  'HpaCannotFire',
  'LongBacklog',
  'HpaAtMaximum',
  'TargetAboveQ',
  'CpuAboveRequest',
  'FarBelowP',
  'UnevenLoad',
  'FixedSize',
];

/** A finding's place in what is printed. No finding comes last. */
export const rankOf = (finding?: ScanFinding) => (finding ? SCAN_REASONS.indexOf(finding.reason) : SCAN_REASONS.length);

export type ScanFinding = Finding<string> & { freedCores?: number };

/** Two pods survive the loss of one, so no saving goes below that. */
const FEWEST_PODS = 2;

/** Whether one count of random arrivals is beyond another by more than luck: four standard deviations. */
const isBeyond = (count: number, usual: number) => count - usual > 4 * Math.sqrt(count + usual);

export function findingsOf(sample: Sample, standing: Standing, past?: Past): ScanFinding[] {
  const { cores = 0, request = Infinity } = standing;
  return [
    ...longBacklog(sample, standing),
    ...hpaFindings(sample, standing),
    ...cpuAboveRequest(cores, request),
    ...farBelowP(standing),
    ...unevenLoad(sample),
    ...fixedSize(sample, past),
  ].sort((a, b) => rankOf(a) - rankOf(b));
}

function longBacklog({ subject }: Sample, { queue = {}, replicas }: Standing): ScanFinding[] {
  const { waiting = 0, finished = 0, drainReplicas = 0 } = queue;
  if (finished === 0 || waiting / finished <= durationSeconds(subject.policy?.objective?.wait ?? DEFAULT_WAIT))
    return [];
  const fact = `Its backlog of ${waiting} is ${formatNumber(waiting / finished)} s of work, at the ${formatNumber(finished)} jobs/s that its pods finish`;
  const cure =
    replicas === undefined
      ? 'A policy would size them by the queue'
      : `A policy would run ${formatPods(replicas)}, ${drainReplicas} of them only to drain it`;
  return [{ reason: 'LongBacklog', message: `${fact}. ${cure}.` }];
}

function farBelowP({
  utilization = 1,
  region,
  readyPods,
  replicas = readyPods,
  request = 0,
  isBound,
}: Standing): ScanFinding[] {
  const enough = Math.max(FEWEST_PODS, replicas);
  if (!region || utilization > region.p / 2 || enough >= readyPods) return [];
  const freedCores = (readyPods - enough) * request;
  const fact = `Utilization is ${isBound ? 'at most ' : ''}${formatUtilization(utilization)} on ${formatPods(readyPods)}, far below P (${formatUtilization(region.p)})`;
  const gain = `${enough} would carry this load${request ? `, and free ${formatCores(freedCores)}` : ''}`;
  return [{ reason: 'FarBelowP', message: `${fact}. ${gain}. Let an autoscaler shrink it.`, freedCores }];
}

function unevenLoad(sample: Sample): ScanFinding[] {
  // Only spans in which every pod was read can be compared.
  const ready = sample.subject.pods.filter(({ serving }) => serving).length;
  const spans = trafficOf(sample).filter(({ pods, sampledPods = ready }) => pods === sampledPods);
  const byPod = Map.groupBy(
    spans.flatMap((span) => span.perPod ?? []),
    ({ name }) => name,
  );
  const counts = [...byPod.values()].map((own) => sum(own, answersOf));
  const [most, mean] = [Math.max(...counts), sum(counts, Number) / counts.length];
  if (!(most > NOTABLE.skew * mean && isBeyond(most, mean))) return [];
  const fact = `The busiest of the ${counts.length} pods that were read has ${formatNumber(most / mean)} times their mean load`;
  return [{ reason: 'UnevenLoad', message: `${fact}. Balance by request, or give connections a maximum age.` }];
}

function fixedSize(sample: Sample, past?: Past): ScanFinding[] {
  const { autoscaler, replicas } = sample.subject;
  const range = past ? rangeInHistory(past) : rangeInSample(sample);
  if ((autoscaler && autoscaler.minReplicas < autoscaler.maxReplicas) || !range || range[1] <= 2 * range[0]) return [];
  const fact = `Its size is fixed at ${replicas}, while its load moves between ${formatRate(range[0])} and ${formatRate(range[1])}`;
  return [{ reason: 'FixedSize', message: `${fact}. Give it a KneePolicy.` }];
}

export const rangeInHistory = ({ workings }: Past): [number, number] => [
  quantile(workings.history.throughput, 0.05),
  quantile(workings.history.throughput, 0.95),
];

/** The rates of the sample's two halves, the lower first, if they differ by more than luck. */
function rangeInSample(sample: Sample): [number, number] | undefined {
  const spans = trafficOf(sample);
  const half = Math.floor(spans.length / 2);
  if (half === 0) return undefined;
  const halves = [spans.slice(0, half), spans.slice(-half)].sort((a, b) => perPod(a, answersOf) - perPod(b, answersOf));
  const [low = [], high = []] = halves;
  const rateOf = (some: typeof spans) => sample.subject.replicas * perPod(some, answersOf);
  return isBeyond(sum(high, answersOf), sum(low, answersOf)) ? [rateOf(low), rateOf(high)] : undefined;
}
