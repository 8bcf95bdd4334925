import { type Extremes, recordExtreme } from '../extremes.ts';
import { leadOf, WARM_UP_SECONDS } from '../observe/cluster.ts';
import type { Seen } from '../observe/observe.ts';
import { admitted } from '../observe/sample.ts';
import { type Trouble, trialOf } from '../overload/overload.ts';
import type { Settings } from '../settings.ts';
import { type Callers, trackCallers } from './callers.ts';
import { addRate, expectedRate, type Forecast, levelOf, restartForecast, startForecast } from './forecast.ts';

export interface DemandState {
  forecast: Forecast;
  callers: Callers;
  /** The highest rates of the last five minutes. */
  peaks: Extremes;
}

/** What callers want, in requests a second. */
export interface Demand {
  /** Now, and a lead from now. */
  level: number;
  expected: number;
  /** By what share the traffic strays from what is expected. */
  swing: number;
  /** The most that has been measured lately. */
  peak: number;
  /** The number of callers, where it is fixed. */
  callers?: number;
}

export function startDemand(swing?: number): DemandState {
  return { forecast: startForecast(swing), callers: { spans: [] }, peaks: [] };
}

/** Takes in a step's sample, with whatever demand overload hides behind it. */
export function trackDemand({ interval }: Settings, before: DemandState, seen: Seen, trouble: Trouble): DemandState {
  const { cluster, reading } = seen;
  const state = reading?.broken === 'gap' ? { ...before, forecast: restartForecast(before.forecast) } : before;
  const fresh = reading?.fresh;
  if (!fresh) return state;
  const callers = trackCallers(state.callers, fresh);
  const trial = trialOf(trouble);
  // While queues fill or drain, answers lag or outrun arrivals. Only a gauge shows by how much.
  const isMisleading = fresh.piledUp === undefined && (trouble.phase.name === 'draining' || trouble.isLeaping);
  if (isMisleading && state.forecast.age > 0) return { ...state, callers };

  const isHidden = trial && trial.sign !== 'slow' && trouble.phase.name === 'overloaded';
  const rate = isHidden ? trial.demand : admitted(fresh);
  return {
    callers,
    forecast: addRate(state.forecast, { rate, seconds: fresh.seconds }, { interval, lead: leadOf(cluster, interval) }),
    peaks: recordExtreme(state.peaks, { time: cluster.now, value: rate }, WARM_UP_SECONDS, Math.max),
  };
}

/** Undefined until a whole sample has been seen. */
export function demandOf({ interval }: Settings, state: DemandState, { cluster }: Seen): Demand | undefined {
  const { forecast, callers, peaks } = state;
  if (forecast.age === 0) return undefined;
  return {
    level: levelOf(forecast, interval),
    expected: expectedRate(forecast, { interval, lead: leadOf(cluster, interval) }),
    swing: forecast.swing,
    peak: peaks[0]?.value ?? 0,
    callers: callers.count,
  };
}
