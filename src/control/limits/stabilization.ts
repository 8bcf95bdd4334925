// The second promise: never shrink below what was lately needed.

import { type Extremes, recordExtreme } from '../extremes.ts';
import { leadOf } from '../observe/cluster.ts';
import { atLeast, atMost, type Limit, type Resolution, type Want } from '../size/resolve.ts';
import { type Findings, type Situation, sizeForRate } from '../size/situation.ts';

/** Adds this step to the sizes that were lately needed. `wished` is the wish within the model's own limits. */
export function trackNeeds(
  before: Extremes,
  findings: Findings,
  situation: Situation | undefined,
  wished: Resolution,
  floor: number,
): Extremes {
  const { settings, seen } = findings;
  const { now, replicas } = seen.cluster;
  // Time that was not watched may have needed pods: all of them before a restart, and the last peak during a gap.
  const isRead = (seen.reading ?? seen.queue) !== undefined;
  const isBlind = !seen.hasRead.latency && !isRead && wished.want.pods === undefined && !settings.spec.baseline;
  const isAfterGap = seen.reading?.broken === 'gap' || seen.queue?.isAfterGap;
  const unseen = before.length === 0 || isAfterGap || isBlind ? (before[0]?.value ?? replicas) : 0;
  // Pods that made things no better were not needed.
  const best = bestSize(findings, wished.want);
  const kept = before.map(({ time, value }) => ({ time, value: Math.min(value, best) }));
  const value = Math.max(floor, unseen, neededNow(findings, situation, wished));
  const seconds =
    isRead || !seen.hasRead.latency
      ? Math.max(settings.stabilizationSeconds, leadOf(seen.cluster, settings.interval))
      : Infinity;
  return recordExtreme(kept, { time: now, value }, seconds, Math.max);
}

/** The size to go back to, once added pods have been found not to help. */
function bestSize({ trouble: { phase, hasBackedOff, crowding }, workers }: Findings, { source }: Want): number {
  if (source === 'backOff' && crowding.limit) return crowding.limit.pods;
  if (phase.name === 'backedOff' && hasBackedOff) return phase.replicas;
  return ((source === 'backOff' || source === 'stuck') && workers.trial?.best.replicas) || Infinity;
}

function neededNow(
  { workforce, workers, seen }: Findings,
  situation: Situation | undefined,
  { pods, want }: Resolution,
): number {
  // Pods that only drain a backlog go back when it is gone.
  if (workforce) return Math.min(pods, workforce.lasting, workers.trial ? seen.cluster.replicas : Infinity);
  if (!situation) return want.source === 'baseline' ? pods : 0;
  const { settings, trouble, trial, calm, demand, need, replicas } = situation;
  if (want.source === 'backOff' || trouble.phase.name === 'backedOff') return pods;
  // A trial also asks for room to drain queues, which the load itself does not need.
  if (trial) return Math.min(replicas, sizeForRate(situation, calm, demand.level));
  if (replicas <= need.most) return Math.max(replicas, pods);
  return settings.restsInRegion ? need.aim : need.most;
}

/** A policy's `behavior` brings a window of its own, in place of this one. */
export function stabilizationFloor([peak]: Extremes, { seen }: Findings): Limit[] {
  const { now, replicas } = seen.cluster;
  if (!peak) return [];
  return [
    atLeast(Math.min(peak.value, replicas), {
      rule: 'Stabilization',
      peak: peak.value,
      secondsAgo: now - peak.time,
    }),
  ];
}

/** An HPA with no `behavior` makes for its highest wish of the last five minutes, and at most doubles in each period. */
export function hpaPace([peak]: Extremes, [smallest]: Extremes, { seen }: Findings): Limit[] {
  const { now, replicas } = seen.cluster;
  if (!peak || !smallest) return [];
  return [
    atLeast(peak.value, { rule: 'Stabilization', peak: peak.value, secondsAgo: now - peak.time }),
    atMost(Math.max(4, 2 * smallest.value, replicas), { rule: 'HpaPace' }),
  ];
}
