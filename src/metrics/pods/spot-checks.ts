// While a workload is read by a sample, its other pods take turns to be checked against that sample.

import { crc32 } from 'node:zlib';
import { ENOUGH_REQUESTS } from '../../control/observe/pods.ts';
import { answersOf, errorShareOf, latencyOf, SAME_FAILURES, type Totals } from '../../control/observe/totals.ts';
import type { Growth } from '../counters.ts';
import type { ServingPod } from '../source.ts';
import { spread, totalTraffic } from '../totals.ts';

/** No pod goes unread for longer. */
const LONGEST_UNREAD_SECONDS = 30;
/** A pod is unlike the sample at this many times its load or its latency. Chance alone seldom goes so far. */
const UNLIKE = { load: 1.4, latency: 3 };

type Span = Totals & { seconds: number };

const podRateOf = (span: Span) => answersOf(span) / span.pods / span.seconds;

/** Whether a pod's turn has come since the last read. Turns are spread out, so that the work is even. */
export function hasTurn({ uid }: ServingPod, read: { last: number; now: number; intervalSeconds: number }): boolean {
  // A turn can come just after a read, and then waits for the next.
  const period = LONGEST_UNREAD_SECONDS - read.intervalSeconds;
  const turnsBy = (time: number) => Math.floor(time / period + crc32(uid) / 2 ** 32);
  return period <= 0 || turnsBy(read.now) > turnsBy(read.last);
}

/** Whether a pod was far busier, slower or more faulty since it was last read than the sample's pods are now. */
export function isUnlike(pod: Growth, sample: Span): boolean {
  const expected = podRateOf(sample) * pod.seconds;
  if (answersOf(pod) > UNLIKE.load * expected + Math.sqrt(expected)) return true;
  if (answersOf(pod) < ENOUGH_REQUESTS) return false;
  return (
    latencyOf(pod) > UNLIKE.latency * latencyOf(sample) || errorShareOf(pod) > errorShareOf(sample) + SAME_FAILURES
  );
}

/** Pods that rejoin the sample count at their mean rate since they were last read, unless that would hide a rise. */
export function withRejoined(recent: Growth[], rejoined: Growth[]): Growth[] {
  if (rejoined.length === 0) return recent;
  const now = totalTraffic(recent);
  const hasRisen = podRateOf(now) > UNLIKE.load * podRateOf(totalTraffic(rejoined));
  return hasRisen ? recent : [...recent, ...rejoined.map((growth) => spread(growth, now.seconds))];
}
