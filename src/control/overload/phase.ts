import { type Cluster, STALLED_SECONDS, startupOf } from '../observe/cluster.ts';
import { LOOK_SAMPLES } from '../observe/observe.ts';
import { failureShare, merge, noiseOf, type Sample } from '../observe/sample.ts';
import { MARGIN, SIGMAS, toward } from '../statistics.ts';
import {
  type Evidence,
  FAILING_SHARE,
  findSymptoms,
  hasMoreLoad,
  isStorm,
  newFailures,
  type Symptoms,
} from './symptoms.ts';
import { isSlow, USUAL_SECONDS } from './usual.ts';

/**
 * Trouble is met with a trial: add pods, and see whether they help.
 *
 *   calm ──symptoms──▶ overloaded ──pods came──▶ draining ──they helped──▶ coolDown ──▶ calm
 *                          ▲                       │  └──they did not──▶ futile ──it passed──▶ calm
 *                          └────still too few──────┘
 */
export type Phase = { name: 'calm' } | Overloaded | Draining | CoolDown | Futile;

export interface Trial extends Symptoms {
  /** The size before the trouble, and the pods that carried traffic when this round began. */
  replicas: number;
  pods: number;
  /** The pods that were slow before the trouble. */
  slowPods: number;
  /** The most pods that are known to be of use: those at the start, until a round's pods have `helped`. */
  usefulPods: number;
  helped: boolean;
  /** A release has just taken over, which explains slower pods. */
  afterRelease: boolean;
}

/** Pods are being asked for. */
interface Overloaded {
  name: 'overloaded';
  since: number;
  trial: Trial;
  /** The samples that have shown the symptoms. */
  samples: number;
  /** When the pods were last seen to be full, or else when the round began. */
  fullAt: number;
  isFirstRound: boolean;
}

/** The pods have come and have traffic, and the old queues are being worked off. */
interface Draining {
  name: 'draining';
  since: number;
  trial: Trial;
  /** The samples of the look that is being taken, and the look before. */
  look: Sample[];
  lastLook?: Sample;
}

/** The trouble is over. The pods may have changed for good, in which case `look` is how they are now. */
export interface CoolDown {
  name: 'coolDown';
  since: number;
  trial: Trial;
  look: Sample;
}

/** More pods did not help, so the cause is not queueing. */
export interface Futile {
  name: 'futile';
  since: number;
  /** The size before. Slow answers make callers send less, which must not shrink the workload. */
  replicas: number;
  usefulPods: number;
  delaySeconds: number;
  failureShare: number;
}

interface Moment extends Evidence {
  cluster: Cluster;
  /** When a release last took over. */
  releasedAt: number | undefined;
}

/** How long trouble is waited out before it counts as the new normal, and how long a cool-down lasts. */
const PATIENCE_SECONDS = USUAL_SECONDS / 2;

/** The phase after one more sample. */
export function advance(phase: Phase, moment: Moment): Phase {
  const symptoms = findSymptoms(moment);
  switch (phase.name) {
    case 'calm':
      return symptoms ? begin(symptoms, moment) : phase;
    case 'overloaded':
      return awaitPods(phase, symptoms, moment);
    case 'draining':
      return judgeTrial(phase, symptoms, moment);
    case 'coolDown':
      if (symptoms) return begin(symptoms, moment);
      return moment.cluster.now - phase.since > PATIENCE_SECONDS ? { name: 'calm' } : phase;
    case 'futile':
      // Slowness is explained now, but the pods can still fill up.
      return symptoms && symptoms.sign !== 'slow' ? begin(symptoms, moment, phase) : awaitRecovery(phase, moment);
  }
}

/** After a futile trial, the next starts from the same size, so that trials cannot build on each other's pods. */
function begin(symptoms: Symptoms, { cluster, releasedAt = -Infinity }: Moment, futile?: Futile): Phase {
  const { pods, slowPods } = symptoms.peak;
  const { replicas, usefulPods } = futile ?? { replicas: cluster.replicas, usefulPods: pods };
  const afterRelease = cluster.now - releasedAt < PATIENCE_SECONDS;
  const trial = {
    ...symptoms,
    replicas,
    pods,
    slowPods,
    usefulPods,
    helped: false,
    afterRelease,
    doubtful: symptoms.doubtful || futile !== undefined,
  };
  return { name: 'overloaded', since: cluster.now, trial, samples: 1, fullAt: cluster.now, isFirstRound: !futile };
}

function nextRound(trial: Trial, symptoms: Symptoms, look: Sample, moment: Moment): Phase {
  const credit = (trial.afterRelease || hasHelped(look, trial, moment)) && { usefulPods: look.pods, helped: true };
  const next = { ...trial, ...symptoms, ...credit, pods: look.pods };
  const { now } = moment.cluster;
  return { name: 'overloaded', since: now, trial: next, samples: 1, fullAt: now, isFirstRound: false };
}

