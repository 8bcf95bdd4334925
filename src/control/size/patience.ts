import type { Finding, Reason } from '../decision.ts';
import { type Extremes, extremeSince, recordExtreme } from '../extremes.ts';
import { isRollingOut } from '../observe/release.ts';
import { USUAL_SECONDS } from '../overload/usual.ts';
import { HALF_AGAIN, MARGIN } from '../statistics.ts';
import { formatPercent, formatPods } from '../wording.ts';
import { leastChange } from './need.ts';
import type { Findings, Situation } from './situation.ts';

/** How long smaller sizes have been enough, and how long they must be. */
export interface Patience {
  /** The recent sizes that the load called for. */
  needs: Extremes;
  /** When the present size was last needed. */
  neededAt: number;
  shrankAt?: number;
  /** How often, lately, growth came soon after shrinking. */
  regret: number;
}

/** The unbroken data that shrinking needs: three blocks, and 90 s by default. */
const WINDOW_INTERVALS = 18;
/** Each shrinking that has to be undone adds `each` windows to the wait, up to `most`. That fades over `seconds`. */
const REGRET = { each: 1, most: 5, seconds: 3600 };

export const FIRST_PATIENCE: Patience = { needs: [], neededAt: 0, regret: 0 };

export function trackPatience(before: Patience, findings: Findings, situation: Situation | undefined): Patience {
  const { now, lastStep, change, replicas } = findings.seen.cluster;
  const isUndoing = change > 0 && now - (before.shrankAt ?? -Infinity) < USUAL_SECONDS;
  const regret = before.regret * Math.exp((lastStep - now) / REGRET.seconds) + (isUndoing ? REGRET.each : 0);
  const shrankAt = change === 0 ? before.shrankAt : change < 0 ? now : undefined;
  const patience = { ...before, shrankAt, regret: Math.min(REGRET.most, regret) };
  if (!situation) return patience;
  const { need, trial } = situation;
  // During a trial the demand is only roughly known, so the wait for a smaller size starts after it.
  if (trial) return { ...patience, neededAt: now };
  return {
    ...patience,
    needs: recordExtreme(before.needs, { time: now, value: need.aim }, 2 * waitOf(patience, findings), Math.max),
    neededAt: replicas <= need.most ? now : before.neededAt,
  };
}

/** Pods that are slow to start are given up slowly too. */
function windowOf({ settings, seen }: Findings): number {
  const { startupSeconds = 0, warmupSeconds = 0 } = seen.cluster;
  const startups = Math.min(USUAL_SECONDS, HALF_AGAIN * (startupSeconds + warmupSeconds));
  return Math.max(WINDOW_INTERVALS * settings.interval, startups);
}

/** How long a smaller size must have been enough. */
export const waitOf = ({ regret }: Patience, findings: Findings) => windowOf(findings) * (1 + regret);

/** The size that has been enough for long enough. A policy's `behavior` brings a stabilization window of its own. */
export function lastingNeed(patience: Patience, situation: Situation): number {
  const { settings, seen, replicas, need } = situation;
  if (settings.spec.behavior) return replicas > need.most ? need.aim : replicas;
  const enoughFor = (seconds: number) => {
    const since = seen.cluster.now - seconds;
    const lasting = extremeSince(patience.needs, since) ?? replicas;
    const isWorthIt = patience.neededAt <= since && lasting * (1 + leastChange(situation.outlook.swing)) < replicas;
    return isWorthIt ? lasting : replicas;
  };
  // Pods that are still starting for a burst that has passed have served nobody, and go after the shortest wait.
  const withoutStarting = enoughFor(WINDOW_INTERVALS * settings.interval * (1 + patience.regret));
  return Math.min(enoughFor(waitOf(patience, situation)), Math.max(withoutStarting, seen.cluster.ready));
}

/** Why the data does not allow a smaller size, if it does not. */
export function doubtAbout(findings: Findings): Finding<Reason> | undefined {
  const { cluster, window, release, reading } = findings.seen;
  const { now, replicas } = cluster;
  if (cluster.ready === 0) {
    return { reason: 'NoReadyPods', message: `None of ${formatPods(replicas)} is ready, so the size is held.` };
  }
  const coverage = reading?.coverage ?? 0;
  if (coverage < 1 - MARGIN) {
    const message = `Only ${formatPercent(coverage)} of the pods could be read, so the size is not lowered.`;
    return { reason: 'PartialData', message };
  }
  const [read, needed] = [now - (window.readSince ?? now), windowOf(findings)];
  if (read < needed) {
    const message = `There are ${read.toFixed(0)} s of unbroken data, and shrinking needs ${needed.toFixed(0)} s.`;
    return { reason: 'WarmingUp', message };
  }
  if (!isRollingOut(release, now)) return undefined;
  return { reason: 'RollingOut', message: `A release is rolling out, so the size is not lowered from ${replicas}.` };
}
