import { clamp } from '../../queueing/solve.ts';
import type { Finding, LimitReason, ScheduledWindow } from '../decision.ts';
import type { Observation } from '../observation.ts';
import type { Proposal } from '../size/proposal.ts';
import type { Findings, Situation } from '../size/situation.ts';
import type { Sizing } from '../size/size.ts';
import { formatPods, formatTime } from '../wording.ts';
import {
  applyBehavior,
  type BehaviorHistory,
  NO_HISTORY,
  recordChange,
  recordHold,
  recordRecommendation,
} from './behavior.ts';
import { type Bounds, boundsOf } from './bounds.ts';
import { ceilingOf, floorOf } from './guard.ts';
import { wishBeneath } from './through.ts';

export interface LimitState {
  history: BehaviorHistory;
  /** The size last allowed, by which this policy's own changes are told from other people's. */
  allowed?: number;
}

export interface Limited {
  proposal: Proposal;
  limited?: Finding<LimitReason>;
}

export const NO_LIMITS: LimitState = { history: NO_HISTORY };

/** Limits a proposal by the guard, then by the policy's `behavior`, then by its bounds and schedules. */
export function applyLimits(
  before: LimitState,
  findings: Findings,
  sizing: Sizing,
  { through }: Observation,
): Limited & { state: LimitState } {
  const { settings, seen } = findings;
  const { situation } = sizing;
  // A size of 0 is proposed only after proven silence, when the guard has no measurements to go by.
  const guarded = situation && sizing.proposal.replicas > 0 ? applyGuard(situation, sizing.proposal) : sizing;
  const history = settings.spec.behavior ? remember(before, findings, guarded.proposal) : before.history;
  const bounds = boundsOf(settings, seen, through?.maxReplicas);
  const { proposal, limited } = applyPolicy(findings, bounds, history, guarded);
  if (!settings.spec.through) return { proposal, limited, state: { history, allowed: proposal.replicas } };

  const wish = before.allowed ?? through?.raisedTo ?? 0;
  const own = wishBeneath(proposal, situation, { wish, replicas: seen.cluster.replicas, bounds });
  return { proposal: own, limited, state: { history, allowed: own.replicas } };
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

function applyPolicy(
  { settings, seen }: Findings,
  bounds: Bounds,
  history: BehaviorHistory,
  guarded: Limited,
): Limited {
  const { behavior } = settings.spec;
  const { least, most, schedule } = bounds;
  const { now: time, replicas: current } = seen.cluster;
  const { replicas: wanted, calledFor } = guarded.proposal;
  const bounded = clamp(wanted, least, most);
  if (schedule && Math.min(current, wanted) < least && (wanted <= least || behavior)) {
    const paced = behavior && current > least ? applyBehavior(behavior, history, { time, current, wanted }) : least;
    if (paced <= least) return scheduled(schedule, least, guarded.proposal);
  }
  if (current < least || current > most) {
    const replicas = behavior || wanted < current ? clamp(current, least, most) : bounded;
    const message = `The size of ${current} is outside ${least} to ${most}, so it becomes ${replicas}.`;
    return { proposal: { replicas, reason: 'OutOfBounds', message } };
  }
  // A percentage of no pods is none, so `behavior` could keep a workload from ever waking.
  const isPaced = behavior && current > 0;
  const paced = isPaced ? applyBehavior(behavior, history, { time, current, wanted, calledFor }) : wanted;
  const replicas = clamp(paced, least, most);
  if (replicas === wanted) return guarded;
  const [reason, rule] = limitOf(wanted > current, replicas === bounded, bounds);
  return overrule(guarded.proposal, replicas, reason, rule);
}

function scheduled({ name, from, until }: ScheduledWindow, replicas: number, { replicas: wanted }: Proposal): Limited {
  const message = `Schedule ${name} keeps ${formatPods(replicas)} ready from ${formatTime(from)} until ${formatTime(until)}.`;
  const limited = { reason: 'AtMinReplicas', message } as const;
  return { proposal: { replicas, reason: 'Scheduled', message }, limited: wanted < replicas ? limited : undefined };
}

function limitOf(growing: boolean, atBound: boolean, { mostBy }: Bounds): [LimitReason, string] {
  if (atBound) return growing ? ['AtMaxReplicas', mostBy] : ['AtMinReplicas', 'minReplicas'];
  return growing ? ['ScaleUpLimit', 'behavior.scaleUp'] : ['ScaleDownLimit', 'behavior.scaleDown'];
}

function overrule(proposal: Proposal, replicas: number, reason: LimitReason, rule: string): Limited {
  const clause = `${rule} keeps it to ${replicas}.`;
  return {
    proposal: { ...proposal, replicas, message: `${proposal.message.slice(0, -1)}; ${clause}` },
    limited: { reason, message: `The load calls for ${formatPods(proposal.replicas)}, and ${clause}` },
  };
}
