import type { Estimate } from '../control/decision.ts';
import { answersOf } from '../control/observe/totals.ts';
import { CONFIDENT } from '../control/size/situation.ts';
import { formatTime } from '../control/wording.ts';
import { durationOf } from '../policy/duration.ts';
import type { Learned } from '../policy/learned.ts';
import {
  type Condition,
  type ConditionType,
  findCondition,
  HISTORY_LENGTH,
  type HistoryPoint,
  type PolicyStatus,
  type QueueStatus,
} from '../policy/status.ts';
import {
  activity,
  inRegion,
  limitation,
  type PolicyFacts,
  readiness,
  reasonForSize,
  type Verdict,
  warning,
} from './conditions.ts';
import type { Outcome } from './outcome.ts';

export interface StatusContext extends PolicyFacts {
  /** Names a schedule that was left out. */
  fault?: string;
  generation: number;
  preset: string | undefined;
  metric?: string;
  learned: Learned | undefined;
  now: Date;
}

const MAX_MESSAGE_LENGTH = 1024;

/** The one place where a step's outcome becomes status. */
export function statusOf(outcome: Outcome, context: StatusContext): PolicyStatus {
  const { state, reading, decision, scaled } = outcome;
  const { previous, generation, preset, metric, learned } = context;
  const time = formatTime(context.now.getTime() / 1000);
  const fault = context.fault ? { reason: 'InvalidSchedule', message: context.fault } : undefined;
  const active = activity(outcome, context);
  const why = reasonForSize(outcome, active);
  const warnings = [
    fault,
    state?.contested,
    state?.through?.hazard,
    state?.through?.triggerFaults,
    state?.containerFault,
    reading?.warnings,
    decision?.warnings,
  ].flatMap((found) => found ?? []);

  const condition = (type: ConditionType, { status, reason, message }: Verdict): Condition => {
    const before = findCondition(previous, type);
    const lastTransitionTime = before?.status === status ? before.lastTransitionTime : time;
    const isSame = before?.status === status && before.reason === reason && before.message === message;
    if (isSame && before.observedGeneration === generation) return before;
    return { type, status, reason, message: clip(message), lastTransitionTime, observedGeneration: generation };
  };

  return {
    observedGeneration: generation,
    currentReplicas: replicasAfter(outcome),
    readyReplicas: state?.pods.length,
    desiredReplicas: decision?.desiredReplicas,
    reason: why.reason,
    message: clip(why.message),
    mode: outcome.mode,
    posture: decision?.posture,
    wantedReplicas: decision?.wantedReplicas,
    limits: decision?.limits,
    ...(decision?.estimate && figuresOf(decision.estimate)),
    ...(decision?.baselineOnly && { cpuUtilization: decision.baselineOnly.cpuUtilization }),
    queue: decision?.queue && backlogOf(decision.queue),
    baseline: decision?.baseline,
    ...featuresOf(outcome),
    asleepSince: asleepSince(outcome, previous.asleepSince, time),
    lastRequest: hasCounted(outcome) ? { time, revision: state?.revision } : previous.lastRequest,
    warnings: warnings.length > 0 ? warnings : undefined,
    preset,
    metric,
    container: state?.container,
    learned,
    lastScaleTime: scaled ? time : previous.lastScaleTime,
    lastUpdateTime: time,
    conditions: [
      condition('Ready', fault ? { status: 'False', ...fault } : readiness(active, decision)),
      condition('ScalingActive', active),
      condition('InRegion', inRegion(decision ?? active, decision?.estimate)),
      condition('ScalingLimited', limitation(state?.contested ?? decision?.limited)),
      condition('Warning', warning(warnings)),
    ],
  };
}

/** A status for writing: with the history so far, and its own figures added to that. */
export function withHistory(status: PolicyStatus, history: HistoryPoint[] = []): PolicyStatus {
  const { lastUpdateTime: time, region, throughput = 0, responseSeconds = 0, utilization = 0 } = status;
  if (!time || !region) return history.length > 0 ? { ...status, history } : status;
  const { readyReplicas: replicas = 0, currentReplicas: size } = status;
  const point = { time, throughput, replicas, ...(size !== replicas && { size }), responseSeconds, utilization };
  const earlier = history.filter((old) => old.time !== time);
  return { ...status, history: [...earlier, { ...point, p: region.p, q: region.q }].slice(-HISTORY_LENGTH) };
}

