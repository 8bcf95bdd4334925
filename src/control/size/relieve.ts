import { clamp } from '../../queueing/solve.ts';
import { capacityOf } from '../learn/model.ts';
import { failureShare, servesNone } from '../observe/sample.ts';
import { TRIAL_STEP } from '../overload/evidence.ts';
import { FAILING_SHARE } from '../overload/symptoms.ts';
import type { Futile, Trial } from '../overload/trial.ts';
import { formatPercent, formatPods, formatRate, formatSeconds } from '../wording.ts';
import { doubtAbout } from './doubt.ts';
import { PROBE_STEP } from './grow.ts';
import { wholePods } from './need.ts';
import type { Proposal } from './proposal.ts';
import type { Situation } from './situation.ts';

/** Busier pods take too long to work off a queue. */
const DRAINING_UTILIZATION = 0.62;

function symptomOf({ latest }: Situation): string {
  const failing = failureShare(latest);
  const what =
    failing > FAILING_SHARE
      ? `${formatPercent(failing)} of requests fail`
      : `Latency is ${formatSeconds(latest.latency)}`;
  return `${what} on ${formatPods(latest.pods)}`;
}

/** The size during a trial. */
export function proposeRelief(situation: Situation, trial: Trial): Proposal {
  const { seen, trouble, replicas } = situation;
  const { ready, pending } = seen.cluster;
  const [symptom, size] = [symptomOf(situation), sizeForTrial(situation, trial)];
  // The demand behind a full queue is only roughly known, so a size that was asked for is raised only by a fifth or more.
  const hasAsked = replicas > trial.replicas;
  if (size > replicas * (hasAsked ? 1.2 : 1)) {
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

/** Full pods show what one can serve. The step is large enough for its effect to show, and no larger than is safe. */
function sizeForTrial({ need, model }: Situation, trial: Trial): number {
  const { sign, peak, demand, pods, replicas } = trial;
  if (sign === 'slow' && need.least <= replicas) return replicas;
  const [busy, step] = [demand / capacityOf(model), Math.min(trial.step, trial.most)];
  // Where nothing shows how many pods are missing, it takes the whole step.
  const isHidden = sign === 'busy' || (servesNone(peak) && busy < pods);
  const wanted = sign === 'slow' ? need.aim : isHidden ? Infinity : busy / DRAINING_UTILIZATION;
  // As under an HPA, a large step from a few pods may add four.
  return wholePods(clamp(wanted, PROBE_STEP * pods, Math.max(step * pods, step > TRIAL_STEP.hidden ? pods + 4 : 0)));
}

/** The size that served most. */
export function proposeReturn(situation: Situation, futile: Futile): Proposal {
  const { replicas, demand, model, band } = situation;
  // Pods that fail only at first must not go while the others cannot carry the load.
  const least = Math.min(replicas, wholePods(demand.level / capacityOf(model) / band.region.q));
  const size = Math.max(least, futile.replicas);
  const doubt = size < replicas && doubtAbout(situation);
  if (doubt) return { replicas, calledFor: size, ...doubt };
  const message = `${symptomOf(situation)}, and adding pods did not help, so the size is ${size}.`;
  return { replicas: size, reason: 'SlowDependency', message };
}
