// The wishes of a workload in trouble.

import { HIGHEST_KNEE } from '../../queueing/region.ts';
import { clamp } from '../../queueing/solve.ts';
import { calmModel } from '../learn/bottleneck.ts';
import { capacityOf } from '../learn/model.ts';
import type { Observation } from '../observation.ts';
import { leadOf } from '../observe/cluster.ts';
import { servesNone } from '../observe/sample.ts';
import { TRIAL_STEP } from '../overload/evidence.ts';
import { PATIENCE_SECONDS } from '../overload/transitions.ts';
import type { BackOff, Trial } from '../overload/trial.ts';
import { PROBE_STEP, wholePods } from './need.ts';
import type { Want } from './resolve.ts';
import type { Findings, Situation } from './situation.ts';

/** Half of the pods are left to work off the queue, and for a demand that still rises. They go back once it is gone. */
const DRAINING_UTILIZATION = 0.5;
/** Scrapes that waited this long were behind a real queue, so their silence is no mere outage. */
const LONG_SCRAPE_WAIT_SECONDS = 1;

export function wantForTrial(situation: Situation, trial: Trial): Want {
  const { trouble, replicas } = situation;
  const pods = sizeForTrial(situation, trial);
  if (pods > replicas) return { pods, source: 'trial' };
  return { pods: trouble.phase.name === 'draining' ? undefined : replicas, source: 'trial' };
}

/** Saturated pods show what one can serve. The step is large enough for its effect to show, and no larger than is safe. */
function sizeForTrial(situation: Situation, trial: Trial): number {
  const { sign, peak, demand, pods, replicas } = trial;
  const step = Math.min(trial.step, trial.most);
  if (sign === 'slow') {
    // Where pods live above their request, the likeliest cause is that their nodes are filling.
    const unborrowed = Math.min(podsWithoutBorrowing(situation), wholePods(TRIAL_STEP.guessed * pods));
    if (situation.need.least <= replicas) return Math.max(replicas, unborrowed);
    return Math.max(unborrowed, wholePods(step * pods));
  }
  const busy = demand / capacityOf(situation.model);
  // Where nothing shows how many pods are missing, it takes the whole step.
  const wanted = sign === 'busy' || (servesNone(peak) && busy < pods) ? Infinity : busy / DRAINING_UTILIZATION;
  // As under an HPA, a large step from a few pods may add four.
  return wholePods(clamp(wanted, PROBE_STEP * pods, Math.max(step * pods, step > TRIAL_STEP.hidden ? pods + 4 : 0)));
}

/** The size at which no pod would use CPU that it has not requested, where the policy lets them. Otherwise 0. */
export function podsWithoutBorrowing({ settings, seen: { cpu } }: Findings): number {
  return !settings.reservesCpu && cpu.cores && cpu.request ? wholePods(cpu.cores / cpu.request / HIGHEST_KNEE) : 0;
}

/** The size that served most. Pods that fail only at first must not go while the others cannot carry the load. */
export function wantInBackOff({ replicas, demand, model, band }: Situation, backOff: BackOff): Want {
  const least = Math.min(replicas, wholePods(demand.level / capacityOf(model) / band.region.q));
  return { pods: Math.max(least, backOff.replicas), source: 'backOff' };
}

/**
 * Overload can fail every readiness probe, or time out every scrape that waits behind the requests. A crash looks the
 * same, so the size is doubled once. As the demand cannot be read meanwhile, it also gets room for its recent peak.
 */
export function wantForOutage(findings: Findings, { awaitingSample }: Observation): Want | undefined {
  const { settings, seen, trouble, knowledge, demand } = findings;
  const { cluster, window, release, scrapes, reading } = seen;
  const { now, replicas } = cluster;
  // More pods have been found not to help such a queue, and the back-off has its own tries for as long as any pod answers.
  const isBackingOff = trouble.phase.name === 'backedOff' && now - window.readAt < PATIENCE_SECONDS;
  const areBehindQueue =
    !isBackingOff &&
    !reading &&
    !awaitingSample &&
    settings.measures === 'Auto' &&
    (scrapes.waitSeconds ?? 0) > LONG_SCRAPE_WAIT_SECONDS;
  const outage =
    cluster.outage ??
    (areBehindQueue ? { since: window.readAt + settings.interval, replicas: window.ready } : undefined);
  // For this long the last demand still stands, and a release explains why no pod is ready.
  const isRecent = (time = -Infinity) => now - time < 3 * leadOf(cluster, settings.interval);
  const isReleasing = isRecent(release.changedAt) || isRecent(release.mix?.movedAt);
  if (!outage || now - outage.since < settings.interval || isReleasing) return undefined;

  const rate = Math.max(seen.calls.rate, isRecent(window.readAt) ? (demand?.level ?? 0) : 0);
  const model = cluster.outage && calmModel(settings, knowledge);
  const peak = Math.max(rate, demand?.peak ?? 0);
  const pods = Math.max(2 * outage.replicas, model ? wholePods(peak / capacityOf(model) / HIGHEST_KNEE) : 0);
  return rate > 0 && pods > PROBE_STEP * replicas ? { pods, source: 'outage' } : undefined;
}
