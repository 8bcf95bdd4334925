import { clamp } from '../../queueing/solve.ts';
import type { Demand } from '../demand/demand.ts';
import { calmModel, confidenceIn } from '../learn/bottleneck.ts';
import type { Knowledge } from '../learn/learn.ts';
import { capacityOf, delayOf, modelFrom, type PodModel, withCapacity } from '../learn/model.ts';
import { describeSuspicion } from '../learn/suspicion.ts';
import type { Reading, Seen } from '../observe/observe.ts';
import { noiseOf, type Sample } from '../observe/sample.ts';
import { type Trouble, trialOf } from '../overload/overload.ts';
import type { Trial } from '../overload/trial.ts';
import type { Settings } from '../settings.ts';
import { HALF_AGAIN, MARGIN, SLIGHT } from '../statistics.ts';
import { type Allowed, withAllowances } from './allowances.ts';
import { type Band, bandOf } from './band.ts';
import { needOf, type Outlook } from './need.ts';

/** What the stages above have found. */
export interface Findings {
  settings: Settings;
  seen: Seen;
  trouble: Trouble;
  knowledge: Knowledge;
  demand: Demand | undefined;
  /** The requests a second that the daily or weekly pattern expects within the lead, or 0. */
  foreseen: number;
}

/** What is known at a step that has a model and traffic: all that a size is chosen from. */
export interface Situation extends Findings, Allowed {
  demand: Demand;
  reading: Reading;
  replicas: number;
  /** The last few samples. */
  latest: Sample;
  trial: Trial | undefined;
  outlook: Outlook;
  /** The model to size by, and that of calm times, which differs during a trial. */
  model: PodModel;
  calm: PodModel;
  band: Band;
  utilization: number;
  suspicion: string | undefined;
}

/** From this confidence, the fitted shape is taken as known; at half of it, as a mere guess. */
export const CONFIDENT = 0.85;

export function assess(findings: Findings): Situation | undefined {
  const { settings, seen, trouble, knowledge, demand } = findings;
  const { reading, cluster } = seen;
  const fitted = reading && calmModel(settings, knowledge, reading.latest);
  if (!reading || !fitted || !demand) return undefined;
  const { latest } = reading;
  const { phase, usual } = trouble;
  const trial = trialOf(trouble);
  // A dependency that slowed by degrees has already inflated the fit, so the model is rebuilt from the earlier latency.
  const calm =
    phase.name === 'futile' && phase.delaySeconds > 0 && usual && fitted.witness !== 'CPU'
      ? modelFrom(settings, fitted, { ...usual, pods: latest.pods })
      : fitted;
  const model = trial ? troubledModel(settings, calm, trial) : calm;
  const band = bandOf(settings, model, latest.pods);
  const outlook = outlookOf(findings, withForeseen(findings, demand), calm);
  const load = {
    expected: outlook.expected,
    capacity: capacityOf(model),
    cpuPods: outlook.expected * limitSeconds(knowledge, cluster.cpuLimit),
  };
  const isMeasurable = !trial && !model.witness && phase.name !== 'futile' && noiseOf(latest) < MARGIN / HALF_AGAIN;
  return {
    ...findings,
    demand,
    reading,
    replicas: cluster.replicas,
    latest,
    trial,
    outlook,
    model,
    calm,
    band,
    utilization: isMeasurable
      ? latest.load / capacityOf(modelFrom(settings, model, latest))
      : demand.level / latest.pods / capacityOf(model),
    ...withAllowances(needOf(settings, model, band, outlook), seen, trouble, load),
    suspicion: describeSuspicion(settings, knowledge.suspicion, knowledge.resources.usage, model, latest),
  };
}

/** The seconds of a pod's whole CPU limit that a request takes; 0 where the limit is not what bounds it. */
function limitSeconds({ resources: { usage, usableCores } }: Knowledge, cpuLimit: number | undefined): number {
  return usage?.cores && cpuLimit && usableCores === cpuLimit ? usage.cores / cpuLimit / usage.load : 0;
}

/** The model that explains a trial's peak as queueing. */
function troubledModel(settings: Settings, calm: PodModel, { peak, sign }: Trial): PodModel {
  // Time-outs waste work, so what failing pods serve says little of what they can.
  if (peak.requests === 0 || (sign === 'failures' && peak.load < capacityOf(calm) / 2)) return calm;
  if (sign !== 'slow') return withCapacity({ ...calm, slots: undefined }, peak.load);
  return { ...calm, serviceSeconds: Math.max(modelFrom(settings, calm, peak).serviceSeconds, calm.serviceSeconds) };
}

/** Adds a foreseen rise to the demand. With no headroom only `level` is sized for, so it goes there. */
function withForeseen({ settings, foreseen }: Findings, demand: Demand): Demand {
  const key = settings.spec.region.headroom === 'None' ? 'level' : 'expected';
  return foreseen > demand[key] ? { ...demand, [key]: foreseen } : demand;
}

export function outlookOf(
  { settings, knowledge }: Findings,
  demand: Omit<Demand, 'peak' | 'longPeak'>,
  calm: PodModel,
): Outlook {
  const { fit, unevenness, suspicion } = knowledge;
  // Fixed callers would send this much if they never had to wait.
  const unhindered =
    (demand.callers ?? 0) / Math.min(calm.serviceSeconds + delayOf(calm), suspicion.quickest ?? Infinity);
  // Until a few blocks of traffic have been fitted, the confidence reflects only the starting guess.
  const confidence = Math.min(confidenceIn(calm, knowledge), fit.recalled ? 1 : fit.blocks / 4);
  return {
    level: Math.max(demand.level, unhindered),
    expected: Math.max(demand.expected, unhindered),
    // Fixed callers want the same at all times, however much their throughput has moved.
    swing: demand.callers ? Math.min(demand.swing, SLIGHT) : demand.swing,
    doubt: Math.sqrt((calm.witness ? 0 : fit.shortfall ** 2) + clamp(unevenness, 0, MARGIN ** 2)),
    certainty: settings.learnsServers ? clamp((2 * confidence) / CONFIDENT - 1, 0, 1) : 1,
  };
}