/** Whether the metric counted a request of the present revision. During a rollout that is not known. */
const hasCounted = ({ state, reading }: Outcome) =>
  reading?.kind === 'traffic' && answersOf(reading.traffic) > 0 && state?.pods.length !== 0 && !state?.rollingOut;

export const replicasAfter = ({ state, scaled }: Outcome) => (scaled && !state?.through ? scaled.to : state?.replicas);

/** Set from when the policy chooses zero, until the workload has pods again. */
function asleepSince(outcome: Outcome, before: string | undefined, now: string): string | undefined {
  const { state, reading, decision } = outcome;
  if (!decision || replicasAfter(outcome) === 0) return before;
  // A step with no new sample keeps the size, and must keep the choice of zero too, which the next sample applies.
  if (reading?.kind === 'waiting' && decision.desiredReplicas === 0) return before;
  return decision.replicas === 0 && !state?.through ? (before ?? now) : undefined;
}

function featuresOf({ state, decision, scaled }: Outcome): PolicyStatus {
  const [schedule, forecast, through] = [decision?.schedule, decision?.forecast, state?.through];
  return {
    schedule: schedule && {
      name: schedule.name,
      minReplicas: schedule.minReplicas,
      start: formatTime(schedule.from),
      end: formatTime(schedule.until),
      active: schedule.isInForce,
    },
    forecast: forecast && {
      days: round(forecast.days),
      proven: forecast.proven,
      throughput: forecast.throughput && round(forecast.throughput),
    },
    through: through && {
      minReplicas: scaled?.to ?? through.minReplicas,
      ownMinReplicas: through.ownMinReplicas,
      maxReplicas: through.maxReplicas,
    },
  };
}

export const isGuess = ({ confidence }: PolicyStatus) => confidence !== undefined && confidence < CONFIDENT;

function figuresOf(estimate: Estimate): PolicyStatus {
  const { region, flowControl } = estimate;
  const confidence = round(estimate.confidence);
  const show = (share: number) => `${share.toFixed(2)}${isGuess({ confidence }) ? '?' : ''}`;
  return {
    utilization: round(estimate.utilization),
    region: { p: round(region.p), v: round(region.v), q: round(region.q), timeUnit: durationOf(estimate.timeUnit) },
    display: { utilization: show(estimate.utilization), p: show(region.p), q: show(region.q) },
    method: estimate.method,
    zone: estimate.zone,
    model: estimate.model,
    serversPerPod: estimate.serversPerPod,
    serversPerQueue: estimate.serversPerQueue,
    waitFactor: round(estimate.waitFactor),
    confidence,
    serviceSeconds: round(estimate.serviceSeconds),
    delaySeconds: round(estimate.delaySeconds),
    batch: estimate.batch && round(estimate.batch),
    responseSeconds: round(estimate.responseSeconds),
    hiddenWaitSeconds: estimate.hiddenWaitSeconds && round(estimate.hiddenWaitSeconds),
    modelResponseSeconds: estimate.modelResponseSeconds && round(estimate.modelResponseSeconds),
    measures: estimate.measures,
    resource: estimate.resource,
    cpuUtilization: estimate.cpuUtilization && round(estimate.cpuUtilization),
    cpuCores: estimate.cpuCores,
    capacity: round(estimate.capacity),
    targetUtilization: round(estimate.targetUtilization),
    throughput: round(estimate.throughput),
    plannedThroughput: round(estimate.plannedThroughput),
    flowControl: flowControl && { window: round(flowControl.window), limit: flowControl.limit },
  };
}

function backlogOf(queue: QueueStatus): QueueStatus {
  const { waiting, arrivals, waitSeconds, drainSeconds, running } = queue;
  return {
    ...queue,
    waiting: Math.round(waiting),
    arrivals: arrivals && round(arrivals),
    waitSeconds: waitSeconds && round(waitSeconds),
    drainSeconds: drainSeconds && round(drainSeconds),
    running: running && Math.round(running),
  };
}

const round = (value: number) => Number(value.toPrecision(4));

const clip = (text: string) => (text.length > MAX_MESSAGE_LENGTH ? `${text.slice(0, MAX_MESSAGE_LENGTH - 1)}…` : text);
