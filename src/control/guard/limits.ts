import { clamp } from '../../queueing/solve.ts';
import type { Finding, LimitReason } from '../decision.ts';
import type { Proposal } from '../size/proposal.ts';
import type { Findings, Situation } from '../size/situation.ts';
import type { Sizing } from '../size/size.ts';
import { formatPods } from '../wording.ts';
import {
  applyBehavior,
  type BehaviorHistory,
  NO_HISTORY,
  recordChange,
  recordHold,
  recordRecommendation,
} from './behavior.ts';
import { ceilingOf, floorOf } from './guard.ts';

export interface LimitState {
  history: BehaviorHistory;
  /** The size last allowed, which tells this policy's changes from other hands'. */
  allowed?: number;
}

export interface Limited {
  proposal: Proposal;
  limited?: Finding<LimitReason>;
}

export const NO_LIMITS: LimitState = { history: NO_HISTORY };

/** Gives the guard, then the policy's `behavior`, then its bounds, their say on a proposal. */
export function applyLimits(before: LimitState, findings: Findings, sizing: Sizing): Limited & { state: LimitState } {
  const guarded = sizing.situation ? applyGuard(sizing.situation, sizing.proposal) : sizing;
  const history = findings.settings.spec.behavior ? remember(before, findings, guarded.proposal) : before.history;
  const { proposal, limited } = applyPolicy(findings, history, guarded);
  return { proposal, limited, state: { history, allowed: proposal.replicas } };
}

function applyGuard(situation: Situation, proposal: Proposal): Limited {
  const [floor, ceiling] = [floorOf(situation), ceilingOf(situation)];
  const bounded = (size: number) => Math.min(ceiling.size, Math.max(floor.size, size));
  const replicas = bounded(proposal.replicas);
  const calledFor = proposal.calledFor && bounded(proposal.calledFor);
  if (replicas === proposal.replicas) return { proposal: { ...proposal, calledFor } };
  const isCapped = replicas < proposal.replicas;
  const { because, reason = proposal.reason } = isCapped ? ceiling : floor;
  const rule = `${because}, so the ${isCapped ? 'ceiling' : 'floor'}`;
  return overrule(
    { ...proposal, reason, calledFor, undecided: false },
    replicas,
    isCapped ? 'AtCeiling' : 'AtFloor',
    rule,
  );
}

function remember({ history, allowed }: LimitState, { seen }: Findings, proposal: Proposal): BehaviorHistory {
  const { now, lastStep, change, replicas } = seen.cluster;
  const changed = change !== 0 && replicas === allowed ? recordChange(history, lastStep, change) : history;
  const record = proposal.undecided ? recordHold : recordRecommendation;
  return record(changed, now, proposal.calledFor ?? proposal.replicas);
}

function applyPolicy({ settings, seen }: Findings, history: BehaviorHistory, guarded: Limited): Limited {
  const { minReplicas, maxReplicas, behavior } = settings.spec;
  const { now: time, replicas: current } = seen.cluster;
  const { replicas: wanted, calledFor } = guarded.proposal;
  const bounded = clamp(wanted, minReplicas, maxReplicas);
  if (current < minReplicas || current > maxReplicas) {
    const replicas = behavior || wanted < current ? clamp(current, minReplicas, maxReplicas) : bounded;
    const message = `The size of ${current} is outside ${minReplicas} to ${maxReplicas}, so it becomes ${replicas}.`;
    return { proposal: { replicas, reason: 'OutOfBounds', message } };
  }
  const paced = behavior ? applyBehavior(behavior, history, { time, current, wanted, calledFor }) : wanted;
  const replicas = clamp(paced, minReplicas, maxReplicas);
  if (replicas === wanted) return guarded;
  const [reason, rule] = limitOf(wanted > current, replicas === bounded);
  return overrule(guarded.proposal, replicas, reason, rule);
}

function limitOf(growing: boolean, atBound: boolean): [LimitReason, string] {
  if (atBound) return growing ? ['AtMaxReplicas', 'maxReplicas'] : ['AtMinReplicas', 'minReplicas'];
  return growing ? ['ScaleUpLimit', 'behavior.scaleUp'] : ['ScaleDownLimit', 'behavior.scaleDown'];
}

function overrule(proposal: Proposal, replicas: number, reason: LimitReason, rule: string): Limited {
  const clause = `${rule} keeps it to ${replicas}.`;
  return {
    proposal: { ...proposal, replicas, message: `${proposal.message.slice(0, -1)}; ${clause}` },
    limited: { reason, message: `The load calls for ${formatPods(proposal.replicas)}, and ${clause}` },
  };
}
