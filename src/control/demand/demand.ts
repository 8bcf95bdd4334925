import type { Learned } from '../../policy/learned.ts';
import { type Extremes, recordExtreme } from '../extremes.ts';
import { leadOf, unixTimeOf } from '../observe/cluster.ts';
import type { Seen } from '../observe/observe.ts';
import { admitted } from '../observe/sample.ts';
import type { Trouble } from '../overload/overload.ts';
import type { Settings } from '../settings.ts';
import { type Arrivals, dumpsRecur, trackArrivals } from './arrivals.ts';
import { type Callers, trackCallers } from './callers.ts';
import { addRate, expectedRate, type Forecast, startForecast } from './forecast.ts';
import { foreseenRate, NO_PATTERN, type Pattern, startPattern, trackPattern } from './pattern.ts';
import { NO_SURGES, PEAK_SECONDS, type Surges, trackSurges } from './surges.ts';

export interface DemandState extends Arrivals {
  pattern: Pattern;
  peaks: Extremes;
  surges: Surges;
  callers: Callers;
}

/** What callers want, in requests a second. */
export interface Demand {
  /** The rate now, and the rate expected a lead from now. */
  level: number;
  expected: number;
  /** The highest level of the last half hour. */
  peak?: number;
  /** Surges come more than five minutes and less than half an hour apart. */
  surgesRecur?: boolean;
  /** The number of callers, where it is fixed. */
  callers?: number;
  /** Dumps of jobs come every few minutes. */
  dumpsRecur?: boolean;
}

export function startDemand(learned?: Learned): DemandState {
  return {
    forecast: startForecast(learned?.swing),
    pattern: startPattern(learned?.pattern),
    peaks: [],
    surges: NO_SURGES,
    callers: { spans: [] },
  };
}

/** Takes in a step's sample, with whatever demand overload hides behind it. */
export function trackDemand(settings: Settings, before: DemandState, seen: Seen, trouble: Trouble): DemandState {
  const [lead, span] = [leadOf(seen.cluster, settings.interval), seen.backlog?.fresh];
  const { forecast, leap, rates, dumps } = span
    ? trackArrivals(settings, before, span, lead)
    : { ...before, forecast: followRate(before.forecast, seen, trouble, lead) };
  const pattern = settings.foresees ? followPattern(settings, before.pattern, forecast, seen) : NO_PATTERN;
  const [{ now }, { level }] = [seen.cluster, forecast];
  const peaks = recordExtreme(before.peaks, { time: now, value: level }, PEAK_SECONDS, Math.max);
  const surges = trackSurges(settings, before.surges, trouble, { level, now });
  const callers = seen.reading?.fresh ? trackCallers(before.callers, seen.reading.fresh) : before.callers;
  return { forecast, pattern, peaks, surges, callers, leap, rates, dumps };
}

function followRate(before: Forecast, { reading }: Seen, { phase }: Trouble, lead: number): Forecast {
  const forecast = reading?.broken === 'gap' ? { ...before, age: 0 } : before;
  const fresh = reading?.fresh;
  // While queues drain, the rate of answers is not the rate of arrivals. Only an in-flight gauge can correct it.
  if (!fresh || (phase.name === 'draining' && fresh.piledUp === undefined && forecast.age > 0)) return forecast;
  const isHidden = phase.name === 'overloaded' && phase.trial.sign !== 'slow';
  return addRate(forecast, isHidden ? phase.trial.demand : admitted(fresh), fresh.seconds, lead);
}

function followPattern({ interval }: Settings, pattern: Pattern, forecast: Forecast, seen: Seen): Pattern {
  const { cluster, reading, backlog, sleep, calls } = seen;
  const time = unixTimeOf(cluster);
  const isAwake = sleep.name === 'awake';
  const { rate, seconds } = isAwake ? { rate: forecast.level, seconds: (reading ?? backlog)?.fresh?.seconds } : calls;
  if (time === undefined || !seconds) return pattern;
  const lead = leadOf(cluster, interval);
  const plain = () => (isAwake ? expectedRate(forecast, lead) : rate);
  return trackPattern(pattern, { time, readyAt: time + lead, rate, seconds, plain });
}

/** The highest rate that the daily or weekly pattern foresees within the lead, or 0. */
export const foreseenOf = ({ pattern }: DemandState, { cluster }: Seen) =>
  foreseenRate(pattern, unixTimeOf(cluster) ?? Infinity);

/** Undefined until a whole sample has been seen. */
export function demandOf(settings: Settings, state: DemandState, { cluster }: Seen): Demand | undefined {
  const { forecast, peaks, callers } = state;
  if (forecast.age === 0) return undefined;
  const rates = { level: forecast.level, expected: expectedRate(forecast, leadOf(cluster, settings.interval)) };
  return {
    ...rates,
    peak: peaks[0]?.value,
    surgesRecur: state.surges.recur,
    callers: callers.count,
    dumpsRecur: dumpsRecur(settings, state, cluster.now),
  };
}
