import { ENOUGH_REQUESTS } from '../observe/pods.ts';
import { admitted, merge, noiseOf, type Sample } from '../observe/sample.ts';
import { ratio, SIGMAS } from '../statistics.ts';
import { type Evidence, type Symptoms, TRIAL_STEP } from './evidence.ts';
import { hasMoreLoad, isSlow, SLOW } from './usual.ts';

/** Over a span much shorter than the default interval, a queue's growth is lost in its chance wandering. */
const CLEAR_SECONDS = 5;

/** Finds a queue that keeps growing. The samples of a short interval are also looked at in twos, and in fours. */
export function findBacklog(evidence: Evidence): Symptoms | undefined {
  const { settings, recent } = evidence;
  let backlog = findFullBatches(recent) ?? findRisingLatency(evidence);
  for (let width = 2; !backlog && width * settings.interval <= CLEAR_SECONDS; width *= 2)
    backlog = findRisingLatency({ ...evidence, recent: mergedBy(width, recent) });
  return backlog;
}

/** The oldest samples are left out if they are too few. */
function mergedBy(width: number, samples: Sample[]): Sample[] {
  const whole = samples.slice(samples.length % width);
  return Array.from({ length: whole.length / width }, (_, at) => merge(whole.slice(at * width, (at + 1) * width)));
}

/** Gauges show a queue before any request in it has been answered. */
function findFullBatches(recent: Sample[]): Symptoms | undefined {
  const [before, last] = recent.slice(-2);
  if (!before?.fullBatch || !last?.fullBatch) return undefined;
  const latest = merge([before, last]);
  if ((latest.piledUp ?? 0) <= 0) return undefined;
  // A batch that filled all at once answers in waves, and at first not at all. Little's law gives its rate meanwhile.
  const whileFull = merge(recent.slice(recent.findLastIndex(({ fullBatch }) => !fullBatch) + 1));
  const load = Math.max(whileFull.load, ratio(last.fullBatch, whileFull.latency));
  const demand = admitted(latest);
  const peak = { ...whileFull, load, served: Math.min(demand, load * last.pods) };
  return { peak, sign: 'backlog', demand, step: TRIAL_STEP.measured };
}

/** Finds latency that keeps growing while throughput stands still. */
function findRisingLatency({ settings, recent, usual }: Evidence): Symptoms | undefined {
  const [first, middle, last] = [recent.at(-3) ?? usual, recent.at(-2), recent.at(-1)];
  if (!settings.timesTheWait || !first || !middle || !last) return undefined;
  // How far the latency of a nearly saturated queue wanders by chance.
  const chance = 2 * noiseOf(last) * (last.seconds + Math.min(first.latency, usual?.latency ?? Infinity));
  const rise = last.latency - middle.latency;
  const keptRising =
    first.latency > 0 && rise > 2 * chance && middle.latency - first.latency > Math.max(rise / 10, chance / 2);
  // A dependency that slows down also raises latency two samples running. But then throughput dips and comes back,
  // where a backlog keeps it steady.
  const isPinned = !hasMoreLoad(last, middle);
  const isLarge = last.latency > SLOW * first.latency && (!usual || isSlow(last, usual));
  if (last.requests < ENOUGH_REQUESTS / 2 || !keptRising || !isPinned || !isLarge) return undefined;

  // Each second of a full queue's answers covers only 1 − growth seconds of its arrivals, which gives their rate.
  // That estimate is capped, as its error grows with it: at ten times the answers, or twice if it rests on scrapes.
  const most = 2 * last.hiddenWait > last.latency ? 1 / 2 : 9 / 10;
  const growth = Math.min(most, (rise - chance / 2) / last.seconds);
  const arrivals = last.piledUp === undefined ? admitted(last) / (1 - growth) : admitted(last);
  // Pods that serve less than usual have slowed down, which is no sign of more demand.
  const haveSlowed = usual && last.load < (1 - SIGMAS * noiseOf(last)) * usual.load;
  const demand = haveSlowed ? Math.min(arrivals, Math.max(first.served, usual.served)) : arrivals;
  return { peak: last, sign: 'backlog', demand, step: haveSlowed ? TRIAL_STEP.guessed : TRIAL_STEP.measured };
}
