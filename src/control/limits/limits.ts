import { type Extremes, recordExtreme } from '../extremes.ts';
import type { Observation } from '../observation.ts';
import { amountOr } from '../observe/check.ts';
import { modelHolds, passingHolds, trafficHolds } from '../size/holds.ts';
import { atLeast, atMost, type Limit, type Resolution, resolve, type Want } from '../size/resolve.ts';
import type { Findings, Situation } from '../size/situation.ts';
import {
  applyBehavior,
  type BehaviorHistory,
  NO_HISTORY,
  recordChange,
  recordHold,
  recordRecommendation,
} from './behavior.ts';
import { boundsOf } from './bounds.ts';
import { ceilingOf, limitsOnShrinking, restInRegion } from './caution.ts';
import { baselineFloors, borrowingFloor, failuresFloor, forecastFloor, rolloutFloor, trackSlowdown } from './floors.ts';
import { hpaPace, stabilizationFloor, trackNeeds } from './stabilization.ts';
import { lastWishCeiling, theirBrakes } from './through.ts';
import { busyFloor, partitionsCeiling, retryCeiling } from './workers.ts';

export interface LimitState {
  /** The sizes that were lately needed. */
  needs: Extremes;
  /** The smallest sizes within an HPA's last period. */
  sizes: Extremes;
  /** When the pods last slowed down, and more of them helped. */
  slowedAt?: number;
  history: BehaviorHistory;
  /** The size last allowed, by which this policy's own changes are told from other people's. */
  allowed?: number;
  /** For the brakes of the autoscaler that the policy works through, which hold schedules back too. */
  theirHistory?: BehaviorHistory;
}

const HPA_PERIOD_SECONDS = 15;

export const NO_LIMITS: LimitState = { needs: [], sizes: [], history: NO_HISTORY };

/** What the stages of limits are worked out from. */
interface Step {
  before: LimitState;
  findings: Findings;
  situation: Situation | undefined;
  told: Observation;
}

/** Resolves the wish by the step's floors and ceilings, in the order of the table in docs/controller.md. */
export function applyLimits(step: Step, want: Want): { resolution: Resolution; state: LimitState } {
  const { replicas } = step.findings.seen.cluster;
  const further = ({ limits }: Resolution, more: Limit[]) => resolve(replicas, want, [...limits, ...more]);
  const wished = resolve(replicas, want, modelLimits(step, want));
  const { limits: floors, ...promised } = promisedLimits(step, wished);
  const guarded = further(wished, [...holdsOn(step, wished), ...floors]);
  const { limits: own, history } = policyLimits(step, guarded);
  const allowed = further(guarded, own);
  const { limits: theirs, theirHistory } = theirLimits(step, allowed);
  const resolution = further(allowed, theirs);
  return { resolution, state: { ...promised, history, theirHistory, allowed: resolution.pods } };
}

/** What these leave of the wish is what the load needs. */
function modelLimits({ findings, situation }: Step, want: Want): Limit[] {
  if (!situation) return [...forecastFloor(findings, want), ...(want.source === 'model' ? retryCeiling(findings) : [])];
  return [
    ...(want.source === 'model' ? restInRegion(situation) : forecastFloor(findings, want)),
    ...ceilingOf(situation),
  ];
}

/** What forbids shrinking, or slows it. Taking back a trial's pods rests on no new data, so none of these stops it. */
function holdsOn({ findings, situation }: Step, { want, pods }: Resolution): Limit[] {
  if (want.source === 'idle') return trafficHolds(findings);
  if (want.source !== 'model' || pods >= findings.seen.cluster.replicas) return [];
  if (findings.workforce) return [...trafficHolds(findings), busyFloor(findings, findings.workforce)];
  if (!situation) return [];
  return [...modelHolds(situation), ...trafficHolds(findings), ...limitsOnShrinking(situation)];
}

