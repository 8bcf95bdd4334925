import { durationSeconds } from '../../policy/duration.ts';
import { calmModel } from '../learn/bottleneck.ts';
import { capacityOf } from '../learn/model.ts';
import type { Traffic } from '../observation.ts';
import { amountOr } from '../observe/check.ts';
import { leadOf, WARM_UP_SECONDS } from '../observe/cluster.ts';
import { failureShare, type Sample } from '../observe/sample.ts';
import { answersOf } from '../observe/totals.ts';
import { trialOf } from '../overload/overload.ts';
import { SAFE_UTILIZATION, TRIAL_STEP } from '../overload/trial.ts';
import { WIDE_MARGIN } from '../statistics.ts';
import { formatNumber, formatPercent, formatPods, formatRate, formatSeconds } from '../wording.ts';
import { wholePods } from './need.ts';
import { doubtAbout, type Patience, waitOf } from './patience.ts';
import type { Proposal } from './proposal.ts';
import type { Findings } from './situation.ts';

/** Scrapes that waited this long were behind a real queue, so their silence is no mere outage. */
const LONG_SCRAPE_WAIT_SECONDS = 1;

/** The size when nothing could be read: never smaller. */
export function proposeWithoutData(findings: Findings, awaitingSample: boolean): Proposal {
  const { settings, seen } = findings;
  const { fallback } = settings.spec;
  const { now, replicas, ready } = seen.cluster;
  const silence = now - seen.window.readAt;
  const hold = (reason: Proposal['reason'], message: string) => ({ replicas, reason, message, undecided: true });
  const relief = awaitingSample ? undefined : proposeBehindQueue(findings, silence);
  if (relief) return relief;
  if (awaitingSample && ready > 0 && silence <= WARM_UP_SECONDS) {
    return hold('WarmingUp', `The size is held at ${replicas} until the next sample.`);
  }
  if (fallback && silence >= durationSeconds(fallback.after)) {
    const message = `There has been no data for ${silence.toFixed(0)} s, so the size is kept at ${fallback.replicas} or more.`;
    return fallback.replicas > replicas
      ? { replicas: fallback.replicas, reason: 'Fallback', message }
      : { ...hold('Fallback', message), least: fallback.replicas };
  }
  if (ready === 0) return hold('NoReadyPods', `None of ${formatPods(replicas)} is ready, so the size is held.`);
  return hold('NoData', `There is no usable data, so the size is held at ${replicas}.`);
}

/**
 * Scrapes that wait behind requests time out as the queue grows, so overload looks like missing data. The size is
 * doubled.
 */
function proposeBehindQueue({ settings, seen }: Findings, silence: number): Proposal | undefined {
  const { waitSeconds = 0 } = seen.scrapes;
  const size = 2 * seen.window.ready;
  const isLate = silence >= 2 * settings.interval && silence < WARM_UP_SECONDS;
  const wereWaiting = settings.measures === 'Auto' && waitSeconds > LONG_SCRAPE_WAIT_SECONDS;
  if (!isLate || !wereWaiting || size <= seen.cluster.replicas) return undefined;
  const message = `Scrapes waited ${formatSeconds(waitSeconds)} behind requests and now get no answer, so the size goes to ${formatPods(size)}.`;
  return { replicas: size, reason: 'Overloaded', message };
}

/** The size when the pods answer but have had no requests for a whole window. */
export function proposeForIdle(findings: Findings, patience: Patience): Proposal | undefined {
  const { settings, seen, trouble } = findings;
  const idle = seen.cluster.now - seen.window.busyAt;
  if (idle < Math.max(waitOf(patience, findings), 3 * (trouble.usual?.latency ?? 0))) return undefined;
  const doubt = doubtAbout(findings);
  if (doubt) return { replicas: seen.cluster.replicas, ...doubt };
  const minReplicas = Math.max(1, settings.spec.minReplicas);
  const message = `There have been no requests for ${idle.toFixed(0)} s, which needs only ${formatPods(minReplicas)}.`;
  return { replicas: minReplicas, reason: 'Idle', message };
}

/** The size when there is traffic but no success to fit a model to. */
export function proposeWithoutModel({ seen, trouble }: Findings, sample: Sample): Proposal {
  const { replicas } = seen.cluster;
  const { fullBatch, inFlight = 0, pods } = trialOf(trouble)?.peak ?? sample;
  const forQueue =
    trialOf(trouble) && fullBatch ? wholePods(Math.min(inFlight / fullBatch, TRIAL_STEP.slower * pods)) : 0;
  if (forQueue > replicas) {
    const message = `${formatNumber(inFlight)} requests are in flight and a pod runs ${formatNumber(fullBatch ?? 0)} at once, which needs ${formatPods(forQueue)}.`;
    return { replicas: forQueue, reason: 'Overloaded', message };
  }
  const held = `so the size is held at ${replicas}.`;
  const hold = { replicas, undecided: true };
  return sample.failed > 0
    ? { ...hold, reason: 'Failing', message: `${formatPercent(failureShare(sample))} of requests fail, ${held}` }
    : { ...hold, reason: 'WarmingUp', message: `Too few requests have been timed yet, ${held}` };
}

/** Overload can fail every readiness probe. A crash looks the same, so the size is doubled once, or fitted to the demand. */
export function proposeRescue(
  { settings, seen, knowledge, demand }: Findings,
  traffic?: Traffic,
): Proposal | undefined {
  const { cluster, window, release } = seen;
  const { now, outage, replicas } = cluster;
  // For this long the last demand still stands, and a release explains why no pod is ready.
  const isRecent = (time = -Infinity) => now - time < 3 * leadOf(cluster, settings.interval);
  const isReleasing = isRecent(release.changedAt) || isRecent(release.mix?.movedAt);
  if (!outage || now - outage.since < settings.interval || isReleasing) return undefined;

  const refused = traffic ? amountOr(answersOf(traffic) / traffic.seconds, 0) : 0;
  const rate = Math.max(refused, isRecent(window.readAt) ? (demand?.level ?? 0) : 0);
  if (rate === 0) return undefined;
  const model = calmModel(settings, knowledge);
  const size = Math.max(2 * outage.replicas, model ? wholePods(rate / capacityOf(model) / SAFE_UTILIZATION) : 0);
  if (size <= (1 + WIDE_MARGIN) * replicas) return undefined;
  const message = `No pod is ready under a demand of ${formatRate(rate)}, so the size goes to ${formatPods(size)}.`;
  return { replicas: size, reason: 'NoReadyPods', message };
}
