import type { Learned } from '../../policy/learned.ts';
import { STALLED_SECONDS } from '../observe/cluster.ts';
import type { Reading, Seen } from '../observe/observe.ts';
import { OUTLIER_FACTOR } from '../observe/pods.ts';
import { merge, type Sample, timedLatency } from '../observe/sample.ts';
import type { Trouble } from '../overload/overload.ts';
import { USUAL_SECONDS } from '../overload/usual.ts';
import type { Settings } from '../settings.ts';
import { HALF_AGAIN, MARGIN, SLIGHT, toward } from '../statistics.ts';
import { addSample, type Block, isComplete, isUsable } from './block.ts';
import { busiestModel, measuredModel } from './bottleneck.ts';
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
import { capacityOf, modelFrom, type PodModel, withCapacity } from './model.ts';
import { addProof, type Proof, proofFrom } from './proof.ts';
import { CORES_PER_SERVER, inspectBlock, NO_SUSPICION, type Suspicion } from './suspicion.ts';
import { trackUsage, type Usage } from './usage.ts';
import { countWorkers, recallWorkers, type WorkerCount, workersOf } from './workers.ts';

/** What is known of a pod. */
export interface Knowledge {
  fit: Fit;
  proof?: Proof;
  usage?: Usage;
  /** The cores that a pod can use. */
  usableCores?: number;
  /** A bound on them that pods have passed: it is another container's limit, or they have more threads than one. */
  falseBound?: number;
  workers: WorkerCount;
  /** Scrapes are timed, so the latency that is fitted has the wait in it wherever the timer is. */
  seesScrapes?: boolean;
  /** The most requests that a pod has run at once, and whether more were then left waiting. */
  largestBatch?: Reading['largestBatch'];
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
  const largestBatch = learned?.slots ? { running: learned.slots, isFull: true } : undefined;
  return {
    fit,
    workers: recallWorkers(learned?.workers),
    largestBatch,
    unevenness: 0,
    suspicion: NO_SUSPICION,
    block: [],
    recalledSeconds: learned?.serviceSeconds,
  };
}

/** Calm samples in; a pod's model and its proven capacity out. */
export function learn(settings: Settings, before: Knowledge, seen: Seen, trouble: Trouble): Knowledge {
  const { reading, cluster } = seen;
  let state = withoutStale(before, seen, trouble);
  if (!reading) return state;
  const fit = countServers(settings, state.fit, reading.latest);
  state = { ...state, fit, ...watchResources(settings, state, seen, reading, trouble) };
  if (reading.broken) {
    state = isUsable(state.block, !state.proof) ? study(settings, state, trouble) : { ...state, block: [] };
  }
  if (trouble.ended) return learnFromTrouble(settings, state, trouble.ended, cluster.now);
  if (!trouble.calm) return reading.fresh && !trouble.isLeaping ? { ...state, block: [] } : state;
  state = { ...state, block: addSample(state.block, trouble.calm) };
  return isComplete(settings, state.block) ? study(settings, state, trouble) : state;
}

/** Follows what is measured of a pod besides its latency. */
function watchResources(settings: Settings, before: Knowledge, seen: Seen, reading: Reading, trouble: Trouble) {
  const { step, census, usableCores = Infinity } = reading;
  const calm = trouble.calm ?? trouble.ended?.look;
  const usage = calm ? trackUsage(trouble.ended ? undefined : before.usage, calm) : before.usage;
  // A quota is exact, but a thread has helpers.
  const most = usableCores * (usableCores === seen.cluster.cpuLimit ? 1 + MARGIN : CORES_PER_SERVER);
  const falseBound =
    calm && usage && usage.seconds > calm.seconds && (usage.cores ?? 0) > most ? usableCores : before.falseBound;
  // A timer that includes the wait stops at a whole number too, if the queue has a limit. But it is not flat there.
  const isFlat = !before.usage || timedLatency(step) < (HALF_AGAIN * before.usage.held) / before.usage.load;
  const mayCount = settings.measures === 'Auto' && census && isFlat && seen.streams.latency === undefined;
  return {
    usage,
    falseBound,
    usableCores: usableCores === falseBound ? undefined : reading.usableCores,
    workers: mayCount ? countWorkers(before.workers, census.comparable, step.seconds) : before.workers,
    seesScrapes: seen.scrapes.waitSeconds !== undefined,
    largestBatch: largerBatch(before.largestBatch, reading.largestBatch),
  };
}

