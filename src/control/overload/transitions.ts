import { type Cluster, STALLED_SECONDS, startupOf } from '../observe/cluster.ts';
import { LOOK_SAMPLES } from '../observe/observe.ts';
import { failureShare, merge, type Sample } from '../observe/sample.ts';
import { RECENT_SAMPLES } from '../observe/window.ts';
import { MARGIN, toward } from '../statistics.ts';
import type { Draining, Futile, Overloaded, Phase } from './phase.ts';
import { type Evidence, FAILING_SHARE, findSymptoms, isStorm, newFailures, type Symptoms } from './symptoms.ts';
import { findShortage, hasHelped, hasImproved, type Trial } from './trial.ts';
import { hasMoreLoad, isSlow, USUAL_SECONDS } from './usual.ts';

interface Moment extends Evidence {
  cluster: Cluster;
  /** When a release last took over. */
  releasedAt: number | undefined;
  symptoms: Symptoms | undefined;
}

/** As long as an HPA waits before shrinking: the length of a cool-down, and the longest wait for any sign. */
const PATIENCE_SECONDS = 300;

const CALM: Phase = { name: 'calm' };

/** The phase after one more sample. */
export function advance(phase: Phase, evidence: Omit<Moment, 'symptoms'>): Phase {
  const symptoms = findSymptoms(evidence);
  const moment = { ...evidence, symptoms };
  switch (phase.name) {
    case 'calm':
      return symptoms ? beginTrial(symptoms, moment) : phase;
    case 'overloaded':
      return awaitPods(phase, moment);
    case 'draining':
      return judgeTrial(phase, moment);
    case 'coolDown':
      if (symptoms) return beginTrial(symptoms, moment);
      return moment.cluster.now - phase.since > PATIENCE_SECONDS ? CALM : phase;
    case 'futile':
      // High latency has been put down to a dependency, so only full pods start another trial.
      return showFullPods(symptoms) ? beginTrial(symptoms, moment, phase) : awaitRecovery(phase, moment);
  }
}

function awaitPods(phase: Overloaded, moment: Moment): Phase {
  const { cluster, recent, settings, usual, symptoms } = moment;
  const { now, replicas } = cluster;
  const { trial } = phase;
  const look = merge(recent.slice(-LOOK_SAMPLES));
  // Half of the added pods must carry traffic. Those that are pending, or that get none, have not come.
  const added = Math.max(replicas - trial.pods, MARGIN * trial.pods);
  if (look.pods >= trial.pods + added / 2) return judgeTrial({ name: 'draining', since: now, trial, look: [] }, moment);
  // Samples that include new pods no longer show what a full pod serves, so the trial keeps its old peak.
  const isDiluted = look.pods > trial.peak.pods;
  if (
    showFullPods(symptoms) &&
    !phase.isFirstRound &&
    trial.pods > trial.usefulPods &&
    hasHelped({ ...trial, pods: trial.usefulPods }, look, usual)
  ) {
    // The pods of the last round have helped after all, which lets this round go further.
    return { ...phase, trial: { ...trial, usefulPods: trial.pods, helped: true } };
  }
  if (showFullPods(symptoms)) return { ...(isDiluted ? phase : withSymptoms(phase, symptoms, moment)), fullAt: now };

  const hasQueues = hasOldQueues(phase, look, now);
  if (!hasQueues && isHealthy(look, moment)) {
    const teachesNothing = trial.sign === 'slow' || (phase.isFirstRound && now - phase.since <= look.seconds);
    return teachesNothing ? CALM : coolDown(trial, look, moment);
  }
  const waited = now - phase.fullAt;
  if (waited > PATIENCE_SECONDS + 2 * startupOf(cluster, settings.interval)) {
    const wereOfNoUse = !trial.helped && look.pods > (1 + MARGIN) * trial.usefulPods;
    return wereOfNoUse || failureShare(look) > MARGIN ? giveUp(trial, look, moment) : coolDown(trial, look, moment);
  }
  // Latency is still high, but no more pods are wanted. That ends the trial if more load or slower pods explain it.
  const isExplained = trial.helped || (trial.sign === 'slow' && (!symptoms || (usual && hasMoreLoad(look, usual))));
  const isAtRest = replicas <= cluster.ready && !hasQueues && waited > LOOK_SAMPLES * look.seconds;
  if (isExplained && isAtRest && newFailures(look, moment) === 0) return coolDown(trial, look, moment);
  return symptoms && trial.sign === 'slow' && !isDiluted ? { ...phase, trial: { ...trial, ...symptoms } } : phase;
}

