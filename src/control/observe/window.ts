import { SETTLING_STEPS, type Settings } from '../settings.ts';
import type { Cluster } from './cluster.ts';
import { ENOUGH_REQUESTS } from './pods.ts';
import { merge, type Sample, timedLatency } from './sample.ts';

/** The latest traffic, in samples that are long enough to mean something. */
export interface Window {
  /** When traffic was last read, and since when that has gone on without a gap. */
  readAt: number;
  readSince?: number;
  /** When a request was last seen. */
  busyAt: number;
  /** The latest samples at the present number of pods, oldest first. */
  recent: Sample[];
  /** The steps so far of a sample that is still too short. */
  pooled?: Sample;
  /** The ready pods and the requests in flight at the last step. */
  ready: number;
  inFlight?: number;
  /** The time after a resize in which load is still spreading over the pods, and no sample is taken. */
  blur?: { since: number; until: number };
  /** The lowest mean latency seen: an estimate of the latency with no queue. */
  quickest?: number;
}

export interface Admission {
  window: Window;
  /** A sample that this step completed. */
  fresh?: Sample;
  /** What came before does not continue into this step. */
  broken?: 'gap' | 'resize';
}

export const EMPTY_WINDOW: Window = { readAt: 0, busyAt: 0, recent: [], ready: 0 };

/** A minute by default, which is enough to judge a trial by. */
export const RECENT_SAMPLES = 12;
/** A change in the ready pods by less than this share does not interrupt sampling. */
const UNNOTICED_RESIZE = 0.02;

export function admit({ interval }: Settings, before: Window, step: Sample, cluster: Cluster): Admission {
  const { now, ready } = cluster;
  const span = Math.max(interval, step.seconds);
  const isGap = before.readSince === undefined || now - before.readAt > 2 * span + interval / 2;
  const last = isGap ? { ...EMPTY_WINDOW, ready, readSince: now - Math.min(step.seconds, interval) } : before;
  const isResized = Math.abs(ready - last.ready) > UNNOTICED_RESIZE * last.ready;
  // A scrape is itself in flight, so one request a pod shows no traffic.
  const isBusy = isGap || step.served + step.failed > 0 || (step.inFlight ?? 0) > ready;
  const quickest = step.requests > 0 ? Math.min(timedLatency(step), last.quickest ?? Infinity) : last.quickest;
  const busyAt = isBusy ? now : before.busyAt;
  const window: Window = { ...last, quickest, busyAt, readAt: now, ready, inFlight: step.inFlight };
  const broken = isGap ? 'gap' : isResized ? 'resize' : undefined;

  // After a resize, load takes about one request's time to spread. A backlog would overstate that, so it is capped.
  const requestSeconds = Math.min(step.latency, 2 * (quickest ?? 0));
  const blur = isResized ? { since: last.blur?.since ?? now, until: now + requestSeconds } : last.blur;
  // The wait has a limit, or a workload whose pods keep changing would never give a sample.
  const isBlurred = blur && now - 0.9 * step.seconds < blur.until && now - blur.since < 2 * span + requestSeconds;
  if (isBlurred && !step.fullBatch) return { window: { ...window, blur, recent: [], pooled: undefined }, broken };
  window.blur = undefined;

  const canCompare = step.inFlight !== undefined && last.inFlight !== undefined && !isResized;
  const piledUp = canCompare ? ((step.inFlight ?? 0) - (last.inFlight ?? 0)) / step.seconds : undefined;
  const pooled = merge([...(last.pooled ? [last.pooled] : []), { ...step, piledUp }]);
  if (!step.fullBatch && !isLongEnough(pooled, interval, requestSeconds))
    return { window: { ...window, pooled }, broken };
  const recent = [...last.recent, pooled].slice(-RECENT_SAMPLES);
  return { window: { ...window, recent, pooled: undefined }, fresh: pooled, broken };
}

/** A sample needs enough answers, and a span not much shorter than its requests. The wait for each is bounded. */
function isLongEnough({ seconds, served, failed }: Sample, interval: number, requestSeconds: number): boolean {
  const intervals = Math.round(seconds / interval);
  const isFull = (served + failed) * seconds >= ENOUGH_REQUESTS || intervals >= SETTLING_STEPS;
  return (isFull && seconds >= requestSeconds / 3) || intervals >= RECENT_SAMPLES;
}
