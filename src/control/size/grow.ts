import { leadOf } from '../observe/cluster.ts';
import { settled } from '../overload/usual.ts';
import { formatPods, formatRate, formatSeconds } from '../wording.ts';
import { describeForesight } from './foresee.ts';
import { allowanceOf } from './hold.ts';
import { wholePods } from './need.ts';
import { type Proposal, standing } from './proposal.ts';
import type { Situation } from './situation.ts';

/** The least change in the load on a pod that shows in its latency, and so the size of a step that tests the model. */
export const PROBE_STEP = 1.15;

/** A larger size in calm times, if one is due. */
export function proposeGrowth(situation: Situation): Proposal | undefined {
  const { settings, seen, trouble, replicas, need, band, utilization, outlook, demand, foreseen, isGuess } = situation;
  const size = Math.min(need.aim, untestedLimit(situation) + outlook.stuck);
  if (replicas >= need.least || size <= replicas) return undefined;

  // The first latencies are those of the quickest requests, so growth waits for a second sample.
  if (isGuess ? !settled(trouble.usual) : seen.window.recent.length < 2) return undefined;
  const growth = { replicas: size, calledFor: need.aim };
  const needs = `needs ${formatPods(size)}${allowanceOf(situation)}`;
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
 * A model can take a slow dependency, or a late figure for CPU, for slow pods, and then ask for any number. So in calm
 * times it gets at most twice the pods that the demand has been seen to fill. Full pods and the CPU baseline go past that.
 */
export function ceilingOf(situation: Situation) {
  const { settings, knowledge, trouble, demand, outlook, foreseen, reading, replicas } = situation;
  const { objective, region } = settings.spec;
  // The demand follows a leap at once, so the load must too.
  const load = Math.max(knowledge.provenLoad ?? 0, reading.latest.load, reading.step.load);
  if (trouble.phase.name !== 'calm' || objective || region.maxUtilization || !load) return undefined;
  const rate = Math.max(demand.level, foreseen);
  const because = `a pod has served ${formatRate(load)} and the demand is ${formatRate(rate)}, so the ceiling`;
  return { size: Math.max(replicas, wholePods((2 * rate) / load) + outlook.stuck), because };
}

/** A wrong guess can ask for any number of pods. So each step is at most a third past the load on a pod as last fitted. */
function untestedLimit({ settings, knowledge, latest, isGuess, demand, foreseen, model }: Situation): number {
  const knownLoad = knowledge.fit.lastLoad || latest.load;
  if (!isGuess || model.witness || settings.spec.mode !== 'Scale' || knownLoad === 0) return Infinity;
  return wholePods((PROBE_STEP ** 2 * Math.max(demand.expected, foreseen)) / knownLoad);
}
