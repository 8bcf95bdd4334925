import { clamp } from '../../queueing/solve.ts';
import { capacityOf } from '../learn/model.ts';
import { startupOf } from '../observe/cluster.ts';
import { failureShare } from '../observe/sample.ts';
import { FAILING_SHARE } from '../overload/symptoms.ts';
import { TRIAL_STEP, type Trial, trialLimit } from '../overload/trial.ts';
import { MARGIN, WIDE_MARGIN } from '../statistics.ts';
import { formatPercent, formatPods, formatRate, formatSeconds } from '../wording.ts';
import { bandOf } from './band.ts';
import { PROBE_STEP } from './grow.ts';
import { needOf, wholePods } from './need.ts';
import type { Proposal } from './proposal.ts';
import type { Situation } from './situation.ts';

/** A backlog is to be worked off in about this long, but pods are never planned idler than `IDLEST` for it. */
const DRAIN_SECONDS = 20;
const IDLEST = 0.62;

const SIZE_FOR = {
  backlog: sizeForFullPods,
  busy: sizeForFullPods,
  failures: sizeForFailingPods,
  slow: sizeForSlowPods,
};

/** The size during a trial. */
export function proposeRelief(situation: Situation, trial: Trial): Proposal {
  const { seen, trouble, replicas, latest } = situation;
  const { ready, pending } = seen.cluster;
  const failing = failureShare(latest);
  const what =
    failing > FAILING_SHARE
      ? `${formatPercent(failing)} of requests fail`
      : `Latency is ${formatSeconds(latest.latency)}`;
  const symptom = `${what} on ${formatPods(latest.pods)}`;
  const size = SIZE_FOR[trial.sign](situation, trial);

  // The demand behind a full queue is only roughly known, so a size already asked for is not fine-tuned.
  const hasAsked = replicas > Math.max(trial.replicas, (1 + MARGIN) * trial.pods);
  if (size > replicas * (hasAsked ? 1 + WIDE_MARGIN : 1)) {
    const message = `${symptom}, and a demand of about ${formatRate(trial.demand)} needs ${formatPods(size)}.`;
    return { replicas: size, reason: trial.sign === 'slow' ? 'AboveRegion' : 'Overloaded', message };
  }
  const hold = (reason: Proposal['reason'], rest: string) => ({ replicas, reason, message: `${symptom}, ${rest}.` });
  if (trouble.phase.name === 'draining') return { ...hold('Settling', 'while earlier queues drain'), undecided: true };
  if (replicas > ready)
    return hold('PodsStarting', `with ${replicas - ready} more ${pending > 0 ? 'asked for' : 'starting'}`);
  if (hasAsked) return hold('Overloaded', 'and the added pods have yet to take their share');
  return hold('Settling', 'more than expected, but the demand needs no more pods');
}

function sizeForFullPods(situation: Situation, trial: Trial): number {
  const { settings, seen, trouble, model, band, outlook } = situation;
  const { peak, sign, demand, growth, pods } = trial;
  const busyPods = demand / capacityOf(model);
  if (sign === 'busy') return Math.max(2 * pods, wholePods(busyPods / IDLEST));
  const piledSeconds = peak.latency + growth * startupOf(seen.cluster, settings.interval);
  const waitSeconds = Math.max(0, piledSeconds - (trouble.usual?.latency ?? 0));
  const toDrain = busyPods / clamp(1 - waitSeconds / DRAIN_SECONDS, IDLEST, 1);
  // The capacity of a full pod is measured; how far under it to stay rests on the shape, which may be a guess.
  const { aim } = needOf(settings, model, band, { ...outlook, level: demand, expected: demand, swing: 0 });
  return wholePods(Math.max(toDrain, Math.min(aim, busyPods / IDLEST), PROBE_STEP * pods));
}

/** Retries inflate failures, so demand that only failures show gets less headroom, and each round is capped. */
function sizeForFailingPods({ knowledge, calm }: Situation, trial: Trial): number {
  const { peak, demand, pods, usefulPods } = trial;
  const planned = peak.served / IDLEST + Math.max(0, demand - peak.served) * PROBE_STEP;
  const ifAsQuick = planned / Math.max(peak.load, knowledge.proof?.load ?? capacityOf(calm));
  // In a retry storm, added pods show no effect until they outnumber the retries. So it keeps growing in steps, up to
  // the ceiling.
  const step = pods > usefulPods ? TRIAL_STEP.doubt * pods : trialLimit(trial);
  const ifSlower = Math.min(peak.load > 0 ? planned / peak.load : Infinity, step);
  const most = TRIAL_STEP[trial.doubtful ? 'doubt' : 'failing'] * pods;
  return wholePods(clamp(Math.max(ifAsQuick, ifSlower), PROBE_STEP * usefulPods, most));
}

/** It may be a dependency that is slow, so the step is small, but large enough for its effect to show. */
function sizeForSlowPods({ settings, latest, calm, need, outlook }: Situation, trial: Trial): number {
  const { replicas } = trial;
  if (need.least <= replicas) return replicas;
  const explained = needOf(settings, calm, bandOf(settings, calm, latest.pods), outlook).aim;
  const most = trialLimit({ ...trial, usefulPods: Math.max(explained, replicas) });
  return Math.min(most, wholePods(Math.max(need.aim, PROBE_STEP * replicas)));
}
