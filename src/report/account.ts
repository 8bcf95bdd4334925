// A policy's totals over a stretch of time, in hours, with what was measured apart from what was modelled.

import { ratio, sum } from '../control/statistics.ts';
import { formatTime } from '../control/wording.ts';
import { joinPeriods, type Period, type Sums } from '../policy/totals.ts';

const HOUR = 3600;
/** Status trails the operator by some minutes. A silence longer than this is a gap. */
export const SILENT_SECONDS = HOUR;

export interface Use {
  podHours: number;
  /** Of the CPU that pods request. */
  coreHours: number;
}

export interface Account {
  measured: {
    ran: Use;
    watchedSeconds: number;
    /** No operator watched, so this time is in no other figure. */
    gapSeconds: number;
    /** Of the watched time: paused or lacking data, so that the present size counts as wanted. */
    undecidedSeconds: number;
    /** The policy set the size. */
    scalingSeconds: number;
    /** It wanted more than a maximum allows. */
    atMaximumSeconds: number;
  };
  modelled: {
    wanted: Use;
    /** Absent where there was never a model, as with no latency metric. */
    aboveQSeconds?: { ran: number; wanted: number };
  };
  /** The dearest first. */
  floors: { rule: string; measured: { boundSeconds: number }; modelled: { cost: Use } }[];
}

export interface DatedAccount extends Account {
  from: string;
  until: string;
}

const useOf = (podSeconds: number, millicoreSeconds: number): Use => ({
  podHours: podSeconds / HOUR,
  coreHours: millicoreSeconds / 1000 / HOUR,
});

/** The periods that end after `since`. A period has only sums and cannot be split, so the first may begin earlier. */
export function stretchOf(all: Period[], since: number, now: number) {
  const periods = all.filter(({ end }) => end > since);
  const [first, last] = [periods[0], periods.at(-1)];
  if (!first || !last) return undefined;
  const from = first === all[0] ? first.start : Math.min(first.start, since);
  return { periods, from, until: now - last.end > SILENT_SECONDS ? now : last.end };
}

export type Stretch = NonNullable<ReturnType<typeof stretchOf>>;

export function datedAccountOf(stretch: Stretch): DatedAccount {
  return { from: formatTime(stretch.from), until: formatTime(stretch.until), ...accountOf([stretch]) };
}

/** Of one policy, or of several together. */
export function accountOf(stretches: Stretch[]): Account {
  const periods = stretches.flatMap((stretch) => stretch.periods);
  const total = (name: keyof Sums) => sum(periods, (period) => period[name]);
  const aboveQSeconds = { ran: total('ranAboveQ'), wanted: total('wantedAboveQ') };
  return {
    measured: {
      ran: useOf(total('ranPods'), total('ranCpu')),
      watchedSeconds: total('watched'),
      gapSeconds: sum(stretches, ({ from, until }) => until - from) - total('watched'),
      undecidedSeconds: total('undecided'),
      scalingSeconds: total('scaling'),
      atMaximumSeconds: total('atMaximum'),
    },
    modelled: {
      wanted: useOf(total('wantedPods'), total('wantedCpu')),
      aboveQSeconds: total('modelled') > 0 ? aboveQSeconds : undefined,
    },
    floors: floorsOf(periods),
  };
}

function floorsOf(periods: Period[]): Account['floors'] {
  if (periods.length === 0) return [];
  // A floor's pods are taken to request what the period's did on average.
  const cpuOf = (rule: string) =>
    sum(periods, ({ floors, wantedCpu, wantedPods }) => {
      return (floors.find((floor) => floor.rule === rule)?.pods ?? 0) * ratio(wantedCpu, wantedPods);
    });
  return periods
    .reduce(joinPeriods)
    .floors.toSorted((a, b) => b.pods - a.pods)
    .map(({ rule, seconds, pods }) => ({
      rule,
      measured: { boundSeconds: seconds },
      modelled: { cost: useOf(pods, cpuOf(rule)) },
    }));
}