function giveUp({ replicas, usefulPods }: Trial, look: Sample, { cluster, usual }: Moment): Phase {
  const delaySeconds = usual && isSlow(look, usual) ? look.latency - usual.latency : 0;
  return { name: 'futile', since: cluster.now, replicas, usefulPods, delaySeconds, failureShare: failureShare(look) };
}

function awaitPods(phase: Overloaded, symptoms: Symptoms | undefined, moment: Moment): Phase {
  const { cluster, recent, settings, usual } = moment;
  const { now, replicas } = cluster;
  const { trial } = phase;
  const look = merge(recent.slice(-LOOK_SAMPLES));
  // Pods that are pending, or that get no traffic, have not come.
  const wanted = Math.max(replicas, (1 + MARGIN) * trial.pods);
  if (2 * look.pods >= trial.pods + wanted)
    return judgeTrial({ name: 'draining', since: now, trial, look: [] }, symptoms, moment);
  // Once new pods dilute the samples, they no longer show what a full pod does.
  const isDiluted = look.pods > trial.peak.pods;
  if (symptoms && symptoms.sign !== 'slow')
    return { ...(isDiluted ? phase : worsen(phase, symptoms, moment)), fullAt: now };

  if (recent.length >= LOOK_SAMPLES && !haveOldQueues(look, phase, now) && isHealthy(look, moment)) {
    // A blip teaches nothing.
    const isBlip = phase.isFirstRound && now - phase.since <= look.seconds;
    return trial.sign === 'slow' || isBlip ? { name: 'calm' } : { name: 'coolDown', since: now, trial, look };
  }
  const hasWaited = now - phase.fullAt > PATIENCE_SECONDS + 2 * startupOf(cluster, settings.interval);
  const wereOfNoUse = !trial.helped && look.pods > (1 + MARGIN) * trial.usefulPods;
  if (hasWaited && (wereOfNoUse || failureShare(look) > MARGIN)) return giveUp(trial, look, moment);
  // More load at a higher latency, for which no pods are wanted, is a new point on the curve.
  const isAccepted = !symptoms || (replicas === trial.replicas && usual && hasMoreLoad(look, usual));
  if (hasWaited || (trial.sign === 'slow' && isAccepted && now - phase.since > LOOK_SAMPLES * look.seconds))
    return { name: 'coolDown', since: now, trial, look };
  return symptoms && trial.sign === 'slow' && !isDiluted ? { ...phase, trial: { ...trial, ...symptoms } } : phase;
}

function worsen(phase: Overloaded, symptoms: Symptoms, { recent, usual }: Moment): Overloaded {
  const { trial } = phase;
  const samples = trial.sign === 'slow' ? 1 : phase.samples + 1;
  // Retries swell the failures as time passes, so their first count is the truest. Only in a storm
  // do retries cost the pods as much as requests.
  if (symptoms.sign === 'failures' && !isStorm(symptoms.peak, usual) && (samples > LOOK_SAMPLES || !phase.isFirstRound))
    return { ...phase, samples };
  // The first sample of a surge holds only a part of it. Later ones differ by chance, and are averaged.
  const demand = toward(trial.demand, symptoms.demand, samples <= 2 ? 1 : 1 / LOOK_SAMPLES);
  const peak = merge(recent.slice(-Math.min(samples, LOOK_SAMPLES)));
  return { ...phase, samples, trial: { ...trial, ...symptoms, demand, peak: samples > 1 ? peak : symptoms.peak } };
}

function judgeTrial(phase: Draining, symptoms: Symptoms | undefined, moment: Moment): Phase {
  const { cluster, recent, usual } = moment;
  const { now } = cluster;
  const { trial, lastLook } = phase;
  if (recent.length < 2) return phase;
  const latest = merge(recent.slice(-2));
  const haveQueues = haveOldQueues(latest, phase, now);
  if (usual && recent.length >= LOOK_SAMPLES && !haveQueues && isHealthy(latest, moment)) {
    return { name: 'coolDown', since: now, trial, look: latest };
  }
  const again = (signs: Symptoms, look: Sample) => nextRound(trial, signs, look, moment);

  // Until the requests from before the new pods have been answered, latency says nothing of them.
  const quietUntil = phase.since + trial.peak.latency;
  const isTroubled = haveQueues || isSlow(latest, usual) || newFailures(latest, moment) > 0;
  const shortage = isTroubled && findShortage(trial, latest, now > quietUntil ? symptoms : undefined, moment);
  // Pods that show no help are no reason for more, unless it is plain that they are full too.
  const arePlainlyFull = symptoms !== undefined && (trial.sign === 'slow' || symptoms.sign === 'failures');
  if (shortage && (arePlainlyFull || trial.afterRelease || hasHelped(latest, trial, moment)))
    return again(shortage, latest);
  if (now <= quietUntil) return phase;
  const samples = [...phase.look, ...recent.slice(-1)];
  if (samples.length < LOOK_SAMPLES) return { ...phase, look: samples };

  const look = merge(samples);
  const helped = hasHelped(look, trial, moment);
  if (helped && symptoms && (symptoms.sign === 'backlog' || symptoms.sign === 'busy')) return again(symptoms, look);
  const isImproving = !lastLook || haveQueues || hasImproved(look, lastLook);
  if (isImproving && now < quietUntil + USUAL_SECONDS) return { ...phase, look: [], lastLook: look };
  if (helped && symptoms?.sign === 'failures') return again(symptoms, look);
  const isExplained = (!isSlow(look, usual) || trial.afterRelease) && newFailures(look, moment) === 0;
  if (helped || trial.helped || isExplained) return { name: 'coolDown', since: now, trial, look };
  return giveUp(trial, look, moment);
}

