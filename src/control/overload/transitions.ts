import { type Cluster, leadOf } from '../observe/cluster.ts';
import { LOOK_SAMPLES, look, servesNone } from '../observe/sample.ts';
import { toward } from '../statistics.ts';
import { type Evidence, type Symptoms, TRIAL_STEP } from './evidence.ts';
import { hasLongQueue } from './saturation.ts';
import { findSymptoms, newFailures } from './symptoms.ts';
import {
  type BackOff,
  type Draining,
  doesMore,
  failsLess,
  isQuicker,
  type Overloaded,
  type Phase,
  type Trial,
  waitsNoMore,
} from './trial.ts';
import { areCostlier, clearRise, isSlow } from './usual.ts';

interface Moment extends Evidence {
  cluster: Cluster;
  /** The newest pods, where they alone fail every request. */
  refusedPods: number;
  /** When a release last took over. */
  releasedAt: number;
  symptoms: Symptoms | undefined;
  /** The symptoms, if they are of saturated pods. */
  saturated: Symptoms | undefined;
}

/** The longest that a trial waits for any sign. */
export const PATIENCE_SECONDS = 300;
/** The wait before more pods are tried again. It doubles with each setback, up to the patience. */
const RETRY_SECONDS = 60;
export const retrySeconds = (setbacks: number) => Math.min(PATIENCE_SECONDS, RETRY_SECONDS * 2 ** setbacks);
const MOST_SETBACKS = 3;
/** Latency that more pods do not lower is the new normal after this long. */
const NEW_NORMAL_SECONDS = 3600;

export const CALM: Phase = { name: 'calm' };

/** The phase after one more sample. */
export function advance(phase: Phase, evidence: Omit<Moment, 'symptoms' | 'saturated'>): Phase {
  const symptoms = findSymptoms(evidence, phase.name === 'calm');
  const moment = { ...evidence, symptoms, saturated: symptoms?.sign === 'slow' ? undefined : symptoms };
  const { ready, replicas } = moment.cluster;
  if (moment.refusedPods > 0 && ready <= replicas)
    return backOff('refused', { best: Math.max(1, ready - moment.refusedPods), setbacks: MOST_SETBACKS }, moment);
  if (phase.name === 'calm') return symptoms ? beginTrial(symptoms, moment) : phase;
  if (phase.name === 'overloaded') return awaitPods(phase, moment);
  return phase.name === 'draining' ? judgeTrial(phase, moment) : awaitRecovery(phase, moment);
}

function beginTrial(symptoms: Symptoms, { cluster, usual }: Moment, follows: Partial<Trial> = {}): Phase {
  const { replicas } = cluster;
  const { served = 0, setbacks = 0, most = TRIAL_STEP.measured, best = usual?.pods ?? replicas } = follows;
  const sizes = { replicas, pods: symptoms.peak.pods, best: Math.min(best, replicas) };
  const trial = { ...symptoms, ...sizes, served, setbacks, most };
  return { name: 'overloaded', trial, samples: 1, saturatedAt: cluster.now };
}

function awaitPods(phase: Overloaded, moment: Moment): Phase {
  const { settings, cluster, recent, symptoms, saturated } = moment;
  const { now, replicas, ready } = cluster;
  const { trial } = phase;
  const latest = look(recent);
  // Half of the added pods must carry traffic. Those that are ready and get none are judged after a while.
  const haveCome = latest.pods > trial.pods && 2 * latest.pods >= trial.pods + replicas;
  const areOverdue = ready >= replicas && now - cluster.resizedAt > 2 * leadOf(cluster, settings.interval);
  if (replicas > trial.replicas && (haveCome || areOverdue)) return { name: 'draining', since: now, trial };
  if (saturated) return { ...withSymptoms(phase, saturated, moment), saturatedAt: now };
  // With no more pods on their way, latency that stays high at pods that are not saturated is the new normal.
  const patience = replicas > ready || replicas > trial.replicas ? PATIENCE_SECONDS : LOOK_SAMPLES * latest.seconds;
  if (isHealthy(moment) || now - phase.saturatedAt > patience) return CALM;
  // A dependency that slows down makes throughput dip and come back, which the added pods must get no credit for.
  const served = latest.pods > trial.pods ? trial.served : Math.max(trial.served, latest.served);
  return { ...phase, trial: { ...trial, ...(trial.sign === 'slow' && symptoms), served } };
}

/** Brings a trial's peak and demand up to date. */
function withSymptoms(phase: Overloaded, saturated: Symptoms, { recent }: Moment): Overloaded {
  const { trial } = phase;
  const samples = trial.sign === 'slow' ? 1 : phase.samples + 1;
  // The first sample of a surge holds only a part of it. Later ones differ by chance, and are averaged.
  const demand = toward(trial.demand, saturated.demand, samples < LOOK_SAMPLES ? 1 : 1 / LOOK_SAMPLES);
  const peak = samples > 1 && !saturated.peak.fullBatch ? look(recent.slice(-samples)) : saturated.peak;
  const served = Math.max(trial.served, peak.served);
  return { ...phase, samples, trial: { ...trial, ...saturated, demand, peak, served } };
}

