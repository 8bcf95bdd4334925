// The first two promises, which are floors under whatever the model proposes. The third is kept by the trial.

import { clamp } from '../../queueing/solve.ts';
import type { Reason } from '../decision.ts';
import { type Extremes, recordExtreme } from '../extremes.ts';
import { leadOf } from '../observe/cluster.ts';
import { describeBound } from '../observe/cpu.ts';
import { FAILING_SHARE } from '../overload/symptoms.ts';
import { unbrokenSeconds } from '../size/doubt.ts';
import { wholePods } from '../size/need.ts';
import type { Proposal } from '../size/proposal.ts';
import { type Findings, type Situation, sizeForRate } from '../size/situation.ts';
import type { Sizing } from '../size/size.ts';
import { ratio } from '../statistics.ts';
import { formatNumber, formatPercent, formatPods } from '../wording.ts';

/** A size not to go below, and the measurement behind it, as a clause. */
export interface Floor {
  size: number;
  reason: Reason;
  because: string;
}

/**
 * The shares of a pod's bound that the baseline holds CPU to: `usual`, or P up to `most`. With no headroom there is no
 * baseline, but a pod at its limit is throttled whatever its Q, so pods are still kept under `throttled` of that.
 */
const CPU_SHARE = { usual: 0.8, most: 0.88, throttled: 0.92 };
/** As long as an HPA waits before it shrinks. */
const RECENT_SECONDS = 300;
/** Inside the region, fewer pods are worth a change only if they are this share of the present ones, or less. */
const WORTH_SHRINKING = 0.95;

/** The first promise: never fewer pods than the CPU in use needs. */
export function baselineOf({ settings, seen }: Findings, situation: Situation | undefined): Floor | undefined {
  const { bound, cores, usableCores } = seen.cpu;
  const hasHeadroom = settings.spec.region.headroom === 'Auto';
  if (!bound || !cores || (!hasHeadroom && bound.cores !== usableCores)) return undefined;
  const busy = cores / bound.cores;
  const p = situation?.band.region.p ?? 0;
  const share = hasHeadroom ? clamp(p, CPU_SHARE.usual, CPU_SHARE.most) : CPU_SHARE.throttled;
  // Rounding up would leave utilization just under P, so there it rounds down as far as the highest share allows.
  const size = share === p ? Math.max(Math.floor(busy / p), wholePods(busy / CPU_SHARE.most)) : wholePods(busy / share);
  const because = `${formatNumber(cores)} cores are in use, held to ${formatPercent(share)} of ${describeBound(bound)} a pod, so the CPU baseline`;
  // Even an idle pod uses some CPU, which must not keep it from going to zero.
  return { size: busy < 1 / 4 ? 0 : size, reason: 'CpuBaseline', because };
}

/** Adds what this step needed to the sizes that were lately needed. */
export function trackNeeds(
  before: Extremes,
  findings: Findings,
  { situation, proposal }: Sizing,
  { baseline, failing }: { baseline?: Floor; failing?: Floor },
): Extremes {
  const { settings, seen, trouble } = findings;
  const [{ now, replicas }, { phase }] = [seen.cluster, trouble];
  // Before a restart the present size is taken to have been needed, and during a gap what was needed before it.
  const lately = before[0]?.value ?? replicas;
  const isBlind = !seen.hasLatency && !seen.reading && proposal.undecided;
  const unseen = before.length === 0 || seen.reading?.broken === 'gap' || isBlind ? lately : 0;
  // Pods that made things no better were not needed.
  const isReturning = phase.name === 'futile' && phase.since === now;
  const kept = isReturning
    ? before.map(({ time, value }) => ({ time, value: Math.min(value, phase.replicas) }))
    : before;
  const forLoad = situation ? neededNow(situation, proposal) : proposal.reason === 'CpuOnly' ? proposal.replicas : 0;
  const value = Math.max(baseline?.size ?? 0, unseen, Math.min(lately, failing?.size ?? 0), forLoad);
  const window = settings.spec.region.headroom === 'Auto' ? RECENT_SECONDS : unbrokenSeconds(settings);
  const seconds =
    seen.reading || !seen.hasLatency ? Math.max(window, leadOf(seen.cluster, settings.interval)) : Infinity;
  return recordExtreme(kept, { time: now, value }, seconds, Math.max);
}

function neededNow(situation: Situation, { replicas: proposed, calledFor = proposed }: Proposal): number {
  const { trouble, trial, calm, demand, need, replicas } = situation;
  if (trouble.phase.name === 'futile') return calledFor;
  if (!trial) return replicas <= need.most ? Math.max(replicas, proposed) : need.aim;
  // A trial also asks for room to drain queues, which the load itself does not need.
  return Math.min(replicas, sizeForRate(situation, calm, demand.level));
}

/**
 * Requests that fail may be refused by full pods, or will cost in full once their cause is mended. So they count as load,
 * and each 1% of them keeps 10% more pods than that needs, up to three times as many. This never adds a pod.
 */
export function floorForFailures(situation: Situation): Floor | undefined {
  const { load, failures, pods } = situation.reading.step;
  const share = ratio(failures, load + failures);
  if (situation.trouble.phase.name === 'futile' || share <= FAILING_SHARE) return undefined;
  const needed = Math.min(3, 1 + 10 * share) * sizeForRate(situation, situation.calm, (load + failures) * pods);
  const size = Math.min(situation.replicas, wholePods(needed));
  return { size, reason: 'Failing', because: `${formatPercent(share)} of requests fail, so the floor` };
}

/** The second promise: never shrink below what was lately needed. A policy's `behavior` brings a window of its own. */
export function recentFloor(
  [peak]: Extremes,
  { settings, seen, trouble }: Findings,
  situation: Situation | undefined,
  forFailures: Floor | undefined,
): Floor | undefined {
  const { now, replicas } = seen.cluster;
  const failing = forFailures && { ...forFailures, size: Math.min(peak?.value ?? replicas, forFailures.size) };
  if (settings.spec.behavior || !peak || (failing && failing.size >= Math.min(peak.value, replicas))) return failing;
  const isInRegion = situation && trouble.phase.name === 'calm' && situation.utilization >= situation.band.region.p;
  const isNear = isInRegion && peak.value < replicas && peak.value > WORTH_SHRINKING * replicas;
  const needed = `${formatPods(peak.value)} may have been needed ${(now - peak.time).toFixed(0)} s ago`;
  const because = `${needed}${isNear ? ', which is too near for a change' : ''}, so the floor`;
  return { size: isNear ? replicas : Math.min(peak.value, replicas), reason: 'RecentPeak', because };
}
