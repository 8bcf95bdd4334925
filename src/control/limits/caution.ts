// The model may be wrong. These limits keep its mistakes small.

import { SETTLING_STEPS } from '../settings.ts';
import { PROBE_STEP, wholePods } from '../size/need.ts';
import { atLeast, atMost, type Limit } from '../size/resolve.ts';
import type { Situation } from '../size/situation.ts';

/** With no headroom, or where new pods start cold, a size stands for as long as it will do. */
export function restInRegion({ replicas, need }: Situation): Limit[] {
  if (replicas === need.aim || replicas < need.least || replicas > need.most) return [];
  return [(need.aim > replicas ? atMost : atLeast)(replicas, { rule: 'Region' })];
}

/**
 * A model can take a slow dependency, or a late figure for CPU, for slow pods, and then ask for any number. So in calm
 * times it gets at most twice the pods that the demand has been seen to fill. A trial and the baseline go past that.
 */
export function ceilingOf(situation: Situation): Limit[] {
  const { settings, knowledge, trouble, demand, outlook, foreseen, reading, replicas } = situation;
  const { objective, region } = settings.spec;
  // The demand follows a leap at once, so the load must too.
  const load = Math.max(knowledge.proven?.load ?? 0, reading.latest.load, reading.step.load);
  if (trouble.phase.name !== 'calm' || objective?.latency || region.maxUtilization || !load) return [];
  const rate = Math.max(demand.level, foreseen);
  return [atMost(Math.max(replicas, wholePods((2 * rate) / load) + outlook.stuck), { rule: 'Ceiling', load, rate })];
}

/** None of these floors is over the present size. */
export function limitsOnShrinking(situation: Situation): Limit[] {
  const { settings, replicas } = situation;
  const peak = peakFloor(situation);
  const step = atLeast(Math.min(replicas, carefulSize(situation)), { rule: 'CarefulStep' });
  return settings.spec.mode === 'Scale' ? [peak, { ...step, isPassing: true }] : [peak];
}

/**
 * Room for the last half hour's peak, where pods that go could not be back in time: surges recur, or callers may keep
 * their connections. As the second is only presumed, it counts a peak of at most half again.
 */
function peakFloor({ settings, seen, reading, demand, band, replicas }: Situation): Limit {
  const { level, peak = 0, surgesRecur = false } = demand;
  const recurs = surgesRecur && settings.looksAhead && !settings.spec.behavior;
  const forConnections = reading.census && !seen.addedPodsServe ? Math.min(peak, 1.5 * level) : 0;
  const rate = recurs ? peak : forConnections;
  const pods = rate && wholePods(rate / band.capacity / ((band.aim + band.region.q) / 2));
  return atLeast(Math.min(replicas, pods), { rule: 'HalfHourPeak', recurs });
}

/** The smallest size for one step down, chosen so that an error in the model cannot overload the pods. */
function carefulSize(situation: Situation): number {
  const { settings, seen, trouble, knowledge, reading, replicas, model, outlook, latest, band, isGuess } = situation;
  const samples = seen.window.recent.length;
  const isBlockOpen = isGuess && !model.witness && knowledge.block.length >= samples;
  if (samples < (isBlockOpen ? SETTLING_STEPS : 2) || latest.requests === 0) return replicas;

  // One step loads each pod only so far beyond what it has lately carried.
  const hasStreams = seen.streams.others !== undefined;
  const testedLoad = (isGuess || hasStreams ? PROBE_STEP : 2) * Math.max(trouble.usual?.load ?? 0, latest.load);
  // This load is safe under any model: a pod has at least one server, and a request holds it no longer than its latency.
  // Requests that were taken for streams may hold servers after all.
  const certainLoad = hasStreams ? 0 : (band.aim * (settings.servers ?? 1)) / latest.latency;
  const byLoad = Math.min(replicas - 1, wholePods(outlook.level / Math.max(testedLoad, certainLoad)));
  // A pod that could not be read may be saturated.
  const byRegion = wholePods(outlook.level / band.capacity / band.region.q + (1 - reading.coverage) * replicas);
  // Pods that are only presumed idle go by halves, so that a mistake shows as load on the others.
  const byPresumption = seen.unread.idle > 0 ? seen.cluster.ready - Math.ceil(seen.unread.idle / 2) : 0;
  return Math.max(byLoad, byRegion, byPresumption);
}
