import type { Traffic } from '../observation.ts';
import type { Settings } from '../settings.ts';
import { MARGIN, median } from '../statistics.ts';
import { answersOf } from './totals.ts';

/** On published measurements of vLLM, about this many more requests in a batch double the time of each. */
export const USUAL_BATCH = 32;

/** A few requests always wait for a batch's next iteration, so only more than that is a queue. */
const isQueue = (waiting: number, running: number) => waiting > 2 + MARGIN * running;

/**
 * The requests that a pod runs at once, if the typical pod is full and more are waiting. Gauges show that at once, where
 * latency shows it only when those requests end.
 */
export function fullBatchOf(settings: Settings, traffic: Traffic, inFlightBefore?: number): number | undefined {
  const { pods, inFlight, perPod } = traffic;
  if (inFlight === undefined) return undefined;
  if (traffic.waiting === undefined) {
    // With no gauge of waiting requests, a pod counts as full if it holds twice the usual batch and answers under half
    // of its arrivals.
    const isFilling = inFlight - (inFlightBefore ?? inFlight) > answersOf(traffic);
    return settings.batches && isFilling && inFlight / pods > 2 * USUAL_BATCH ? 2 * USUAL_BATCH : undefined;
  }
  const gauges = perPod ?? [{ inFlight: inFlight / pods, waiting: traffic.waiting / pods }];
  const waiting = median(gauges.map((pod) => pod.waiting ?? 0)) ?? 0;
  const running = median(gauges.map((pod) => (pod.inFlight ?? 0) - (pod.waiting ?? 0))) ?? 0;
  return running > 0 && isQueue(waiting, running) ? running : undefined;
}

/** The most requests that any pod is running, and whether a pod with as many has a queue. */
export function largestBatchOf({ perPod = [], waiting }: Traffic): { running: number; isFull: boolean } | undefined {
  if (waiting === undefined || perPod.length === 0) return undefined;
  const batches = perPod.map(({ inFlight = 0, waiting = 0 }) => ({ running: inFlight - waiting, waiting }));
  const largest = batches.reduce((a, b) => ((b.running - a.running || b.waiting - a.waiting) > 0 ? b : a));
  return { running: largest.running, isFull: largest.running > 0 && isQueue(largest.waiting, largest.running) };
}
