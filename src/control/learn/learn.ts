import type { Learned } from '../../policy/learned.ts';
import { STALLED_SECONDS } from '../observe/cluster.ts';
import type { Seen } from '../observe/observe.ts';
import { OUTLIER_FACTOR } from '../observe/pods.ts';
import { merge, type Sample } from '../observe/sample.ts';
import type { Trouble } from '../overload/overload.ts';
import { USUAL_SECONDS } from '../overload/usual.ts';
import type { Settings } from '../settings.ts';
import { toward } from '../statistics.ts';
import { addSample, type Block, isComplete, isUsable } from './block.ts';
import { countedWorkers, measuredModel } from './bottleneck.ts';
import { addBlock, countServers, doubtShape, type Fit, forgetServiceTime, startFit } from './fit.ts';
import { capacityOf } from './model.ts';
import { addProof, type Proof, proofFrom } from './proof.ts';
import { type Resources, startResources, watchResources } from './resources.ts';
import { inspectBlock, NO_SUSPICION, type Suspicion } from './suspicion.ts';

/** What is known of a pod. */
export interface Knowledge {
  fit: Fit;
  proof?: Proof;
  resources: Resources;
  /** How much the pods' loads differ in calm times, as in a `Sample`. */
  unevenness: number;
  suspicion: Suspicion;
  /** What pods served while they had a backlog. No fit may credit them with more until that is an hour old. */
  saturation?: { load: number; at: number };
  /** Pods that became slower may recover by degrees, so latency says nothing of the shape until the cool-down ends. */
  isRecovering?: boolean;
  /** Calm samples that have not yet been learned from. */
  block: Block;
  /** The service time that an earlier run had learned, until this one has traffic of its own. */
  recalledSeconds?: number;
}

export function startLearning(settings: Settings, learned?: Learned): Knowledge {
  const fit = startFit(settings, learned);
  const blank = { unevenness: 0, suspicion: NO_SUSPICION, block: [] };
  return { ...blank, fit, resources: startResources(learned), recalledSeconds: learned?.serviceSeconds };
}

/** Calm samples in; a pod's model and its proven capacity out. */
export function learn(settings: Settings, before: Knowledge, seen: Seen, trouble: Trouble): Knowledge {
  const { reading, cluster } = seen;
  let state = withoutStale(before, seen, trouble);
  if (!reading) return state;
  const fit = countServers(settings, state.fit, reading.latest);
  state = { ...state, fit, resources: watchResources(settings, state.resources, seen, reading, trouble) };
  if (reading.broken) {
    state = isUsable(state.block, !state.proof) ? study(settings, state, trouble) : { ...state, block: [] };
  }
  if (trouble.ended) return learnFromTrouble(settings, state, trouble.ended, cluster.now);
  if (!trouble.calm) return reading.fresh && !trouble.isLeaping ? { ...state, block: [] } : state;
  state = { ...state, block: addSample(state.block, trouble.calm) };
  return isComplete(settings, state.block) ? study(settings, state, trouble) : state;
}

function fitBlock(settings: Settings, knowledge: Knowledge, fit: Fit, block: Sample): Fit {
  const measured = measuredModel(settings, knowledge);
  return addBlock(settings, fit, block, measured && capacityOf(measured));
}

/** Drops what a release or the passing of time has made doubtful. */
function withoutStale(state: Knowledge, { release, cluster }: Seen, { phase }: Trouble): Knowledge {
  const isRecovering = state.isRecovering && phase.name === 'coolDown';
  if (release.changedAt === cluster.now) {
    const fit = doubtShape(state.fit);
    const resources = startResources({ workers: countedWorkers(state) });
    return { ...state, isRecovering, fit, resources, suspicion: NO_SUSPICION, saturation: undefined, block: [] };
  }
  const hasExpired = state.saturation && cluster.now - state.saturation.at > 2 * STALLED_SECONDS;
  return { ...state, isRecovering, saturation: hasExpired ? undefined : state.saturation };
}

/** Learns from the block that has been gathered. */
function study(settings: Settings, before: Knowledge, { usual }: Trouble): Knowledge {
  const block = merge(before.block);
  if (block.requests === 0) return { ...before, block: [] };
  const state = { ...before, block: [], suspicion: inspectBlock(before.suspicion, before.block) };
  const proof = addProof(state.proof, block, usual?.latency);
  // Nothing is fitted while most requests fail, as the successes are not typical, or while the timer misses a full queue.
  if (block.failed > block.served || state.suspicion.pinned) return { ...state, proof };
  const unevenness = toward(state.unevenness, block.unevenness, block.seconds / USUAL_SECONDS);
  return {
    ...state,
    proof,
    unevenness,
    fit: fitBlock(settings, state, state.isRecovering ? forgetServiceTime(state.fit) : state.fit, block),
  };
}

/**
 * Learns from an overload that has ended. If the pods had more load than usual, they have shown their capacity. If not,
 * they have become slower, and the service time is learned again.
 */
function learnFromTrouble(
  settings: Settings,
  before: Knowledge,
  ended: NonNullable<Trouble['ended']>,
  now: number,
): Knowledge {
  const { trial, look, outgrown } = ended;
  const { peak, sign } = trial;
  const state = { ...before, block: [] };
  if (look.requests === 0 || peak.requests === 0) return state;
  // Time-outs waste work, so an overloaded pod serves less than it can. Only the calm afterwards may lower the proven
  // capacity.
  const calm = addProof(state.proof, look);
  const proof = peak.load > calm.load ? { ...proofFrom(look), load: peak.load } : calm;
  const saturation = sign === 'backlog' ? { load: peak.load, at: now } : state.saturation;
  // The wait for a slot is no part of a batch's curve.
  if (peak.fullBatch) return { ...state, proof, saturation };
  if (!outgrown)
    return { ...state, proof, isRecovering: true, fit: fitBlock(settings, state, forgetServiceTime(state.fit), look) };
  if (!settings.timesTheWait || (sign === 'busy' && settings.measures === 'Auto')) return { ...state, proof };
  // A full pod that refuses requests keeps its latency low. It is fitted with a high one, or it would look half idle.
  const latency = Math.max(peak.latency, sign === 'slow' ? 0 : OUTLIER_FACTOR * look.latency);
  return { ...state, proof, saturation, fit: fitBlock(settings, state, state.fit, { ...peak, latency }) };
}
