import { Random } from '../../src/queueing/random.ts';
import { clamp } from '../../src/queueing/solve.ts';
import { clairvoyant } from '../../src/simulation/autoscalers/clairvoyant.ts';
import { simulate } from '../../src/simulation/simulate.ts';
import { sliceTrace } from '../../src/simulation/trace.ts';
import { DAY, fitTrace } from '../control/cases.ts';
import { BOUNDS, knee } from '../control/contenders.ts';

const [LEARNED_DAYS, SCORED_DAYS] = [5, 2];
export const STARTUP_SECONDS = 480;

/** A week that wanders by a fifth with a memory of half an hour, and has three bursts a day at random times. */
export function patternlessWeek(seed: number) {
  const random = new Random(seed);
  const memory = Math.exp(-1 / 30);
  let [wander, burst] = [0, 0];
  const rates = Array.from({ length: 7 * 1440 }, () => {
    wander = memory * wander + Math.sqrt(1 - memory ** 2) * random.normal();
    burst = memory * burst + (random.uniform() < 3 / 1440 ? 0.5 : 0);
    return Math.exp(0.2 * wander) * (1 + burst);
  });
  return { bucketSeconds: 60, rates };
}

/** The last two days of a week, with and without the forecast, each beside the clairvoyant that is as slow. */
export function raceWeek({ trace: shape, service: quick, seed }) {
  const service = { ...quick, startupSeconds: STARTUP_SECONDS };
  const trace = fitTrace(sliceTrace(shape, 0, (LEARNED_DAYS + SCORED_DAYS) * DAY), service);
  // What has nothing to learn from the first days starts shortly before the scored ones.
  const [warmUp, skipSeconds] = [DAY / 4, LEARNED_DAYS * DAY];
  const end = sliceTrace(trace, skipSeconds - warmUp, SCORED_DAYS * DAY + warmUp);
  const summaryOf = (forecast) =>
    simulate({ trace, service, seed, skipSeconds, timelineSeconds: DAY, autoscaler: knee({ forecast }) }).summary;

  const tried = new Map();
  const seerAt = (percent: number) => {
    const autoscaler = clairvoyant(end, service, BOUNDS, percent / 100);
    if (!tried.has(percent))
      tried.set(percent, simulate({ trace: end, service, seed, skipSeconds: warmUp, autoscaler }).summary);
    return tried.get(percent);
  };
  const scored = (summary) => ({ ...summary, seerPodHours: podHoursAt(seerAt, summary.slowShare) });
  return { auto: scored(summaryOf('Auto')), none: scored(summaryOf('None')) };
}

/** Interpolates between the two whole percents of utilization whose slow shares lie either side. */
function podHoursAt(summaryAt, slowShare: number): number {
  let [low, high] = [36, 100];
  while (high - low > 1) {
    const percent = (low + high) >> 1;
    if (summaryAt(percent).slowShare <= slowShare) low = percent;
    else high = percent;
  }
  const [quick, slow] = [summaryAt(low), summaryAt(high)];
  const part = clamp((slowShare - quick.slowShare) / (slow.slowShare - quick.slowShare) || 0, 0, 1);
  return quick.podHours + part * (slow.podHours - quick.podHours);
}