/** What shows, with no need to wait, that the pods which came are too few. */
function findShortage(trial: Trial, latest: Sample, symptoms: Symptoms | undefined, { usual }: Moment) {
  const { peak, sign } = trial;
  const areFull = symptoms !== undefined && symptoms.sign !== 'slow';
  if (sign === 'slow' && areFull) return symptoms;
  // They filled up just as the others had, so callers or a balancer are holding demand back.
  const areAsFull = Math.min(latest.load / peak.load, latest.latency / peak.latency) > 1 - MARGIN / 2;
  if (symptoms && areAsFull && sign !== 'failures' && latest.served > (1 + MARGIN) * peak.served) {
    return areFull ? symptoms : ({ ...symptoms, sign: 'busy', doubtful: false } as const);
  }
  if (sign === 'slow' || sign === 'busy') return undefined;

  // They are too busy to work off the queues. Answers now include that work and retries, so they overstate the demand.
  const capacity = sign === 'failures' ? Math.max(peak.load, usual?.load ?? 0) : peak.load;
  const atLeast = areFull ? (1 + 2 * MARGIN) * latest.served : 0;
  const demand = Math.min(latest.served + latest.failed, Math.max(trial.demand, atLeast));
  if (demand <= (1 - 3 * MARGIN) * capacity * latest.pods) return undefined;
  // If what succeeds is as quick as ever, so are the pods.
  const load = latest.requests > 0 && !isSlow(latest, usual) ? capacity : peak.load;
  return { ...trial, demand, peak: { ...peak, load, served: Math.min(demand, latest.served) } };
}

function awaitRecovery(phase: Futile, { cluster, recent, usual }: Moment): Phase {
  const look = merge(recent.slice(-LOOK_SAMPLES));
  const isQuick = !isSlow(look, usual) && look.requests > 0 && recent.length >= LOOK_SAMPLES;
  const hasPassed = isQuick && failureShare(look) <= Math.max(FAILING_SHARE, phase.failureShare / 3);
  // Latency that lasts an hour is the new normal.
  const isNormal = cluster.now - phase.since > 2 * STALLED_SECONDS && (isQuick || failureShare(look) < MARGIN);
  return hasPassed || isNormal ? { name: 'calm' } : phase;
}

/** Beside the new pods, the old ones look like outliers until their queues are gone. */
function haveOldQueues(look: Sample, { trial, since }: Overloaded | Draining, now: number): boolean {
  return look.slowPods > trial.slowPods && now - since < PATIENCE_SECONDS;
}

function isHealthy(look: Sample, moment: Moment): boolean {
  const isBusy = findSymptoms(moment)?.sign === 'busy';
  return !isBusy && !isSlow(look, moment.usual) && newFailures(look, moment) === 0;
}

/** A third of the failures went, throughput rose by half as much as the pods did, or a third of the extra latency went. */
function hasHelped(look: Sample, { peak, sign }: Trial, { usual }: Moment): boolean {
  const isMuchLess = (now: number, before: number) => now < (2 / 3) * before;
  const chance = 1 + SIGMAS * Math.hypot(noiseOf(look), noiseOf(peak));
  const servesMore = look.served > peak.served * Math.max(chance, 1 + MARGIN, Math.sqrt(look.pods / peak.pods));
  if (servesMore && sign !== 'slow') return true;
  if (failureShare(look) > MARGIN) return isMuchLess(failureShare(look), failureShare(peak));
  const base = usual?.latency ?? 0;
  const wander = Math.max(chance, Math.exp(Math.sqrt(usual?.scatter ?? 0)));
  return look.requests > 0 && isMuchLess(look.latency * wander - base, peak.latency - base);
}

function hasImproved(look: Sample, before: Sample): boolean {
  const fell = 1 - MARGIN / 2 - noiseOf(look);
  const failsLess = failureShare(before) > FAILING_SHARE && failureShare(look) < fell * failureShare(before);
  return failsLess || look.latency < fell * before.latency;
}
