// What holds from one step to the next, for the totals: the pods that run, those wanted, and whether each is above Q.

import type { Decision } from '../control/decision.ts';
import type { LimitStatus } from '../policy/status.ts';
import type { Period, Sums } from '../policy/totals.ts';
import type { Outcome } from './outcome.ts';
import { replicasAfter } from './status.ts';

export interface Moment {
  /** Whole Unix seconds. */
  time: number;
  /** What each second adds to the totals. */
  rates: Sums;
  floor?: { rule: string; pods: number };
  /** A pod's CPU request, as last seen: a workload at zero has no pod to read it from. */
  millicores: number;
  /** The pods that would be ready had the policy set the size, and since when it has wanted more. */
  wouldRun: { pods: number; shortSince?: number };
}

/** Whether the size is the policy's own judgement, and not just the present one, kept for want of data or in a pause. */
export const hasDecided = ({ posture }: Decision) => posture !== 'Unknown' && posture !== 'Aside';

/** Undefined where the step failed before it knew the size. */
export function momentOf(
  outcome: Outcome,
  before: Moment | undefined,
  time: number,
  startupSeconds = 0,
): Moment | undefined {
  const { state, decision, observation, failure, mode } = outcome;
  if (outcome.hasRested) return before && { ...before, time };
  if (!state || !decision) return undefined;
  const [ran, wanted, ready] = [replicasAfter(outcome) ?? 0, decision.desiredReplicas, state.pods.length];
  const millicores = state.podMillicores ?? before?.millicores ?? 0;
  const isScaling = mode === 'Scale' && !failure;
  const wouldRun = isScaling
    ? { pods: ready }
    : follow(before?.wouldRun ?? { pods: ready }, wanted, time, startupSeconds);
  const isAboveQ = aboveQOn(decision, ready);
  const rates = {
    watched: 1,
    undecided: Number(!hasDecided(decision)),
    scaling: Number(isScaling),
    atMaximum: Number(decision.isAtMaximum === true),
    modelled: Number(isAboveQ !== undefined),
    ranPods: ran,
    wantedPods: wanted,
    ranCpu: ran * millicores,
    wantedCpu: wanted * millicores,
    ranAboveQ: Number(isAboveQ?.(ready) ?? 0),
    wantedAboveQ: Number(isAboveQ?.(wouldRun.pods) ?? 0),
  };
  return { time, rates, floor: bindingFloor(decision, observation?.replicas ?? ran), millicores, wouldRun };
}

/** The period from `start` to `end`, had the moment lasted through it. */
export function periodOf({ rates, floor }: Moment, start: number, end: number): Period {
  const seconds = end - start;
  const floors = floor ? [{ rule: floor.rule, seconds, pods: floor.pods * seconds }] : [];
  const period = { ...rates, start, end, floors };
  for (const name of Object.keys(rates) as (keyof Sums)[]) period[name] *= seconds;
  return period;
}

/** Extra pods that the policy wants count as ready only after the start-up time. */
function follow(before: Moment['wouldRun'], wanted: number, time: number, startupSeconds: number): Moment['wouldRun'] {
  const { pods, shortSince = time } = before;
  return wanted <= pods || time - shortSince >= startupSeconds ? { pods: wanted } : { pods, shortSince };
}

/** Tells whether the present load would put so many pods above Q. Undefined where there is no model to tell by. */
function aboveQOn({ estimate, posture, queue }: Decision, ready: number): ((pods: number) => boolean) | undefined {
  // Pods that are too overloaded to be read are above Q. With no model, every other size is taken to be so too.
  if (!estimate) return posture === 'Saturated' ? () => true : undefined;
  const { utilization, throughput, capacity, region } = estimate;
  const working = (pods: number) => Math.min(pods, queue?.partitions ?? pods);
  // The load in pods' worth. Utilization is capped at 1, so there the throughput may show more.
  const filled = Math.max(utilization * working(ready), utilization < 1 && ready > 0 ? 0 : throughput / capacity);
  return (pods) => filled > region.q * working(pods);
}

/** The floor that set the size, with the pods that it added to what the other rules left. Of equal ones, the last. */
function bindingFloor({ limits = [], wantedReplicas, desiredReplicas }: Decision, present: number): Moment['floor'] {
  const binds = ({ kind, replicas }: LimitStatus) => kind === 'floor' && replicas === desiredReplicas;
  const without = limits
    .filter((limit) => !binds(limit))
    .reduce(
      (size, { kind, replicas }) => (kind === 'floor' ? Math.max : Math.min)(size, replicas),
      wantedReplicas ?? present,
    );
  const rule = limits.findLast(binds)?.rule;
  return rule && without < desiredReplicas ? { rule, pods: desiredReplicas - without } : undefined;
}
