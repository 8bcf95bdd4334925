import type { Learned } from '../../policy/learned.ts';
import { STALLED_SECONDS } from '../observe/cluster.ts';
import type { Seen } from '../observe/observe.ts';
import { ENOUGH_REQUESTS } from '../observe/pods.ts';
import { failureShare, merge, noiseOf, type Sample } from '../observe/sample.ts';
import { RECENT_SAMPLES } from '../observe/window.ts';
import type { Trouble } from '../overload/overload.ts';
import { USUAL_SECONDS, type Usual } from '../overload/usual.ts';
import type { Settings } from '../settings.ts';
import { MARGIN, SIGMAS, toward } from '../statistics.ts';
import {
  addBlock,
  countServers,
  doubtShape,
  type Fit,
  fittedModel,
  forgetServiceTime,
  shapeOf,
  startFit,
} from './fit.ts';
import { modelFrom, type PodModel } from './model.ts';
import { addProof, type Proof, proofFrom } from './proof.ts';
import { inspectBlock, NO_SUSPICION, type Suspicion, trackUsage } from './suspicion.ts';

/** What is known of a pod. */
export interface Knowledge {
  fit: Fit;
  proof?: Proof;
  /** How much the pods' loads differ in calm times, as in a `Sample`. */
  unevenness: number;
  suspicion: Suspicion;
  /** What pods served while they had a backlog. No fit may credit them with more until that is an hour old. */
  saturation?: { load: number; at: number };
  /** Pods that became slower may recover by degrees, so latency says nothing of the shape until the cool-down ends. */
  isRecovering?: boolean;
  /** Calm samples that have not yet been learned from. */
  block: Sample[];
  /** The service time that an earlier run had learned, until this one has traffic of its own. */
  recalledSeconds?: number;
}

/** A block is long enough for queues to come and go, and holds enough requests for its mean to be good to a tenth. */
const BLOCK_INTERVALS = 6;
const BLOCK_REQUESTS = 100;

export function startLearning(settings: Settings, learned?: Learned): Knowledge {
  const fit = startFit(settings, learned);
  return { fit, unevenness: 0, suspicion: NO_SUSPICION, block: [], recalledSeconds: learned?.serviceSeconds };
}

/** Calm samples in; a pod's model and its proven capacity out. */
export function learn(settings: Settings, before: Knowledge, seen: Seen, trouble: Trouble): Knowledge {
  const { reading, release, cluster } = seen;
  let state = before;
  if (release.changedAt === cluster.now) {
    state = { ...state, fit: doubtShape(state.fit), suspicion: NO_SUSPICION, saturation: undefined, block: [] };
  }
  if (cluster.now - (state.saturation?.at ?? Infinity) > 2 * STALLED_SECONDS)
    state = { ...state, saturation: undefined };
  if (!reading) return state;
  const fit = countServers(settings, state.fit, reading.latest);
  const isRecovering = state.isRecovering && trouble.phase.name === 'coolDown';
  state = { ...state, fit, isRecovering, suspicion: trackUsage(state.suspicion, reading.step) };
  if (reading.broken) state = closeBlock(settings, state, trouble.usual);
  if (trouble.ended) return learnFromTrouble(settings, state, trouble.ended, cluster.now);
  if (trouble.calm) return study(settings, state, trouble.calm, trouble.usual);
  return reading.fresh && !trouble.isLeaping ? { ...state, block: [] } : state;
}

/** The model of calm times: the fitted one, or until a block has been learned, that of the latest samples. */
export function calmModel(settings: Settings, knowledge: Knowledge, latest?: Sample): PodModel | undefined {
  const { fit, block, proof, saturation, recalledSeconds } = knowledge;
  const fitted = fittedModel(settings, fit);
  const most = saturation ? (1 + MARGIN / 2) * Math.max(saturation.load, proof?.load ?? 0) : Infinity;
  if (fitted) return { ...fitted, serviceSeconds: Math.max(fitted.serviceSeconds, fitted.servers / most) };
  const shape = shapeOf(settings, fit);
  const sample = [merge(block), latest].find((each) => each && each.requests > 0);
  if (sample) return modelFrom(settings, shape, sample);
  return recalledSeconds === undefined ? undefined : { ...shape, serviceSeconds: recalledSeconds };
}

/** Gathers calm samples into blocks, and learns from each one that is complete. */
function study(settings: Settings, before: Knowledge, sample: Sample, usual?: Usual): Knowledge {
  if (hasLeapt(before.block, sample)) return { ...before, block: [] };
  const state = { ...before, block: [...before.block, sample] };
  const { seconds, latency, requests } = merge(state.block);
  // Little's law holds only over a span that is several times as long as its requests.
  const isLong = Math.round(seconds / settings.interval) >= BLOCK_INTERVALS && seconds >= 4 * latency;
  const isComplete = (isLong && requests >= BLOCK_REQUESTS) || state.block.length >= 5 * RECENT_SAMPLES;
  return isComplete ? learnFromBlock(settings, state, usual) : state;
}

/** The curve is not straight, so the mean of two different loads does not lie on it. */
function hasLeapt(block: Sample[], sample: Sample): boolean {
  if (block.length === 0) return false;
  const earlier = merge(block);
  const chance = MARGIN + (SIGMAS + 1) * Math.hypot(noiseOf(sample), noiseOf(earlier));
  return Math.abs(sample.load - earlier.load) > chance * Math.max(sample.load, earlier.load);
}

/** The traffic just before a change in size is half of the best evidence there is, so a short block will do. */
function closeBlock(settings: Settings, state: Knowledge, usual?: Usual): Knowledge {
  const { seconds, latency, requests } = merge(state.block);
  const isUsable = requests >= (state.proof ? 2 * ENOUGH_REQUESTS : 1) && seconds >= latency;
  return isUsable ? learnFromBlock(settings, state, usual) : { ...state, block: [] };
}

function learnFromBlock(settings: Settings, before: Knowledge, usual?: Usual): Knowledge {
  const block = merge(before.block);
  if (block.requests === 0) return { ...before, block: [] };
  const state = { ...before, block: [], suspicion: inspectBlock(before.suspicion, before.block) };
  const proof = addProof(state.proof, block, usual?.latency);
  // A flood of failures changes the mix of what succeeds, and a pinned timer shows nothing true.
  if (failureShare(block) > 1 / 2 || state.suspicion.pinned) return { ...state, proof };
  const unevenness = toward(state.unevenness, block.unevenness, block.seconds / USUAL_SECONDS);
  return {
    ...state,
    proof,
    unevenness,
    fit: addBlock(settings, state.isRecovering ? forgetServiceTime(state.fit) : state.fit, block),
  };
}

/** Pods that choked on more load than usual have shown their capacity. If it was no more, their service time is new. */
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
  // Time-outs waste work, so only the calm after them may lower the proof.
  const calm = addProof(state.proof, look);
  const proof = peak.load > calm.load ? { ...proofFrom(look), load: peak.load } : calm;
  if (!outgrown)
    return { ...state, proof, isRecovering: true, fit: addBlock(settings, forgetServiceTime(state.fit), look) };
  if (!settings.timesTheWait) return { ...state, proof };
  // Refusals keep a full pod's queue short, but it is as busy as if it were long.
  const latency = Math.max(peak.latency, sign === 'slow' ? 0 : 3 * look.latency);
  const saturation = sign === 'backlog' ? { load: peak.load, at: now } : state.saturation;
  return { ...state, proof, saturation, fit: addBlock(settings, state.fit, { ...peak, latency }) };
}
