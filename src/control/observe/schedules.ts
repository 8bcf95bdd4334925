import { type TimeWindow, windowAt } from '../../policy/calendar.ts';
import { type Schedule, scheduleName } from '../../policy/schedules.ts';
import type { ScheduledWindow } from '../decision.ts';
import type { Settings } from '../settings.ts';
import { type Cluster, leadOf, startupOf, unixTimeOf } from './cluster.ts';

/** For each of the policy's schedules: its present or next window, or null if it has no more. */
export type Windows = ((TimeWindow & { isInForce: boolean }) | null)[];

/** Pods are kept through a gap this short between two windows, as an HPA would keep them. */
const BRIDGED_SECONDS = 300;

/** Reading a calendar is slow, so each window is kept until it ends. */
export function trackSchedules({ spec, interval }: Settings, before: Windows, cluster: Cluster): Windows {
  const time = unixTimeOf(cluster);
  if (time === undefined || !spec.schedules) return [];
  const turnsFor = (size: number) => (cluster.queued === undefined ? 0 : Math.max(0, size - cluster.ready - 1));
  // The start-up time is that of the middle pod, and the last takes about a fifth longer.
  const readyBy = ({ minReplicas }: Schedule) =>
    time + 1.2 * (leadOf(cluster, interval) + turnsFor(minReplicas) * startupOf(cluster, interval));
  const hasEnded = !cluster.clockJumped && before.some((window) => window?.isInForce && time >= window.until);
  return spec.schedules.map((schedule, at) => {
    const known = cluster.clockJumped ? undefined : before[at];
    const isCurrent = known === null || (known !== undefined && time < known.until);
    const window = isCurrent ? known : windowAt(schedule, time);
    if (!window) return null;
    // A window stays in force once it is. Otherwise pods that start quickly would shorten the lead, and be removed
    // again.
    const wasInForce = isCurrent && known?.isInForce === true;
    const isBridged = hasEnded && window.from - time <= BRIDGED_SECONDS;
    const isInForce = wasInForce || isBridged || readyBy(schedule) >= window.from;
    return { from: window.from, until: window.until, isInForce };
  });
}

/** The highest minimum that is in force, or else the next to come. */
export function leadingWindow({ spec }: Settings, windows: Windows): ScheduledWindow | undefined {
  const named = windows.flatMap((window, at) => {
    const schedule = spec.schedules?.[at] as Schedule;
    return window ? { name: scheduleName(schedule), minReplicas: schedule.minReplicas, ...window } : [];
  });
  const weight = ({ isInForce, minReplicas }: ScheduledWindow) => (isInForce ? minReplicas : 0);
  return named.sort((a, b) => weight(b) - weight(a) || a.from - b.from)[0];
}
