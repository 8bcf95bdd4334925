import { clamp } from '../../queueing/solve.ts';
import { ENOUGH_REQUESTS } from '../observe/pods.ts';
import { countingNoise, HALF_AGAIN, MARGIN, QUICKLY, ratio, SIGMAS, sum, toward } from '../statistics.ts';

/**
 * Forecasts the requests a second. Quick averages suit traffic that moves and stays, and slow ones traffic that
 * jitters round a level, so several run side by side, and each counts by how well it has been doing.
 */
export interface Forecast {
  /** The rate now: an average that is just long enough not to chase counting noise. */
  level: number;
  /** The relative error that is left in it. */
  noise: number;
  /** For each of the `MEMORIES`: the average rate, and the average of that, which lags it by the trend. */
  averages: [mean: number, lagged: number][];
  /** The seconds of traffic since the averages started. */
  age: number;
  /** The mean squared miss of each guess: every average as it is, and carried on by its trend. */
  errors: number[];
  /** The standard deviation of the forecast's own misses, as a share, and how many checks that rests on. */
  swing: number;
  checks: number;
  /** The guesses that are being checked against the traffic since. */
  check?: { guesses: number[]; expected: number; age: number; seconds: number; requests: number };
}

export interface Rate {
  rate: number;
  seconds: number;
}

export interface Horizon {
  interval: number;
  /** How long a decision takes to have its effect. */
  lead: number;
}

/** In intervals: from 10 s to 20 minutes by default. */
const MEMORIES = [2, 6, 20, 70, 240];
/** The swing of a large service's traffic, assumed until it has been measured. */
const FIRST_SWING = 0.04;
/** Traffic that strays further comes in bursts, which no headroom is worth covering. */
const LARGEST_SWING = 0.5;

/**
 * Memories, in checks of a lead and a half each. The averages are re-ranked quickly, as traffic changes character. The
 * swing is kept for longer, so that a quiet spell does not remove the headroom.
 */
const ERROR_MEMORY = 10;
const SWING_MEMORY = 90;
/** A guess's weight falls with this power of its error: one that misses by a fifth more counts half as much. */
const FAVOUR = 2;

export function startForecast(swing = FIRST_SWING): Forecast {
  return {
    level: 0,
    noise: 0,
    averages: [],
    age: 0,
    errors: MEMORIES.flatMap(() => [swing ** 2, swing ** 2]),
    swing,
    checks: ERROR_MEMORY,
  };
}

/** Starts the averages again, as the past says nothing of the present rate. */
export const restartForecast = (forecast: Forecast): Forecast => ({ ...forecast, averages: [], age: 0 });

/** The rate expected a lead from now. */
export function expectedRate(forecast: Forecast, horizon: Horizon): number {
  // An average that is already far below the traffic loses weight at once, without waiting for its next check.
  const lagOf = (now: number) =>
    Math.max(0, Math.log(forecast.level / now) - 2 * Math.hypot(forecast.swing, forecast.noise)) || 0;
  const errors = guessesOf(forecast, { ...horizon, lead: 0 }).map(
    (now, at) => (forecast.errors[at] as number) + Math.min(1, lagOf(now)) ** 2,
  );
  const least = Math.min(...errors);
  const weights = errors.map((error) => ((least + Number.EPSILON) / (error + Number.EPSILON)) ** FAVOUR);
  const weighted = guessesOf(forecast, horizon).map((guess, at) => guess * (weights[at] as number));
  return ratio(sum(weighted, Number), sum(weights, Number));
}

function guessesOf({ averages }: Forecast, { interval, lead }: Horizon): number[] {
  return averages.flatMap(([mean, lagged], at) => {
    const memory = (MEMORIES[at] as number) * interval;
    const level = Math.max(0, 2 * mean - lagged);
    // A falling trend is ignored, and a rising one may at most double the level.
    return [mean, level + clamp(((mean - lagged) * lead) / memory, 0, level)];
  });
}

export function addRate(before: Forecast, measured: Rate, horizon: Horizon): Forecast {
  const { rate, seconds } = measured;
  const forecast = hasLeapt(before, measured, horizon) ? restartForecast(before) : before;
  const age = forecast.age + seconds;
  const averages = MEMORIES.map((memory, at): [number, number] => {
    const [mean, lagged] = forecast.averages[at] ?? [rate, rate];
    const weight = seconds / (seconds + memory * horizon.interval);
    // A young average is a plain mean, with no trend yet.
    if (seconds / age > weight) return [toward(mean, rate, seconds / age), toward(mean, rate, seconds / age)];
    const next = toward(mean, rate, weight);
    return [next, toward(lagged, next, weight)];
  });
  const hasMoved = Math.abs(rate - forecast.level) > SIGMAS * countingNoise(rate * seconds) * rate;
  const level = hasMoved || age === seconds ? rate : toward(forecast.level, rate, QUICKLY);
  return checkForecast(
    { ...forecast, level, noise: countingNoise((level * seconds) / QUICKLY), averages, age },
    measured,
    horizon,
  );
}

/** A leap is a move beyond any that the traffic's swing and counting noise could give. */
function hasLeapt(forecast: Forecast, { rate, seconds }: Rate, horizon: Horizon): boolean {
  const expected = expectedRate(forecast, { ...horizon, lead: 0 });
  const chance = (SIGMAS + 1) * Math.hypot(countingNoise(Math.max(rate, expected) * seconds), forecast.swing);
  return Math.max(rate, expected) > Math.min(rate, expected) * Math.exp(MARGIN + chance);
}

/** Scores each guess against the traffic that came a lead later, and updates the swing from the miss. */
function checkForecast(forecast: Forecast, { rate, seconds }: Rate, horizon: Horizon): Forecast {
  const begin = (from: Forecast): Forecast => {
    const guessed = { guesses: guessesOf(from, horizon), expected: expectedRate(from, horizon) };
    return { ...from, check: { ...guessed, age: 0, seconds: 0, requests: 0 } };
  };
  if (!forecast.check) return begin(forecast);
  const check = { ...forecast.check, age: forecast.check.age + seconds };
  const length = HALF_AGAIN * horizon.lead;
  if (check.age > length / 2) {
    check.seconds += seconds;
    check.requests += rate * seconds;
  }
  if (check.age < length) return { ...forecast, check };
  const expected = check.expected * check.seconds;
  if (expected < ENOUGH_REQUESTS / 2) return begin(forecast);

  // Misses are capped, or one burst would add headroom for hours. A fall counts for less, as it needs no headroom.
  const surprise = MARGIN + SIGMAS * forecast.swing;
  const missOf = (guess: number) => Math.log((check.requests + 1) / (guess * check.seconds + 1));
  const errors = forecast.errors.map((error, at) => {
    const miss = clamp(missOf(check.guesses[at] as number), -2 * surprise, 2 * surprise);
    return toward(error, miss ** 2 + 1 / expected, 1 / ERROR_MEMORY);
  });
  // The queueing model already allows for Poisson noise.
  const squared = clamp(missOf(check.expected), -surprise / 2, surprise) ** 2 - 1 / expected;
  const checks = Math.min(forecast.checks + 1, SWING_MEMORY);
  const swing = Math.min(LARGEST_SWING, Math.sqrt(Math.max(0, toward(forecast.swing ** 2, squared, 1 / checks))));
  return begin({ ...forecast, errors, swing, checks });
}
