import type { Baseline } from '../baseline/baseline.ts';
import type { Demand } from '../demand/demand.ts';
import { calmModel, confidenceIn, type Knowledge } from '../learn/bottleneck.ts';
import { delayOf, modelFrom, type PodModel, withCapacity } from '../learn/model.ts';
import { type Suspect, suspectTimer } from '../learn/suspicion.ts';
import { stuckPods } from '../observe/cluster.ts';
import type { Reading, Seen } from '../observe/observe.ts';
import { type Sample, servesNone } from '../observe/sample.ts';
import { type Trouble, trialOf } from '../overload/overload.ts';
import type { Trial } from '../overload/trial.ts';
import type { Settings } from '../settings.ts';
import type { WorkerState } from '../workers/workers.ts';
import type { Workforce } from '../workers/workforce.ts';
import { type Band, bandOf } from './band.ts';
import { atKneeOf, type Need, needOf, type Outlook, wholePods } from './need.ts';

/** What the stages above have found. */
export interface Findings {
  settings: Settings;
  seen: Seen;
  trouble: Trouble;
  knowledge: Knowledge;
  workers: WorkerState;
  demand: Demand | undefined;
  /** The requests a second that the daily or weekly pattern expects within the lead, or 0. */
  foreseen: number;
  baseline: Baseline;
  /** For queue workers, in place of a `Situation`. */
  workforce?: Workforce;
}

/** What is known at a step that has a model and traffic: all that a size is chosen from. */
export interface Situation extends Findings {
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
  /** The servers in a pod are neither given nor proven. */
  isGuess: boolean;
  band: Band;
  need: Need;
  utilization: number;
  suspect: Suspect | undefined;
}

/** From this confidence, the fitted shape is taken as known. */
export const CONFIDENT = 0.85;
/** No size cures one pod's fixed share of the traffic, so pods are bought for no more skew than this. */
const MOST_SKEW = 1.5;
/** A guess at a pool's servers may be too high by this share. */
const MOST_DOUBT = 0.07;
/** Pods that are slow for longer than this hurt callers at each resize. */
const COLD_SECONDS = 60;

export function assess(findings: Findings): Situation | undefined {
  const { settings, seen, trouble, knowledge, demand } = findings;
  const { reading, cluster } = seen;
  const calm = reading && calmModel(settings, knowledge, reading.latest);
  if (!reading || !calm || !demand) return undefined;
  const [{ latest }, { fit }] = [reading, knowledge];
  const trial = trialOf(trouble);
  const model = trial ? troubledModel(settings, calm, trial) : calm;
  const outlook = outlookOf(findings, demand, calm, findings.foreseen);
  const band = bandAt(findings, model, outlook.level);
  // Until a few blocks of traffic have been fitted, the confidence reflects only the starting guess.
  const isProven =
    confidenceIn(settings, calm, knowledge) >= CONFIDENT && (fit.recalled !== undefined || fit.blocks > 3);
  return {
    ...{ ...findings, demand, reading, replicas: cluster.replicas, latest, trial, outlook, model, calm, band },
    isGuess: settings.learnsServers && !isProven,
    need: needOf(settings, band, outlook),
    utilization: demand.level / latest.pods / band.capacity,
    suspect: suspectTimer(settings, knowledge.suspicion, model, knowledge.resources.usage),
  };
}

/** The model that explains a trial's peak as queueing. */
function troubledModel(settings: Settings, calm: PodModel, { peak, sign }: Trial): PodModel {
  if (servesNone(peak)) return calm;
  if (sign !== 'slow') return withCapacity({ ...calm, slots: undefined }, peak.load);
  return { ...calm, serviceSeconds: Math.max(modelFrom(settings, calm, peak).serviceSeconds, calm.serviceSeconds) };
}

function bandAt({ settings, seen, knowledge }: Findings, model: PodModel, rate: number): Band {
  const [{ request: cores }, { cpuPerRequest: cpuSeconds }] = [seen.cpu, knowledge.resources];
  const reserved = settings.reservesCpu && cores && cpuSeconds ? { cores, cpuSeconds } : undefined;
  // A pool seldom makes anyone wait, so while its servers are a guess, it is not counted on for all that they could serve.
  const mayBeOverrated = settings.learnsServers && !model.witness && model.servers > 1;
  const trusted = mayBeOverrated ? 1 - MOST_DOUBT * (1 - knowledge.fit.confidence) : 1;
  const at = (pods: number) => bandOf(settings, model, pods, { reserved, trusted });
  const present = at(seen.reading?.latest.pods ?? seen.cluster.ready);
  // A shared queue's region moves with its size, but so slowly that one guess at the size will do.
  return settings.shared ? at(wholePods(rate / present.capacity / present.aim)) : present;
}

function outlookOf({ settings, seen, knowledge }: Findings, demand: Demand, calm: PodModel, foreseen = 0): Outlook {
  // Fixed callers would send this much if they never had to wait.
  const unhindered =
    (demand.callers ?? 0) / Math.min(calm.serviceSeconds + delayOf(calm), knowledge.suspicion.quickest ?? Infinity);
  const level = Math.max(demand.level, unhindered);
  const [expected, skew = 1] = settings.looksAhead ? [demand.expected, seen.reading?.census?.skew] : [level];
  const stuck = stuckPods(seen.cluster);
  const startCold = (seen.cluster.warmupSeconds ?? 0) > COLD_SECONDS;
  return { level, expected: Math.max(level, expected, foreseen), skew: Math.min(MOST_SKEW, skew), stuck, startCold };
}

/** The size for any rate, under the model of calm times. */
export function sizeForRate(findings: Findings, calm: PodModel, rate: number): number {
  const outlook = outlookOf(findings, { level: rate, expected: rate }, calm);
  return atKneeOf(findings.settings, bandAt(findings, calm, rate), outlook).aim;
}
