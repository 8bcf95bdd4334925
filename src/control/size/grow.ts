import { confidenceIn } from '../learn/bottleneck.ts';
import { sensitivity } from '../learn/model.ts';
import { leadOf } from '../observe/cluster.ts';
import { LOOK_SAMPLES } from '../observe/observe.ts';
import { occupancy } from '../observe/sample.ts';
import { settled } from '../overload/usual.ts';
import { SETTLING_STEPS } from '../settings.ts';
import { HALF_AGAIN, MARGIN, WIDE_MARGIN } from '../statistics.ts';
import { formatPercent, formatPods, formatRate, formatSeconds } from '../wording.ts';
import { describeForesight } from './foresee.ts';
import { proposeWaiting } from './hold.ts';
import { leastChange, wholePods } from './need.ts';
import { type Proposal, standing } from './proposal.ts';
import { CONFIDENT, type Situation } from './situation.ts';

/** The least change in the load on a pod that shows in its latency, and so the size of a step that tests the model. */
export const PROBE_STEP = 1.15;
/** After this many blocks at one size, more of them teach the fit nothing new. */
const LESSON_BLOCKS = 10;
/** A probe costs pods, so it comes once an hour by default. */
const INTERVALS_BETWEEN_PROBES = 720;

/** A larger size in calm times, if one is due. */
export function proposeGrowth(situation: Situation): Proposal | undefined {
  const { settings, seen, trouble, replicas, spare, need, band, utilization, outlook, demand, foreseen } = situation;
  const step = settings.spec.region.headroom === 'Auto' ? leastChange(outlook.swing) : 0;
  const calledFor = Math.max(need.aim, Math.floor(replicas * (1 + step)));
  const size = Math.min(calledFor, untestedLimit(situation) + spare);
  if (replicas >= need.least || size <= replicas) return proposeUnpinning(situation);

  // Growth waits for a second sample. While the model is a guess it also waits for slow requests to end, as the first
  // latencies are those of the quickest.
  const usual = outlook.certainty === 1 ? trouble.usual : settled(trouble.usual);
  if (!usual || usual.seconds <= settings.interval) return proposeWaiting(situation);
  const growth = { replicas: size, calledFor };
  const needs = `needs ${formatPods(size)}${situation.allowance}`;
  if (utilization > band.region.q) {
    const message = `${standing(situation)}, and ${formatRate(outlook.level)} ${needs}.`;
    return { ...growth, reason: 'AboveRegion', message };
  }
  if (foreseen > demand.expected) return { ...growth, reason: 'Forecast', message: describeForesight(situation, size) };
  const lead = formatSeconds(leadOf(seen.cluster, settings.interval));
  const message = `${standing(situation)}, but keeping waits short at up to ${formatRate(need.plannedRate)} within ${lead} ${needs}.`;
  return { ...growth, reason: 'LoadRising', message };
}

/**
 * Caps growth while the shape is uncertain, as a wrong one can ask for any number of pods. The cap is a third over the
 * size that keeps the load on a pod as last fitted, and moves once the new size has been fitted.
 */
function untestedLimit({ settings, knowledge, latest, outlook, demand, foreseen, model }: Situation): number {
  const knownLoad = knowledge.fit.lastLoad || latest.load;
  if (outlook.certainty === 1 || model.witness || settings.spec.mode !== 'Scale' || knownLoad === 0)
    return Number.POSITIVE_INFINITY;
  return wholePods((PROBE_STEP ** 2 * Math.max(demand.expected, foreseen)) / knownLoad);
}

/** Pods whose throughput is pinned are saturated, whatever their latency says. */
function proposeUnpinning({ seen, knowledge, replicas, latest, suspicion }: Situation): Proposal | undefined {
  const { pinned } = knowledge.suspicion;
  if (!pinned || !suspicion || replicas !== latest.pods || seen.window.recent.length < LOOK_SAMPLES) return undefined;
  if (occupancy(latest) <= (1 - MARGIN) * occupancy(pinned)) return undefined;
  return { replicas: Math.ceil((1 + WIDE_MARGIN) * replicas), reason: 'MeasuresSuspect', message: suspicion };
}

/**
 * Under perfectly even load nothing tells waiting from service. Adding a few pods does, at no risk:
 * latency falls only if requests were waiting.
 */
export function proposeProbe(situation: Situation, probedAt = -Infinity): Proposal | undefined {
  const { settings, seen, trouble, knowledge, replicas, model, latest, need } = situation;
  const { interval, spec } = settings;
  const { now, resizedAt } = seen.cluster;
  const [confidence, { blocks }] = [confidenceIn(model, knowledge), knowledge.fit];
  const isLearning = settings.learnsServers && !model.witness && confidence < CONFIDENT && blocks > LESSON_BLOCKS / 2;
  const mayAct = spec.mode === 'Scale' && spec.region.headroom === 'Auto' && replicas < spec.maxReplicas;
  const isQuiet =
    replicas === latest.pods &&
    trouble.phase.name === 'calm' &&
    now - resizedAt > LESSON_BLOCKS * SETTLING_STEPS * interval;
  const isDue = now - probedAt > INTERVALS_BETWEEN_PROBES * interval;
  const couldSave = replicas > spec.minReplicas && PROBE_STEP * need.aim >= replicas;
  if (!isLearning || !mayAct || !isQuiet || !isDue || !couldSave) return undefined;
  if (situation.suspicion || sensitivity(settings, model, latest) < HALF_AGAIN) return undefined;
  const size = Math.min(spec.maxReplicas, Math.ceil(PROBE_STEP * replicas));
  const message = `${standing(situation)}, but that is only ${formatPercent(confidence)} sure; ${size} pods will show how much of ${formatSeconds(latest.latency)} is waiting.`;
  return { replicas: size, reason: 'Probing', message };
}