function largerBatch(before: Knowledge['largestBatch'], now: Knowledge['largestBatch']) {
  if (!before || !now) return before ?? now;
  const running = Math.max(before.running, now.running);
  const wasFull = (batch: typeof now) => batch.isFull && batch.running > (1 - MARGIN) * running;
  return { running, isFull: wasFull(before) || wasFull(now) };
}

/** The model of calm times: that of the busiest resource. */
export function calmModel(settings: Settings, knowledge: Knowledge, latest?: Sample): PodModel | undefined {
  const model = latencyModel(settings, knowledge, latest);
  return model && busiestModel(settings, knowledge, withinWhatWasSeen(model, knowledge));
}

/** The fitted model, or until a block has been learned, that of the latest samples. */
function latencyModel(settings: Settings, { fit, block, recalledSeconds }: Knowledge, latest?: Sample) {
  const fitted = fittedModel(settings, fit);
  if (fitted) return fitted;
  const shape = shapeOf(settings, fit);
  const sample = [merge(block), latest].find((each) => each && each.requests > 0);
  if (sample) return modelFrom(settings, shape, sample);
  return recalledSeconds === undefined ? undefined : { ...shape, serviceSeconds: recalledSeconds };
}

/** Full pods have shown their capacity. A batch's curve goes on beyond that, so it has shown its slots. */
function withinWhatWasSeen(model: PodModel, { saturation, proof, largestBatch }: Knowledge): PodModel {
  if (model.batch > 1 && largestBatch?.isFull) return { ...model, slots: largestBatch.running };
  const most = saturation ? (1 + SLIGHT) * Math.max(saturation.load, proof?.load ?? 0) : Infinity;
  if (most >= capacityOf(model)) return model;
  return model.batch > 1
    ? { ...model, slots: (model.batch * most) / (capacityOf(model) - most) }
    : withCapacity(model, most);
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
    const unseen = {
      suspicion: NO_SUSPICION,
      usage: undefined,
      falseBound: undefined,
      saturation: undefined,
      largestBatch: undefined,
    };
    return {
      ...state,
      ...unseen,
      isRecovering,
      fit,
      workers: recallWorkers(workersOf(state.workers, state.suspicion.mostTimed)),
      block: [],
    };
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
  // A flood of failures changes the mix of what succeeds, and a pinned timer shows nothing true.
  if (block.failed > block.served || state.suspicion.pinned) return { ...state, proof };
  const unevenness = toward(state.unevenness, block.unevenness, block.seconds / USUAL_SECONDS);
  return {
    ...state,
    proof,
    unevenness,
    fit: fitBlock(settings, state, state.isRecovering ? forgetServiceTime(state.fit) : state.fit, block),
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
  const saturation = sign === 'backlog' ? { load: peak.load, at: now } : state.saturation;
  // The wait for a slot is no part of a batch's curve.
  if (peak.fullBatch) return { ...state, proof, saturation };
  if (!outgrown)
    return { ...state, proof, isRecovering: true, fit: fitBlock(settings, state, forgetServiceTime(state.fit), look) };
  if (!settings.timesTheWait || (sign === 'busy' && settings.measures === 'Auto')) return { ...state, proof };
  // Refusals keep a full pod's queue short, but it is as busy as if it were long.
  const latency = Math.max(peak.latency, sign === 'slow' ? 0 : OUTLIER_FACTOR * look.latency);
  return { ...state, proof, saturation, fit: fitBlock(settings, state, state.fit, { ...peak, latency }) };
}
