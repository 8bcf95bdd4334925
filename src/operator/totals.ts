// Adds up a policy's moments by the hour, and keeps two weeks of that within a set size.

import { joinPeriods, KEPT_SECONDS, type Period, packTotals, readPeriods, type Totals } from '../policy/totals.ts';
import { type Moment, periodOf } from './moment.ts';

const HOUR = 3600;
const DAY = 24 * HOUR;

/** What has been written stays packed, as an operator may hold thousands of these. */
export interface Tally {
  past: Totals;
  /** The hours since then. The last may still grow. */
  hours: Period[];
  /** Where the last period ends. */
  end: number;
}

export function openTally(stored: unknown, now: number): Tally {
  const periods = readPeriods(stored, now);
  return { past: packTotals(periods), hours: [], end: periods.at(-1)?.end ?? 0 };
}

/** Adds a moment that lasted until `now`. */
export function addMoment(before: Tally, moment: Moment, now: number): Tally {
  // After the clock is set far back, waiting for it to catch up would record nothing for as long.
  let { past, hours, end } = before.end > now + HOUR ? openTally(before.past, now) : before;
  // No second is counted twice, even where the last leader's clock was ahead.
  for (let start = Math.max(moment.time, end); start < now; start = end) {
    const hourStart = Math.floor(start / HOUR) * HOUR;
    end = Math.min(now, hourStart + HOUR);
    const [part, hour] = [periodOf(moment, start, end), hours.at(-1)];
    hours = hour && hour.start >= hourStart ? hours.with(-1, joinPeriods(hour, part)) : [...hours, part];
  }
  return { past, hours, end };
}

/** Packs the hours that are over. Doing so on the hour would have every policy do it at once. */
export function settle(tally: Tally, now: number, bytes: number): Tally {
  const { hours } = tally;
  if (hours.length < 2) return tally;
  return { ...tally, past: totalsOf({ ...tally, hours: hours.slice(0, -1) }, now, bytes), hours: hours.slice(-1) };
}

/** The totals for status, in at most `bytes`. To fit, periods are joined, which loses no part of any sum. */
export function totalsOf({ past, hours }: Tally, now: number, bytes: number): Totals {
  const periods = [...readPeriods(past, now), ...hours.filter(({ end }) => end > now - KEPT_SECONDS)];
  for (;;) {
    const totals = packTotals(periods);
    if (JSON.stringify(totals).length <= bytes || periods.length === 0) return totals;
    const pairs = periods.slice(1).map((second, at) => [periods[at] as Period, second] as const);
    const losses = pairs.map((pair) => lossInJoining(...pair, now));
    const at = losses.indexOf(Math.min(...losses));
    const pair = pairs[at];
    // One period alone can be too large only if someone else wrote it, so it is dropped.
    if (pair) periods.splice(at, 2, joinPeriods(...pair));
    else periods.pop();
  }
}

/** The cost of joining two periods: less for old ones, and more across midnight or a long gap. */
function lossInJoining(first: Period, second: Period, now: number): number {
  const isOneDay = Math.floor(first.start / DAY) === Math.floor((second.end - 1) / DAY);
  const edges = Number(!isOneDay) + Number(second.start - first.end > HOUR);
  // A period that kept growing would never expire.
  const expiring = first.start < now - KEPT_SECONDS ? 3 : 0;
  return expiring + edges + (second.end - first.start) / (Math.max(0, now - first.start) + HOUR);
}
