// The record of a policy's resizes, or of its changes of mind while it only recommends, and what came of each.

import type { Decision } from '../control/decision.ts';
import { MARGIN } from '../control/statistics.ts';
import { formatTime } from '../control/wording.ts';
import { type Effect, MOST_RESIZES, type Resize, readResizes } from '../policy/resizes.ts';
import { hasDecided } from './moment.ts';
import type { Outcome } from './outcome.ts';

/** A wish is the size wanted in Recommend mode. It is recorded after this many steps, so that noise fills no record. */
const WISH_STEPS = 3;
/** A resize is judged once its pods have been ready for 12 steps, or for 3 if another follows or time is up. */
const SETTLED_STEPS = 12;
const FEWEST_STEPS = 3;
/** After this long, the figures no longer show what a resize did. */
const PATIENCE_SECONDS = 1800;
/** For a moment, the watch may still show the size from before the write. */
const TRAILING_SECONDS = 30;

export interface ResizeRecord {
  resizes: Resize[];
  /** The last wish that lasted, and a new one that has not yet. */
  wish?: number;
  change?: { resize: Resize; steps: number };
  /** The steps for which the last resize's pods have been ready. */
  readySteps: number;
}

export function openRecord(stored: unknown): ResizeRecord {
  const resizes = readResizes(stored);
  const last = resizes.at(-1);
  return { resizes, wish: last?.of === 'Wish' ? last.to : undefined, readySteps: 0 };
}

/** `now` is in Unix seconds. */
export function recordStep(before: ResizeRecord, outcome: Outcome, now: number): ResizeRecord {
  const { state, decision, scaled, mode } = outcome;
  if (!state || !decision) return before;
  const record = judgeLast(before, outcome, now);
  if (mode === 'Recommend') return hasDecided(decision) ? followWish(record, decision, state.replicas, now) : record;
  const { resizes, readySteps } = record;
  if (!scaled) return { resizes, readySteps };
  const resize = resizeOf(scaled, decision, now);
  // An autoscaler's minimum moves pods only where it passes the size.
  const movesPods = !state.through || scaled.to > Math.max(scaled.from, state.replicas);
  const effect = movesPods && scaled.to > 0 && resize.latency !== undefined ? 'Pending' : undefined;
  return { resizes: append(resizes, { ...resize, of: state.through && 'Minimum', effect }), readySteps: 0 };
}

function followWish(record: ResizeRecord, decision: Decision, replicas: number, now: number): ResizeRecord {
  const { resizes, readySteps, wish = replicas, change } = record;
  const to = decision.desiredReplicas;
  if (to === wish) return { resizes, readySteps, wish };
  const resize = change?.resize.to === to ? change.resize : resizeOf({ from: wish, to }, decision, now);
  const steps = (change?.steps ?? 0) + 1;
  if (steps < WISH_STEPS) return { resizes, readySteps, wish, change: { resize, steps } };
  return { resizes: append(resizes, { ...resize, of: 'Wish' }), readySteps, wish: to };
}

function append(resizes: Resize[], resize: Resize): Resize[] {
  const settled = resizes.map((old) => (old.effect === 'Pending' ? { ...old, effect: 'Overtaken' as const } : old));
  return [...settled, resize].slice(-MOST_RESIZES);
}

function resizeOf({ from, to }: Pick<Resize, 'from' | 'to'>, decision: Decision, now: number): Resize {
  const { reason, estimate, baselineOnly } = decision;
  const [rate, latency] = [round(estimate?.throughput), latencyOf(decision)];
  const utilization = round(estimate?.utilization ?? baselineOnly?.cpuUtilization, 3);
  return { time: formatTime(now), from, to, reason, rate, utilization, latency };
}

function judgeLast(record: ResizeRecord, { state, decision, scaled }: Outcome, now: number): ResizeRecord {
  const last = record.resizes.at(-1);
  if (last?.effect !== 'Pending' || !state || !decision) return record;
  const close = (effect: Effect, after?: number) => ({
    ...record,
    resizes: record.resizes.with(-1, { ...last, effect, after }),
  });
  const age = now - Date.parse(last.time) / 1000;
  const isTrailing = state.replicas === last.from && age < TRAILING_SECONDS;
  if (!last.of && state.replicas !== last.to && !isTrailing) return close('Overtaken');
  const isReady = last.to > last.from ? state.pods.length >= last.to : state.replicas === last.to;
  const readySteps = isReady ? record.readySteps + 1 : 0;
  const [after, isOverdue] = [latencyOf(decision), age > PATIENCE_SECONDS];
  if (readySteps >= (scaled || isOverdue ? FEWEST_STEPS : SETTLED_STEPS) && after !== undefined)
    return close(effectOf(last, decision, after), after);
  if (isOverdue) return close(isReady ? 'Unknown' : 'NotReady');
  return { ...record, readySteps };
}

/** Added pods helped if latency fell under no less load, or held under more. Fewer pods hurt if they end up above Q. */
function effectOf(resize: Resize, { estimate }: Decision, after: number): Effect {
  const { from, to, rate = 0, latency = 0, utilization = 0 } = resize;
  const moveOf = (then: number, now: number) => (Math.abs(now - then) > MARGIN * then ? Math.sign(now - then) : 0);
  const [load, slowness] = [moveOf(rate, estimate?.throughput ?? 0), moveOf(latency, after)];
  if (to < from) return estimate?.zone !== 'Exponential' ? 'Harmless' : load > 0 ? 'LoadMoved' : 'Hurt';
  if (load !== 0 && load === slowness) return 'LoadMoved';
  if (slowness < load) return 'Helped';
  // If the pods were under Q, latency had little room to fall, so no change is no failure.
  return slowness === 0 && utilization <= (estimate?.region.q ?? 0) ? 'AddedRoom' : 'NoHelp';
}

const latencyOf = ({ estimate }: Decision) =>
  round(estimate && estimate.responseSeconds + (estimate.hiddenWaitSeconds ?? 0));

/** To three digits, and no more than so many decimals. */
const round = (value: number | undefined, decimals = 5) =>
  value !== undefined && Number.isFinite(value) ? Number(Number(value.toPrecision(3)).toFixed(decimals)) : undefined;
