import { LOOK_SAMPLES } from '../observe/observe.ts';
import { merge, noiseOf, occupancy, type Sample, timedLatency } from '../observe/sample.ts';
import type { Settings } from '../settings.ts';
import { HALF_AGAIN, MARGIN, SIGMAS, SLIGHT, WIDE_MARGIN } from '../statistics.ts';
import { formatNumber, formatPercent, formatRate, formatSeconds } from '../wording.ts';
import { capacityOf, type PodModel } from './model.ts';
import type { Usage } from './usage.ts';

/** Watches for a metric that does not measure what the policy says. A timer that misses the wait hides saturation. */
export interface Suspicion {
  /** The highest mean number of requests being timed in a pod over a block, less an allowance for noise. */
  mostTimed: number;
  /** The lowest mean latency seen. */
  quickest?: number;
  /** The last block at another number of pods, and the last at this one. */
  before?: Sample;
  last?: Sample;
  /** The block in which pods were found saturated at flat latency. See `isPinned`. */
  pinned?: Sample;
}

export const NO_SUSPICION: Suspicion = { mostTimed: 0 };

/** Beyond this, any load is close to a whole number of servers. */
const MOST_PINNED_SERVERS = 16;
/** A process may use this much CPU for each busy server, with its collector and I/O threads. */
export const CORES_PER_SERVER = 1.25;
const ADVICE = 'if its timer starts after the wait, set metrics.latency.measures to Auto or ServiceTime';

/**
 * Whether a pod times no more requests than it has busy cores, with most of one core busy. That is a single thread
 * timing its own work, as a queue in the timer would add to the count.
 */
export const isThreadsOwnTimer = ({ held, cores = 0 }: Usage) =>
  held < (1 + SLIGHT) * cores && 2 * cores > 1 + MARGIN && cores < CORES_PER_SERVER;

export function inspectBlock(suspicion: Suspicion, samples: Sample[]): Suspicion {
  const block = merge(samples);
  const before = suspicion.last?.pods === block.pods ? suspicion.before : suspicion.last;
  const mostTimed = Math.max(suspicion.mostTimed, block.load * timedLatency(block) * (1 - noiseOf(block)));
  const quickest = Math.min(suspicion.quickest ?? block.latency, block.latency);
  const next = { ...suspicion, mostTimed, quickest, before, last: block };
  const { pinned } = suspicion;
  if (pinned) {
    const holdsMore = occupancy(block) > (1 + MARGIN + SLIGHT) * occupancy(pinned);
    return holdsMore || HALF_AGAIN * block.latency < pinned.latency ? { ...next, pinned: undefined } : next;
  }
  const couldBePinned = before && samples.length > LOOK_SAMPLES && block.latency < HALF_AGAIN * quickest;
  return couldBePinned && isPinned(samples, before, mostTimed) ? { ...next, pinned: block } : next;
}

/**
 * Detects saturation behind a timer that misses the wait: a whole number of servers is always busy, latency is flat,
 * and total throughput changed when the number of pods did.
 */
function isPinned(samples: Sample[], before: Sample, fullest: number): boolean {
  const block = merge(samples);
  const busy = occupancy(block);
  const servers = Math.ceil(busy - SLIGHT);
  const isFull = busy > servers - MARGIN * Math.sqrt(servers) && fullest < (1 + SLIGHT) * servers;
  const isSteady = samples.every((each) => Math.abs(occupancy(each) / busy - 1) < noiseOf(each) / HALF_AGAIN);
  const noise = SIGMAS * Math.hypot(noiseOf(block), noiseOf(before));
  const isFlat = Math.abs(block.latency / before.latency - 1) < SLIGHT + noise;
  const followedPods =
    Math.log(block.served / before.served) * Math.sign(block.pods - before.pods) > SLIGHT + noise / 2;
  // Evenly paced traffic is steady too, so for a pool the load must have been the same at both sizes.
  const isSamePerPod = servers === 1 || Math.abs(block.load / before.load - 1) < SLIGHT + noise / 2;
  return servers <= MOST_PINNED_SERVERS && isFull && isSteady && isFlat && followedPods && isSamePerPod;
}

/** Says why the metric seems to be the other kind than the policy states, if it does. */
export function describeSuspicion(
  settings: Settings,
  suspicion: Suspicion,
  usage: Usage | undefined,
  model: PodModel,
  sample: Sample,
) {
  if (settings.measures === 'Auto') return undefined;
  const held = occupancy(sample);
  if (!settings.timesTheWait) {
    const isOverfull = held * (1 - SIGMAS * noiseOf(sample)) > (1 + WIDE_MARGIN) * model.servers;
    if (!settings.servers || !isOverfull) return undefined;
    return `A pod holds ${formatNumber(held)} requests but has ${model.servers} servers, so the metric seems to include the wait; if so, set metrics.latency.measures to ResponseTime.`;
  }
  const { pinned } = suspicion;
  if (pinned) {
    return `Throughput was pinned at ${formatRate(pinned.load)} a pod while latency stayed at ${formatSeconds(pinned.latency)}; ${ADVICE}.`;
  }
  if (!usage?.cores || model.witness || usage.cores > CORES_PER_SERVER * model.servers) return undefined;
  const { cores } = usage;
  const utilization = usage.load / capacityOf(model);
  const isBusierThanModel = cores / model.servers > utilization + MARGIN + SLIGHT;
  if (!isBusierThanModel && !(isThreadsOwnTimer(usage) && suspicion.mostTimed < 1 + SLIGHT)) return undefined;
  return `A pod uses ${formatPercent(cores)} of a core while the latency puts it at ${formatPercent(utilization)} busy; ${ADVICE}.`;
}
