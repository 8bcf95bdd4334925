import { clamp } from '../../queueing/solve.ts';
import { capacityOf } from '../learn/model.ts';
import { CORES_PER_SERVER } from '../learn/suspicion.ts';
import { SETTLING_STEPS } from '../settings.ts';
import { HALF_AGAIN, WIDE_MARGIN } from '../statistics.ts';
import { formatPods, formatRate } from '../wording.ts';
import { highestAim } from './band.ts';
import { PROBE_STEP } from './grow.ts';
import { wholePods } from './need.ts';
import { doubtAbout, lastingNeed, type Patience } from './patience.ts';
import { type Proposal, standing } from './proposal.ts';
import type { Situation } from './situation.ts';

/** A smaller size, or what forbids one. Undefined when none is due. */
export function proposeShrinking(situation: Situation, patience: Patience): Proposal | undefined {
  const { settings, seen, trouble, replicas, need, latest, suspicion, utilization, band } = situation;
  const futile = trouble.phase.name === 'futile' ? trouble.phase : undefined;
  const floor = futile?.replicas ?? 0;
  const needed = Math.max(floor, need.aim);
  if (needed >= replicas) return undefined;
  if (suspicion) return { replicas, reason: 'MeasuresSuspect', message: suspicion };
  // With no answers the pods may be hung and not idle. `proposeForIdle` decides that case.
  if (latest.requests === 0) return undefined;
  const doubt = doubtAbout(situation);
  if (doubt) return { replicas, ...doubt };
  if (futile?.since === seen.cluster.now) {
    const message = `Adding pods did not help, so ${formatPods(replicas - needed)} can go.`;
    return { replicas: needed, reason: 'SlowDependency', message };
  }

  const lasting = Math.max(floor, lastingNeed(patience, situation));
  if (lasting >= replicas) return undefined;
  const wanted = Math.max(lasting, sizeToComeBackTo(situation));
  if (wanted >= replicas) {
    const message = `${standing(situation)}; room for the last half hour's peak stays until added pods have been seen to get traffic.`;
    return { replicas, reason: 'Headroom', message };
  }
  const size = settings.spec.mode === 'Scale' ? Math.max(wanted, carefulSize(situation)) : wanted;
  if (size >= replicas) {
    const message = `${standing(situation)}; the model allows ${formatPods(wanted)}, once the readings bear it out.`;
    return { replicas, calledFor: wanted, reason: 'Settling', message };
  }
  if (size > wanted) {
    const message = `${standing(situation)}; the model allows ${formatPods(wanted)}, and ${size} will test it.`;
    return { replicas: size, calledFor: wanted, reason: 'Probing', message };
  }
  const message = `${standing(situation)}, and ${formatPods(size)} can carry ${formatRate(need.plannedRate)}.`;
  return { replicas: size, reason: utilization < band.region.p ? 'BelowRegion' : 'SparePods', message };
}

/**
 * Where callers keep their connections, added pods get no traffic, so shrinking cannot be undone. Until added pods are
 * seen to get some, room is kept for the last half hour's peak, up to 50% over the present demand.
 */
function sizeToComeBackTo({ seen, reading, knowledge, demand, model, band, outlook, latest }: Situation): number {
  if (!reading.census || seen.newPods.getTraffic) return 0;
  const tested = outlook.certainty === 1 ? Infinity : PROBE_STEP * Math.max(knowledge.proof?.load ?? 0, latest.load);
  // As for any aim, the peak is to be nearer the knee than Q.
  const modelled = highestAim(band.region) * capacityOf(model);
  // Idle pods never show what they can carry, so they are credited with at least two thirds of what the model says.
  const mostLoad = clamp(tested, modelled / HALF_AGAIN, modelled);
  return wholePods(Math.min(demand.longPeak, HALF_AGAIN * demand.level) / mostLoad);
}

/** The smallest size for one step down, chosen so that an error in the model cannot overload the pods. */
function carefulSize(situation: Situation): number {
  const { settings, seen, knowledge, reading, replicas, model, outlook, latest, band, spare } = situation;
  const { proof, resources, block } = knowledge;
  const { level } = outlook;
  const samples = seen.window.recent.length;
  const awaitsLesson = settings.learnsServers && block.length >= samples;
  if (samples < (awaitsLesson ? SETTLING_STEPS : 2)) return replicas;

  // One step loads each pod only so far beyond what it has been seen to carry.
  const step = !settings.learnsServers ? 2 : outlook.certainty === 1 ? HALF_AGAIN : PROBE_STEP;
  // This load is safe under any model: a pod has at least one server, and a request holds it no longer than its latency.
  const certainLoad = ((1 - WIDE_MARGIN) * (settings.servers ?? 1)) / latest.latency;
  const mostLoad = Math.max(certainLoad, step * Math.max(proof?.load ?? 0, latest.load));
  const byLoad = Math.min(replicas - 1, wholePods((level * (1 + outlook.swing)) / mostLoad));

  const coresPerServer = (resources.usage?.cores ?? 0) / model.servers;
  const busyByCpu =
    coresPerServer <= CORES_PER_SERVER && model.batch === 1 && model.delayRatio === 0
      ? coresPerServer * latest.pods
      : 0;
  const busyPods = Math.max(busyByCpu, level / capacityOf(model));
  // A pod that could not be read may be full.
  const byRegion = wholePods(busyPods / band.region.q + (1 - reading.coverage) * replicas) + spare;
  // Pods that are only presumed idle go by halves, so that a mistake shows as load on the others.
  const byPresumption = seen.unread.idle > 0 ? seen.cluster.ready - Math.ceil(seen.unread.idle / 2) : 0;
  return Math.max(byLoad, byRegion, byPresumption);
}
