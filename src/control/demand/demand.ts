import type { Learned } from '../../policy/learned.ts';
import { type Extremes, extremeSince, recordExtreme } from '../extremes.ts';
import { leadOf, STALLED_SECONDS, unixTimeOf, WARM_UP_SECONDS } from '../observe/cluster.ts';
import type { Seen } from '../observe/observe.ts';
import { admitted } from '../observe/sample.ts';
import { type Trouble, trialOf } from '../overload/overload.ts';
import type { Settings } from '../settings.ts';
import { HALF_AGAIN, MARGIN } from '../statistics.ts';
import { type Callers, trackCallers } from './callers.ts';
import { addRate, expectedRate, type Forecast, restartForecast, startForecast } from './forecast.ts';
import { foreseenRate, NO_PATTERN, type Pattern, startPattern, trackPattern } from './pattern.ts';

export interface DemandState {
  forecast: Forecast;
  pattern: Pattern;
  callers: Callers;
  /** The highest rates of the last half hour. */
  peaks: Extremes;
  /** When the pods last had a backlog or failed requests. */
  overloadedAt?: number;
}

/** What callers want, in requests a second. */
export interface Demand {
  /** The rate now, and the rate expected a lead from now. */
  level: number;
  expected: number;
  /** By what share the traffic strays from what is expected. */
  swing: number;
  /** The most that has been measured in the last five minutes, and in the last half hour. */
  peak: number;
  longPeak: number;
  /** The number of callers, where it is fixed. */
  callers?: number;
}

export function startDemand(learned?: Learned): DemandState {
  return {
    forecast: startForecast(learned?.swing),
    pattern: startPattern(learned?.pattern),
    callers: { spans: [] },
    peaks: [],
  };
}

/** Takes in a step's sample, with whatever demand overload hides behind it. */
export function trackDemand(settings: Settings, before: DemandState, seen: Seen, trouble: Trouble): DemandState {
  const state = trackRate(settings, before, seen, trouble);
  return { ...state, pattern: followPattern(settings, state, seen) };
}

/** The highest rate that the daily or weekly pattern foresees within the lead, or 0. */
export const foreseenOf = ({ pattern }: DemandState, { cluster }: Seen) =>
  foreseenRate(pattern, unixTimeOf(cluster) ?? Infinity);

function followPattern({ foresees, interval }: Settings, { pattern, forecast }: DemandState, seen: Seen): Pattern {
  const { cluster, reading, sleep, calls } = seen;
  if (!foresees) return NO_PATTERN;
  const time = unixTimeOf(cluster);
  const isAwake = sleep.name === 'awake';
  const { rate, seconds } = isAwake ? { rate: forecast.level, seconds: reading?.fresh?.seconds } : calls;
  if (time === undefined || !seconds) return pattern;
  const lead = leadOf(cluster, interval);
  const plain = () => (isAwake ? expectedRate(forecast, { interval, lead }) : rate);
  return trackPattern(pattern, { time, readyAt: time + lead, rate, seconds, plain });
}

function trackRate({ interval }: Settings, before: DemandState, seen: Seen, trouble: Trouble): DemandState {
  const { cluster, reading } = seen;
  const state = reading?.broken === 'gap' ? { ...before, forecast: restartForecast(before.forecast) } : before;
  const fresh = reading?.fresh;
  if (!fresh) return state;
  const callers = trackCallers(state.callers, fresh);
  const trial = trialOf(trouble);
  // While queues fill or drain, the rate of answers is not the rate of arrivals. Only an in-flight gauge can correct
  // it.
  const isMisleading = fresh.piledUp === undefined && (trouble.phase.name === 'draining' || trouble.isLeaping);
  if (isMisleading && state.forecast.age > 0) return { ...state, callers };

  const isHidden = trial && trial.sign !== 'slow' && trouble.phase.name === 'overloaded';
  const rate = isHidden ? trial.demand : admitted(fresh);
  return {
    ...state,
    callers,
    forecast: addRate(state.forecast, { rate, seconds: fresh.seconds }, { interval, lead: leadOf(cluster, interval) }),
    peaks: recordExtreme(state.peaks, { time: cluster.now, value: rate }, STALLED_SECONDS, Math.max),
    overloadedAt: isHidden ? cluster.now : state.overloadedAt,
  };
}

/** Undefined until a whole sample has been seen. */
export function demandOf({ interval }: Settings, state: DemandState, { cluster }: Seen): Demand | undefined {
  const { forecast, callers, peaks, overloadedAt = -Infinity } = state;
  if (forecast.age === 0) return undefined;
  return {
    level: forecast.level,
    expected: expectedRate(forecast, { interval, lead: leadOf(cluster, interval) }),
    // Traffic that has just overloaded the pods may well do so again, and the measured swing is slow to reflect that.
    swing:
      cluster.now - overloadedAt < STALLED_SECONDS ? Math.max(forecast.swing, MARGIN / HALF_AGAIN) : forecast.swing,
    peak: extremeSince(peaks, cluster.now - WARM_UP_SECONDS) ?? 0,
    longPeak: peaks[0]?.value ?? 0,
    callers: callers.count,
  };
}
