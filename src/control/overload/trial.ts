import { failureShare, noiseOf, type Sample } from '../observe/sample.ts';
import { HALF_AGAIN, MARGIN, SIGMAS, SLIGHT, WIDE_MARGIN } from '../statistics.ts';
import { FAILING_SHARE, type Symptoms } from './symptoms.ts';
import { isSlow, type Usual } from './usual.ts';

/** Trouble is met with a trial: add pods, in rounds if need be, and see whether they help. */
export interface Trial extends Symptoms {
  /** The size before the trouble, and the pods that were slow even then. */
  replicas: number;
  slowPods: number;
  /** The pods that carried traffic when this round began. */
  pods: number;
  /** The most pods that are known to be of use: those at the start, until a round's pods have `helped`. */
  usefulPods: number;
  helped: boolean;
  /** A release has just taken over, which explains slower pods. */
  afterRelease: boolean;
}

/**
 * The most that one round may multiply the pods by. `failing`: the demand is estimated from failures, which retries
 * inflate. `slower`: the pods seem to have slowed, perhaps only briefly. `doubt`: they may not be full at all, so it
 * grows at the pace of an HPA at 70%.
 */
export const TRIAL_STEP = { failing: 3, slower: 2.5, doubt: 1.4 };

/** What HPAs commonly aim for. Busier pods take too long to work off a queue. */
export const SAFE_UTILIZATION = 0.7;

/** How far a round may go on the mere guess that the pods have become slower. */
export function trialLimit({ sign, usefulPods, helped, doubtful, afterRelease }: Trial): number {
  if (!helped) return Math.ceil(TRIAL_STEP[doubtful && !afterRelease ? 'doubt' : 'slower'] * usefulPods);
  // A backlog measures what a pod can serve, so doubling is safe. Failures do not, so they earn a smaller step.
  return Math.ceil((sign === 'backlog' ? 2 : TRIAL_STEP.doubt) * usefulPods);
}

/** Throughput rose by half as much as the pods did, or a third of the failures or of the extra latency went. */
export function hasHelped({ peak, sign, pods }: Trial, look: Sample, usual: Usual | undefined): boolean {
  const chance = 1 + SIGMAS * Math.hypot(noiseOf(look), noiseOf(peak));
  const servesMore = look.served > peak.served * Math.max(chance, 1 + MARGIN, Math.sqrt(look.pods / pods));
  // Slow pods still answered every request, so more throughput then means more callers, not relief.
  if (servesMore && sign !== 'slow') return true;
  if (failureShare(look) > MARGIN) return HALF_AGAIN * failureShare(look) < failureShare(peak);
  const base = usual?.latency ?? 0;
  const atWorst = look.latency * Math.max(chance, Math.exp(Math.sqrt(usual?.scatter ?? 0)));
  return look.requests > 0 && HALF_AGAIN * (atWorst - base) < peak.latency - base;
}

export function hasImproved(look: Sample, before: Sample): boolean {
  const fell = 1 - SLIGHT - noiseOf(look);
  const failsLess = failureShare(before) > FAILING_SHARE && failureShare(look) < fell * failureShare(before);
  return failsLess || look.latency < fell * before.latency;
}

/** Finds early signs that the added pods are too few, so that the next round need not wait for the queues to drain. */
export function findShortage(trial: Trial, latest: Sample, symptoms?: Symptoms, usual?: Usual): Symptoms | undefined {
  const { peak, sign } = trial;
  const areFull = symptoms !== undefined && symptoms.sign !== 'slow';
  if (sign === 'slow' && areFull) return symptoms;
  // The added pods are as full as the old ones were, so callers or a balancer had been holding demand back.
  const areAsFull = Math.min(latest.load / peak.load, latest.latency / peak.latency) > 1 - SLIGHT;
  if (symptoms && areAsFull && sign !== 'failures' && latest.served > (1 + MARGIN) * peak.served) {
    return areFull ? symptoms : { ...symptoms, sign: 'busy', doubtful: false };
  }
  if (sign === 'slow' || sign === 'busy') return undefined;

  // The demand may have gone on rising. But answers now include old queues and retries, so they overstate it.
  const byAnswers = latest.served * (areFull ? 1 + WIDE_MARGIN : 1 - MARGIN);
  const demand = Math.min(latest.served + latest.failed, Math.max(trial.demand, byAnswers));
  const capacity = sign === 'failures' ? Math.max(peak.load, usual?.load ?? 0) : peak.load;
  if (demand <= SAFE_UTILIZATION * capacity * latest.pods) return undefined;
  // Successes at the usual latency show that the pods have not slowed, so their usual capacity stands.
  const load = latest.requests > 0 && !isSlow(latest, usual) ? capacity : peak.load;
  return { ...trial, demand, peak: { ...peak, load, served: Math.min(demand, latest.served) } };
}
