import { clamp } from '../../queueing/solve.ts';
import type { PodTraffic } from '../observation.ts';
import { latencyOf } from '../observe/totals.ts';
import { HALF_AGAIN, MARGIN, normalTail, sum, toward } from '../statistics.ts';

/**
 * Counts the workers behind a timer that misses the wait. Such a timer can never add up to more seconds than the workers
 * have, so busy pods pile up just at a whole number of them. Under any other timer, they scatter to both sides of it.
 */
export interface WorkerCount {
  /** For 1 worker, 2, and so on: the log odds that a pod's timer stops there. */
  odds: number[];
  /** How much pods differ in their counts and mean latencies: the two relative variances, times a pod's requests. */
  dispersion?: number;
  /** Where there are few pods, their last readings stand in for more. */
  earlier?: { pods: number; readings: Timed[] };
}

type Timed = Pick<PodTraffic, 'requests' | 'latencySeconds'>;

/** Beyond this, the whole numbers are too close together to tell from chance. */
const MOST_WORKERS = 64;
/** Enough to show where the readings centre, and how far they scatter. */
const FEWEST_READINGS = 4;
/** The log odds that settle a count either way. Thousands of readings give chance many tries. */
const VERDICT = 12;
/** How often a pod passes its true count, by ending one very long request. */
const OVERSHOOTS = 0.05;
/** Spans are timed from outside, and workers idle between requests, so the count is met only to this share. */
const BLUR = 0.012;
/** A count that is no longer borne out is dropped over this many seconds. */
const MEMORY_SECONDS = 6 * 3600;

const density = (z: number, deviation: number) => Math.exp(-(z ** 2) / 2) / (deviation * Math.sqrt(2 * Math.PI));

/** Starts from an earlier run's or release's count, which the pods need only pass to disprove. */
export function recallWorkers(workers = 0): WorkerCount {
  const length = workers <= MOST_WORKERS ? Math.floor(workers) : 0;
  return { odds: Array.from({ length }, (_, at) => (at + 1 < length ? -VERDICT : HALF_AGAIN * VERDICT)) };
}

export function countWorkers(before: WorkerCount, all: readonly PodTraffic[], seconds: number): WorkerCount {
  const pods = all
    .filter(({ requests }) => requests > 0)
    .map(({ requests, latencySeconds }) => ({ requests, latencySeconds }));
  const older = before.earlier?.pods === pods.length ? before.earlier.readings : [];
  const readings = [...older, ...pods].slice(-Math.max(FEWEST_READINGS, pods.length));
  const earlier = pods.length < FEWEST_READINGS ? { pods: pods.length, readings } : undefined;
  if (readings.length < FEWEST_READINGS) return { ...before, earlier };
  const requests = sum(readings, (each) => each.requests) / readings.length;
  const latency = sum(readings, (each) => each.latencySeconds) / readings.length / requests;
  const squares = sum(readings, (each) => (each.requests / requests - 1) ** 2 + (latencyOf(each) / latency - 1) ** 2);
  const measured = (requests * squares) / (readings.length - 1);
  const dispersion = toward(before.dispersion ?? measured, measured, MARGIN);
  const mean = (requests * latency) / seconds;
  const spread = mean * Math.sqrt(dispersion / requests);

  const logOdds = (workers: number, held: number) => {
    // Requests that straddle the ends of the span blur the count too.
    const blur = Math.hypot(BLUR * workers, (Math.sqrt(2 * workers) * latency) / seconds);
    if (spread <= blur) return held > workers + 4 * blur ? Math.log(OVERSHOOTS) : 0;
    const free = density((held - mean) / spread, spread);
    const piled = normalTail((workers - mean) / spread) * density((held - workers) / blur, blur);
    const ifStopped = normalTail((held - workers) / blur) + piled / Math.max(free, density(2, spread));
    return Math.log(OVERSHOOTS + (1 - OVERSHOOTS) * ifStopped);
  };
  const fullest = Math.max(...pods.map((pod) => pod.latencySeconds)) / seconds;
  const length = Math.max(before.odds.length, Math.min(MOST_WORKERS, Math.ceil(fullest)));
  const odds = Array.from({ length }, (_, at) => {
    const last = before.odds[at] ?? 0;
    const kept = last > 0 ? toward(last, 0, seconds / MEMORY_SECONDS) : last;
    if (at + 1 > HALF_AGAIN * fullest + 1) return kept;
    const gained = at + 1 < mean / 2 ? -VERDICT : sum(pods, (pod) => logOdds(at + 1, pod.latencySeconds / seconds));
    return clamp(kept + gained, -VERDICT, 2 * VERDICT);
  });
  return { odds, dispersion, earlier };
}

/** The fewest workers at which the pods have been seen to stop. */
export const workersOf = ({ odds }: WorkerCount) => odds.findIndex((each) => each >= VERDICT) + 1 || undefined;

export const hasPassedOne = ({ odds }: WorkerCount) => (odds[0] ?? 0) < -VERDICT / 2;