function judgeTrial(phase: Draining, moment: Moment): Phase {
  const { cluster, recent, usual } = moment;
  const { now } = cluster;
  const { trial, lastLook } = phase;
  const latest = merge(recent.slice(-2));
  // One sample will do if it is a long one, as a slow source's is.
  if (recent.length < 2 && latest.seconds < PATIENCE_SECONDS / RECENT_SAMPLES) return phase;
  const hasQueues = hasOldQueues(phase, latest, now);
  if (usual && !hasQueues && isHealthy(latest, moment)) return coolDown(trial, latest, moment);

  // Until the requests from before the new pods have been answered, symptoms may be theirs.
  const quietUntil = phase.since + trial.peak.latency;
  const symptoms = now > quietUntil ? moment.symptoms : undefined;
  const isTroubled = hasQueues || isSlow(latest, usual) || newFailures(latest, moment) > 0;
  const shortage = isTroubled && findShortage(trial, latest, symptoms, usual);
  // Another round needs evidence: either the last pods helped, or they are plainly full too.
  const arePlainlyFull = moment.symptoms && (trial.sign === 'slow' || moment.symptoms.sign === 'failures');
  if (shortage && (arePlainlyFull || earnsCredit(trial, latest, moment)))
    return nextRound(trial, shortage, latest, moment);
  if (now <= quietUntil) return phase;

  const samples = [...phase.look, ...recent.slice(-1)];
  if (samples.length < LOOK_SAMPLES) return { ...phase, look: samples };
  const look = merge(samples);
  const helped = hasHelped(trial, look, usual);
  const isImproving = (!lastLook || hasQueues || hasImproved(look, lastLook)) && now < quietUntil + USUAL_SECONDS;
  // Failures may be the last of the old queues, so they count once they have stopped falling.
  if (helped && showFullPods(symptoms) && (symptoms.sign !== 'failures' || !isImproving)) {
    return nextRound(trial, symptoms, look, moment);
  }
  if (isImproving) return { ...phase, look: [], lastLook: look };
  const isExplained = (!isSlow(look, usual) || trial.afterRelease) && newFailures(look, moment) === 0;
  return helped || trial.helped || isExplained ? coolDown(trial, look, moment) : giveUp(trial, look, moment);
}

function awaitRecovery(phase: Futile, { cluster, recent, usual }: Moment): Phase {
  const look = merge(recent.slice(-LOOK_SAMPLES));
  const isQuick = !isSlow(look, usual) && look.requests > 0 && recent.length >= LOOK_SAMPLES;
  const hasPassed = isQuick && failureShare(look) <= Math.max(FAILING_SHARE, phase.failureShare / 2);
  // What lasts an hour is the new normal, unless it is time-outs.
  const isNormal = cluster.now - phase.since > 2 * STALLED_SECONDS && (isQuick || failureShare(look) < MARGIN);
  return hasPassed || isNormal ? CALM : phase;
}

/** After a futile trial, the next starts from the same size, so that trials cannot build on each other's pods. */
function beginTrial(symptoms: Symptoms, { cluster, releasedAt = -Infinity }: Moment, futile?: Futile): Phase {
  const { now } = cluster;
  const { pods, slowPods } = symptoms.peak;
  const { replicas, usefulPods } = futile ?? { replicas: cluster.replicas, usefulPods: pods };
  const grounds = {
    doubtful: symptoms.doubtful || futile !== undefined,
    afterRelease: now - releasedAt < PATIENCE_SECONDS,
  };
  const trial = { ...symptoms, ...grounds, replicas, slowPods, pods, usefulPods, helped: false };
  return { name: 'overloaded', since: now, trial, isFirstRound: !futile, samples: 1, fullAt: now };
}

function nextRound(last: Trial, symptoms: Symptoms, look: Sample, moment: Moment): Phase {
  const { now } = moment.cluster;
  const credit = earnsCredit(last, look, moment) && { usefulPods: look.pods, helped: true };
  const trial = { ...last, ...symptoms, ...credit, pods: look.pods };
  return { name: 'overloaded', since: now, trial, isFirstRound: false, samples: 1, fullAt: now };
}

function coolDown(trial: Trial, look: Sample, { cluster }: Moment): Phase {
  return { name: 'coolDown', since: cluster.now, trial, look };
}

function giveUp({ replicas, usefulPods }: Trial, look: Sample, { cluster, usual }: Moment): Phase {
  const delaySeconds = usual && isSlow(look, usual) ? look.latency - usual.latency : 0;
  return { name: 'futile', since: cluster.now, replicas, usefulPods, delaySeconds, failureShare: failureShare(look) };
}

/** Brings a round's peak and demand up to date. */
function withSymptoms(phase: Overloaded, symptoms: Symptoms, { recent, usual }: Moment): Overloaded {
  const { trial } = phase;
  const samples = trial.sign === 'slow' ? 1 : phase.samples + 1;
  // Retries inflate the failures over time, so the first estimate of demand is kept. In a retry storm it is updated, as
  // the pods really do that work.
  const isSwollen = symptoms.sign === 'failures' && (samples > LOOK_SAMPLES || !phase.isFirstRound);
  if (isSwollen && !isStorm(symptoms.peak, usual)) return { ...phase, samples };
  // The first sample of a surge holds only a part of it. Later ones differ by chance, and are averaged.
  const demand = toward(trial.demand, symptoms.demand, samples < LOOK_SAMPLES ? 1 : 1 / LOOK_SAMPLES);
  const peak =
    samples > 1 && !symptoms.peak.fullBatch ? merge(recent.slice(-Math.min(samples, LOOK_SAMPLES))) : symptoms.peak;
  return { ...phase, samples, trial: { ...trial, ...symptoms, demand, peak } };
}

const showFullPods = (
  symptoms: Symptoms | undefined,
): symptoms is Symptoms & { sign: 'backlog' | 'failures' | 'busy' } =>
  symptoms !== undefined && symptoms.sign !== 'slow';

const earnsCredit = (trial: Trial, look: Sample, { usual }: Moment) =>
  trial.afterRelease || hasHelped(trial, look, usual);

/** Beside the new pods, the old ones look like outliers until their queues are gone. */
function hasOldQueues({ trial, since }: Overloaded | Draining, look: Sample, now: number): boolean {
  return look.slowPods > trial.slowPods && now - since < PATIENCE_SECONDS;
}

function isHealthy(look: Sample, moment: Moment): boolean {
  const { recent, usual, symptoms } = moment;
  const hasSigns = symptoms?.sign === 'busy' || isSlow(look, usual) || newFailures(look, moment) > 0;
  return recent.length >= LOOK_SAMPLES && !hasSigns;
}