function promisedLimits({ before, findings, situation, told }: Step, wished: Resolution) {
  const { behavior, baseline: ownBaseline, through } = findings.settings.spec;
  const { now, replicas } = findings.seen.cluster;
  const baseline = baselineFloors(findings);
  const failures = situation && failuresFloor(situation, before.needs[0]?.value ?? replicas);
  const needs = trackNeeds(before.needs, findings, situation, wished, Math.max(baseline.need, failures?.pods ?? 0));
  const sizes = recordExtreme(before.sizes, { time: now, value: replicas }, HPA_PERIOD_SECONDS, Math.min);
  const slowedAt = trackSlowdown(before.slowedAt, findings);

  const ofModel = [borrowingFloor(findings, slowedAt), ...(situation ? rolloutFloor(situation) : [])];
  const limits = [...(wished.want.source === 'model' ? ofModel : []), ...baseline.floors];
  // Going to zero has a window of its own, `idleAfter`.
  const staysAwake = wished.pods > 0;
  if (failures && staysAwake) limits.push(failures);
  const isPlainHpa = wished.want.source === 'baseline' && ownBaseline && !through;
  if (!behavior && isPlainHpa) limits.push(...hpaPace(needs, sizes, findings));
  else if (!behavior && staysAwake) limits.push(...stabilizationFloor(needs, findings));
  return {
    limits: [...limits, ...partitionsCeiling(findings), ...passingHolds(findings, told.doubt)],
    needs,
    sizes,
    slowedAt,
  };
}

function policyLimits(step: Step, soFar: Resolution): { limits: Limit[]; history: BehaviorHistory } {
  const { before, findings, told } = step;
  const { behavior } = findings.settings.spec;
  const { replicas } = findings.seen.cluster;
  const [least, most] = boundsOf(findings, told.through?.maxReplicas);
  const { history, move } = remember(step, before.history, soFar);
  const beforeBounds = (...limits: Limit[]) => ({
    limits: [...limits, least, most],
    history: behavior ? history : before.history,
  });
  if (replicas > most.pods) return beforeBounds(atLeast(most.pods, { rule: 'OutOfBounds' }));
  // This ceiling leaves it to the lower bound to raise the size, and so to be named for that.
  if (behavior && replicas < least.pods) return beforeBounds(atMost(replicas, { rule: 'OutOfBounds' }));
  // A percentage of no pods is none, so `behavior` could keep a workload from ever waking.
  if (!behavior || replicas === 0) return beforeBounds();
  const paced = applyBehavior(behavior, history, { ...move, isPastTolerance: soFar.want.source === 'baseline' });
  return beforeBounds(
    soFar.pods > replicas ? atMost(paced, { rule: 'ScaleUp' }) : atLeast(paced, { rule: 'ScaleDown' }),
  );
}

function theirLimits(step: Step, soFar: Resolution): { limits: Limit[]; theirHistory?: BehaviorHistory } {
  const { before, findings, situation, told } = step;
  if (!findings.settings.spec.through) return { limits: [] };
  const { replicas } = findings.seen.cluster;
  const { scaleUp, raisedTo, maxReplicas } = told.through ?? {};
  const { history, move } = remember(step, before.theirHistory ?? NO_HISTORY, soFar);
  const limits = scaleUp ? theirBrakes(scaleUp, history, move) : [];
  const lastWish = Math.max(baselineFloors(findings).need, before.allowed ?? Math.ceil(amountOr(raisedTo, 0)));
  if (lastWish < replicas && resolve(replicas, soFar.want, [...soFar.limits, ...limits]).pods <= replicas) {
    const [forecast] = forecastFloor(findings, soFar.want);
    const held = Math.max(lastWish, soFar.want.least ?? 0, forecast?.pods ?? 0);
    limits.push(lastWishCeiling(situation, held, boundsOf(findings, maxReplicas)[0].pods));
  }
  return { limits, theirHistory: scaleUp && history };
}

/** Adds this step to what a `behavior` remembers, and gives the move that it is to judge. */
function remember({ before, findings }: Step, known: BehaviorHistory, { want, limits, pods }: Resolution) {
  const { now, lastStep, change, replicas } = findings.seen.cluster;
  const lasting = resolve(
    replicas,
    want,
    limits.filter(({ isPassing }) => !isPassing),
  );
  const move = { time: now, current: replicas, wanted: pods, calledFor: lasting.pods };
  const history = change !== 0 && replicas === before.allowed ? recordChange(known, lastStep, change) : known;
  // An HPA adds nothing to its window at a step whose metric cannot be read.
  if (want.source === 'unreadable') return { history, move };
  const record = want.pods === undefined && !lasting.binding ? recordHold : recordRecommendation;
  return { history: record(history, now, lasting.pods), move };
}