function judgeTrial(phase: Draining, moment: Moment): Phase {
  const { cluster, recent, usual, symptoms, saturated, releasedAt } = moment;
  const [{ trial, since }, latest] = [phase, look(recent)];
  const waited = cluster.now - since;
  // Beside the new pods, the old ones look like outliers until their queues are gone.
  const hasOldQueues = latest.slowPods > trial.peak.slowPods;
  if (usual && !hasOldQueues && isHealthy(moment)) return CALM;
  // Until the requests from before the new pods have been answered, symptoms may be theirs.
  if (waited <= Math.max(trial.peak.latency, latest.latency) || recent.length < 2) return phase;

  const again = (next: Symptoms, most?: number, best = cluster.replicas) =>
    beginTrial(next, moment, { ...trial, served: latest.served, most, best });
  const isDoingMore = doesMore(trial, latest);
  // In a retry storm, added pods show no effect until each gets no more than it is used to.
  const areSwamped = servesNone(latest) && latest.failures > (usual?.load ?? Infinity);
  if (saturated && trial.sign === 'slow') return again(saturated, undefined, trial.best);
  if (saturated && (isDoingMore || areSwamped))
    return again(
      saturated,
      TRIAL_STEP[latest.load < (usual?.load ?? 0) / 2 && latest.failures > latest.load ? 'doubtful' : 'hidden'],
    );

  // A queue that drains gets shorter. One that grows, while more is served than was asked for, is of a load that still rises.
  const previous = look(recent.slice(0, -LOOK_SAMPLES));
  const isRising =
    recent.length >= 2 * LOOK_SAMPLES && latest.latency > previous.latency && latest.served > previous.served;
  if (symptoms && isRising && latest.served > trial.demand * clearRise(latest))
    return again({ ...symptoms, sign: 'backlog', step: TRIAL_STEP.hidden }, TRIAL_STEP.hidden);

  const isSettling = hasOldQueues || recent.length < 3 * LOOK_SAMPLES;
  if ((isSettling || waited < (cluster.warmupSeconds ?? 0)) && waited < PATIENCE_SECONDS) return phase;
  // A release explains slower pods.
  const isAfterRelease = since - releasedAt < PATIENCE_SECONDS;
  const hasSpedUp = isQuicker(trial, latest, usual);
  const isWell = newFailures(latest, moment) === 0 && (!isSlow(latest, usual) || hasSpedUp);
  // Failures that have only turned into waits, in a queue that is no shorter, are no gain.
  const isSpared = failsLess(trial, latest) && (!hasLongQueue(latest, moment) || hasSpedUp);
  const haveHelped = isWell || isDoingMore || isSpared || waitsNoMore(trial, latest);
  // A batch waits for no dependency, so its slowness is its own, as is that of requests which take more CPU.
  const isOwnSlowness = (moment.settings.batches && trial.sign === 'slow') || areCostlier(latest, usual);
  if (haveHelped || isAfterRelease || isOwnSlowness) return CALM;
  return backOff(trial.sign === 'slow' ? 'neverSaturated' : 'noHelp', trial, moment);
}

function backOff(
  cause: BackOff['cause'],
  { best: replicas, setbacks }: Pick<Trial, 'best' | 'setbacks'>,
  moment: Moment,
): BackOff {
  const since = moment.cluster.now;
  const retryAt = since + retrySeconds(setbacks);
  return { name: 'backedOff', cause, since, replicas, look: look(moment.recent), retryAt, setbacks: setbacks + 1 };
}

function awaitRecovery(phase: BackOff, moment: Moment): Phase {
  const { cluster, recent, usual, saturated } = moment;
  const [{ setbacks, cause, replicas: best }, latest] = [phase, look(recent)];
  // Pods that were never saturated get more as soon as they are.
  if (cluster.now < phase.retryAt && cause !== 'neverSaturated') return phase;
  // Where all requests time out and CPU is not known, only a far larger size can show whether pods are short.
  const isBlind = latest.cores === undefined && servesNone(latest);
  const most =
    cause === 'neverSaturated' ? undefined : TRIAL_STEP.doubtful + (isBlind ? Math.min(setbacks, MOST_SETBACKS) : 0);
  if (saturated) return beginTrial({ ...saturated, step: most ?? saturated.step }, moment, { setbacks, most, best });
  const isQuick = !isSlow(latest, usual) && latest.requests > 0 && recent.length >= LOOK_SAMPLES;
  return isQuick || areCostlier(latest, usual) || cluster.now - phase.since > NEW_NORMAL_SECONDS ? CALM : phase;
}

function isHealthy(moment: Moment): boolean {
  const { recent, usual, saturated } = moment;
  const latest = look(recent);
  const isQueueing = saturated || latest.fullBatch || isSlow(latest, usual);
  return recent.length >= LOOK_SAMPLES && !isQueueing && newFailures(latest, moment) === 0;
}
