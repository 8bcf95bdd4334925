import { type Advice, advise } from '../advice/advice.ts';
import type { Problem } from '../metrics/problem.ts';
import { mayPrecedeTraffic } from '../metrics/source.ts';
import type { PolicyStatus } from '../policy/status.ts';
import { findingsOf, rangeInHistory, rankOf, type ScanFinding } from './findings.ts';
import { describeMetric } from './hpa.ts';
import type { Inventory, PresentAutoscaler } from './inventory.ts';
import { isScraped } from './recognise.ts';
import type { Sample } from './sample.ts';
import { cpuNote, unseenFloor } from './size.ts';
import { type Past, type Standing, standingOf } from './standing.ts';
import { whyUnsized } from './workers.ts';

/** One workload in what `scan --json` prints. A figure that cannot be told is left out. */
export interface ScanRow extends Standing {
  namespace: string;
  kind: string;
  name: string;
  currentReplicas: number;
  autoscaler?: PresentAutoscaler;
  reads: { by: 'Preset' | 'Metric' | 'Queue' | 'Cpu' | 'Nothing'; name?: string };
  /** Its pods' pages, or the CPU that it would be sized by, could not be read. `notes` says why. */
  readFailed?: boolean;
  findings: ScanFinding[];
  /** A CPU request and limit that would carry its load on fewer cores. */
  advice?: Advice;
  /** Why something could not be told. */
  notes: string[];
  /** What ran, and what a policy would have run. It is given only where the model fits the history well. */
  history?: Record<'actual' | 'policy', { podHours: number; aboveQ: number }>;
  /** The baseline's metrics, which a history lacks. With them, the policy would have run at least the replay's pods. */
  notReplayed?: string[];
}

export interface Scan extends Pick<Inventory, 'unreadable'> {
  /** False after Ctrl-C. */
  complete: boolean;
  workloads: ScanRow[];
}

/** A row, and what its curve is drawn from. */
export interface Scanned {
  row: ScanRow;
  status?: PolicyStatus;
  past?: Past;
}

/** `history` is the workload's replay, or why there is none. */
export function scannedOf(sample: Sample, history?: Past | string): Scanned {
  const { subject, unread, steps, cpuError, isWorker } = sample;
  const past = typeof history === 'string' ? undefined : history;
  const standing = standingOf(sample, past);
  const { fit, actual, replay } = past?.analysis ?? {};
  const isGood = fit?.verdict === 'Good';
  const brief = ({ podHours, zones }: NonNullable<typeof actual>) => ({ podHours, aboveQ: zones.Exponential });
  const reads = readsOf(sample);
  const notes = new Set([
    unread ?? (standing.utilization === undefined && whyUntold(sample, standing)),
    standing.replicas === undefined && !sample.hasFailed ? unseenFloor(sample) : sample.specFault,
    cpuError && !isWorker && cpuNote(cpuError),
    subject.policyNames instanceof Error && `It may have a KneePolicy: ${subject.policyNames.message}`,
    past ? !isGood && fit?.message : history,
  ]);
  const row: ScanRow = {
    ...{ namespace: subject.namespace, kind: subject.ref.kind, name: subject.ref.name },
    ...{ currentReplicas: subject.replicas, autoscaler: subject.autoscaler, reads, ...standing },
    readFailed: hasFailed(sample, standing) || undefined,
    findings: findingsOf(sample, standing, past),
    advice: adviceOf(sample, standing, past),
    notes: [...notes].filter((note) => typeof note === 'string'),
    history: isGood && actual && replay ? { actual: brief(actual), policy: brief(replay) } : undefined,
    notReplayed: isGood && replay ? sample.spec.baseline?.map(describeMetric) : undefined,
  };
  return { row, status: steps.at(-1)?.status, past: isGood ? past : undefined };
}

/** Only where the scan can tell the size, and no step of it met an overload. */
function adviceOf({ spec, steps, subject }: Sample, standing: Standing, past?: Past): Advice | undefined {
  const status = steps.at(-1)?.status;
  const wasSaturated = steps.some((step) => step.status.posture === 'Saturated');
  if (!status || wasSaturated || standing.isBound || standing.replicas === undefined) return undefined;
  return advise(spec, status, subject.pods, past && rangeInHistory(past));
}

/** Why the last step read nothing. */
function lastProblem({ steps }: Sample): Problem | undefined {
  const { reading } = steps.at(-1) ?? {};
  return reading?.kind === 'problem' ? reading.problem : undefined;
}

function hasFailed(sample: Sample, { throughput, queue }: Standing): boolean {
  if (sample.hasFailed) return true;
  const problem = (throughput ?? queue?.waiting) === undefined ? lastProblem(sample) : undefined;
  if (isScraped(sample)) return problem !== undefined && !mayPrecedeTraffic(problem);
  return !sample.metrics && !sample.isWorker && sample.cpuError !== undefined;
}

function readsOf({ metrics, isWorker, hasFailed, steps }: Sample): ScanRow['reads'] {
  const name = metrics?.preset ?? metrics?.latency?.name;
  if (isWorker) return { by: 'Queue', name };
  if (name) return { by: metrics?.preset ? 'Preset' : 'Metric', name };
  return { by: !hasFailed && !metrics && steps.at(-1)?.decision?.baselineOnly ? 'Cpu' : 'Nothing' };
}

function whyUntold(sample: Sample, { throughput, region, queue }: Standing): string {
  if (queue) return lastProblem(sample)?.message ?? whyUnsized(sample, queue);
  if (throughput === undefined) return lastProblem(sample)?.message ?? 'Its pods could not be read twice.';
  if (!region) return 'It had too few requests to tell by.';
  return 'The sample does not show how many requests a pod can serve at once. A history or a Recommend policy can.';
}

/** By the most urgent finding, and then by the cores at stake. */
export function byUrgency({ row: a }: Scanned, { row: b }: Scanned): number {
  const stake = ({ findings, readyPods, request = 0 }: ScanRow) => findings[0]?.freedCores ?? readyPods * request;
  return rankOf(a.findings[0]) - rankOf(b.findings[0]) || stake(b) - stake(a);
}
