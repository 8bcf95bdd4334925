import { clamp } from '../../queueing/solve.ts';
import { type Proposal, standing } from '../size/proposal.ts';
import type { Situation } from '../size/situation.ts';
import { formatPods } from '../wording.ts';

interface Sizes {
  /** What the policy last asked for, and what the workload has. */
  wish: number;
  replicas: number;
  least: number;
}

/**
 * The minimum to ask of another autoscaler. Where that one keeps more pods than the last wish, a proposal to leave the
 * size alone must not become the minimum, or it could never give its pods back.
 */
export function wishBeneath(proposal: Proposal, situation: Situation | undefined, sizes: Sizes): Proposal {
  const { wish, replicas, least } = sizes;
  if (proposal.replicas > replicas || wish >= replicas) return proposal;
  const size = clamp(nextWish(proposal, situation, wish), least, proposal.replicas);
  if (size === replicas) return proposal;
  const asks = `the other autoscaler keeps ${formatPods(replicas)}, and this policy asks for ${size}.`;
  // Where the load is not known, the reason goes on saying why not.
  if (!situation) return { ...proposal, replicas: size, message: `${proposal.message.slice(0, -1)}; ${asks}` };
  return { replicas: size, reason: 'AutoscalerLeads', message: `${standing(situation)}; ${asks}` };
}

function nextWish(proposal: Proposal, situation: Situation | undefined, wish: number): number {
  const held = Math.max(wish, proposal.least ?? 0);
  if (!situation) return held;
  const { need, latest } = situation;
  return held < need.least && latest.served + latest.failed > 0 ? need.aim : held;
}
