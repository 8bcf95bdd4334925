import { failureShare, LOOK_SAMPLES, merge, type Sample } from '../observe/sample.ts';
import { SAME_FAILURES } from '../observe/totals.ts';
import { RECENT_SAMPLES } from '../observe/window.ts';
import { MARGIN, median, sum } from '../statistics.ts';

/**
 * Detects closed-loop traffic: a fixed number of callers who each wait for an answer, as in a load test. Slow answers
 * make them send less, so throughput understates their demand. The sign is that throughput moves while the requests in
 * the workload stay constant; with independent callers, the two move together.
 */
export interface Callers {
  /** The span that is being gathered. */
  open?: Sample;
  /** The last spans' throughput, and the requests that they held. */
  spans: { rate: number; held: number }[];
  /** The number of callers, while it seems to be fixed. */
  count?: number;
}

/** Over a span this many times the latency, the requests that straddle its ends hardly matter. */
const SPAN_LATENCIES = 20;

export function trackCallers(before: Callers, sample: Sample): Callers {
  if (sample.requests === 0 || failureShare(sample) > SAME_FAILURES) return { spans: [] };
  const open = before.open ? merge([before.open, sample]) : sample;
  if (open.seconds < SPAN_LATENCIES * open.latency) return { ...before, open };
  const held = open.served * open.latency;
  const spans = [...before.spans, { rate: open.served, held }].slice(-RECENT_SAMPLES);
  const { count } = before;
  if (count) {
    // A span or two may be off because pods came or went.
    const areStillThere = spans.slice(-LOOK_SAMPLES).some((span) => Math.abs(span.held / count - 1) < MARGIN);
    return areStillThere ? { spans, count } : { spans: [] };
  }

  const moves = spans.slice(1).map((span, at) => [span, spans[at] ?? span] as const);
  const movement = (key: 'rate' | 'held') => sum(moves, ([span, last]) => Math.log(span[key] / last[key]) ** 2);
  const isFixed = spans.length === RECENT_SAMPLES && 4 * movement('held') < movement('rate') - Number.EPSILON;
  return { spans, count: isFixed ? median(spans.map((span) => span.held)) : undefined };
}
