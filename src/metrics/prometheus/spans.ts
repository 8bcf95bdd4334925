import { type Growth, growthBetween } from '../counters.ts';
import type { ReadPlan } from '../read-plan.ts';
import type { Stream } from './streams.ts';

/** A span stops waiting for a pod once another has been scraped more often than this. */
const SCRAPES_TO_WAIT = 2;
/** Series that have been gone for this many spans have ended, as at a restart, and would start again from zero. */
const SPANS_TO_RETURN = 20;

interface Track {
  baseline: Stream;
  /** The same copy now. */
  latest: Stream;
  copies: Stream[];
  /** The newest sample of any copy, and how often that has moved on in this span. */
  newest: number;
  scrapes: number;
  /** It appeared during the span, so the span does not wait for it. */
  joined: boolean;
  /** How many series the copy had at the ends of the last spans. */
  extents: number[];
}

export interface Span {
  /** By pod. */
  measured: Map<string, Growth>;
  silent: Map<string, Growth>;
}

/**
 * Cuts counters that Prometheus scrapes at its own pace into spans that never overlap. It follows one copy of each
 * pod, and ends a span when every pod has a newer sample.
 */
export class SpanCutter {
  readonly #plan: ReadPlan;
  #tracks = new Map<string, Track>();

  constructor(plan: ReadPlan) {
    this.#plan = plan;
  }

  /** Takes each pod's copies, and gives the span that they complete, if any. */
  advance(pods: ReadonlyMap<string, Stream[]>): Span | undefined {
    const underWay = this.#tracks.size > 0;
    this.#tracks = new Map([...pods].map(([pod, copies]) => [pod, follow(this.#tracks.get(pod), copies, underWay)]));
    const tracks = [...this.#tracks.values()];
    const complete = tracks.some(hasMoved) && tracks.every((track) => track.joined || hasMoved(track));
    const overdue = tracks.some(({ scrapes, copies }) => scrapes > SCRAPES_TO_WAIT * copies.length);
    if (!complete && !overdue) return undefined;

    const span: Span = { measured: new Map(), silent: new Map() };
    for (const [pod, track] of this.#tracks) {
      const { baseline, latest, copies, extents } = track;
      const growth = isOfSameSeries(track) ? growthBetween(baseline, latest, this.#plan) : undefined;
      if (growth && latest.presence === 'measured') span.measured.set(pod, growth);
      else if (growth) span.silent.set(pod, growth);
      const next = startTrack(hasMoved(track) ? latest : freshest(copies), copies, false);
      this.#tracks.set(pod, { ...next, extents: [...extents, ...next.extents].slice(-SPANS_TO_RETURN) });
    }
    return span;
  }

  reset(): void {
    this.#tracks.clear();
  }
}

const extentOf = ({ size, series }: Stream) => size + series.size;

/**
 * A sum over series reads too low when one of them ends, and jumps when that one comes back. So a new series is counted
 * from zero only if the copy already had series, and has lost none lately.
 */
function isOfSameSeries({ baseline, latest, extents }: Track): boolean {
  if (latest.size < baseline.size || [...baseline.series.keys()].some((id) => !latest.series.has(id))) return false;
  return extentOf(latest) === extentOf(baseline) || (baseline.size > 0 && extentOf(baseline) >= Math.max(...extents));
}

const hasMoved = ({ baseline, latest }: Track) => latest.time > baseline.time;
const freshest = (copies: Stream[]) => copies.reduce((best, copy) => (copy.time > best.time ? copy : best));
const requestsIn = ({ series }: Stream) => [...series.values()].reduce((total, { count }) => total + count, 0);
const busiest = (copies: Stream[]) =>
  copies.reduce((best, copy) => (requestsIn(copy) > requestsIn(best) ? copy : best));

function startTrack(baseline: Stream, copies: Stream[], joined: boolean): Track {
  return {
    baseline,
    latest: baseline,
    copies,
    newest: freshest(copies).time,
    scrapes: 0,
    joined,
    extents: [extentOf(baseline)],
  };
}

function follow(track: Track | undefined, copies: Stream[], underWay: boolean): Track {
  const latest = copies.find(({ id }) => id === track?.baseline.id);
  if (!track || !latest || latest.time < track.baseline.time) return startTrack(busiest(copies), copies, underWay);
  const newest = freshest(copies).time;
  return { ...track, latest, copies, newest, scrapes: track.scrapes + (newest > track.newest ? 1 : 0) };
}
