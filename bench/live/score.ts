import type { Estimate } from '../../src/control/decision.ts';
import type { Outcome } from '../../src/local/load.ts';
import { type Percentiles, percentilesOf } from '../../src/local/percentiles.ts';
import { type BusySpan, utilizationBetween } from '../../test/support/busy.ts';
import type { Contender, Course, Span } from './cases.ts';
import { mean, sum } from './results.ts';

/** Busy time over less than this is mostly the luck of the arrivals. */
export const WINDOW_SECONDS = 30;

/** All that was measured of one contender on one service. */
export interface Run {
  contender: Contender;
  /** For each second. `pods` counts starting and surge pods too. */
  sizes: { replicas: number; pods: number }[];
  outcomes: Outcome[];
  /** `share` is of the busiest resource: the CPU limit, or the workers. */
  busy: BusySpan[];
  /** What the operator made of each step. */
  estimates: (Estimate & { time: number })[];
  latenessSeconds: Percentiles;
}

export interface Score {
  podSeconds: number;
  /** A failed request counts for as long as it took to fail. */
  latency: Percentiles;
  requests: number;
  failed: number;
  changes: number;
  utilization: number;
}

export function windowsOf({ from, to }: Span): Span[] {
  return Array.from({ length: Math.floor((to - from) / WINDOW_SECONDS) }, (_, index) => ({
    from: from + index * WINDOW_SECONDS,
    to: from + (index + 1) * WINDOW_SECONDS,
  }));
}

export const outcomesIn = (run: Run, { from, to }: Span) =>
  run.outcomes.filter(({ time }) => time >= from && time < to);

export function score(course: Course, run: Run, span: Span = course.scored): Score {
  const outcomes = outcomesIn(run, span);
  const sizes = run.sizes.slice(span.from, span.to);
  return {
    podSeconds: sum(sizes.map(({ pods }) => pods)),
    latency: percentilesOf(outcomes.map(({ latencySeconds }) => latencySeconds)),
    requests: outcomes.length,
    failed: outcomes.filter(({ status }) => status >= 400).length,
    changes: sizes.filter(({ replicas }, second) => replicas !== run.sizes[span.from + second - 1].replicas).length,
    utilization: utilizationBetween(run.busy, span.from, span.to),
  };
}

/** The median error of the reported utilization against the truth, over the windows. */
export function typicalError({ scored }: Course, { estimates, busy }: Run): number {
  const errors = windowsOf(scored).map(({ from, to }) => {
    const reported = estimates.filter(({ time }) => time >= from && time < to).map(({ utilization }) => utilization);
    return Math.abs(mean(reported) - utilizationBetween(busy, from, to)) || 1;
  });
  return percentilesOf(errors).p50;
}

/** The pods' mean share of their CPU limit, in the fullest minute of the steady load after its first. */
export function fullestMinute({ loads, service }: Course, { busy }: Run): number {
  const { from, to } = loads.find(({ name }) => name === 'steady');
  const ofLimit = busy.map((span) => ({ ...span, share: span.cores / service.cpu.limit }));
  const starts = windowsOf({ from: from + 60, to: to - WINDOW_SECONDS }).map((window) => window.from);
  return Math.max(...starts.map((start) => utilizationBetween(ofLimit, start, start + 60)));
}
