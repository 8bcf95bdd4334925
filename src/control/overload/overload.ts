import type { Seen } from '../observe/observe.ts';
import { isRollingOut } from '../observe/release.ts';
import { type Sample, timedLatency } from '../observe/sample.ts';
import type { Settings } from '../settings.ts';
import { type Crowding, trackCrowding, withLimit } from './crowding.ts';
import type { Evidence } from './evidence.ts';
import { hasLongQueue } from './saturation.ts';
import { advance, CALM, PATIENCE_SECONDS } from './transitions.ts';
import type { Phase, Trial } from './trial.ts';
import { hasMoreLoad, isSlow, QUEUED, settled, trackUsual, type Usual } from './usual.ts';

export interface OverloadState {
  phase: Phase;
  usual?: Usual;
  /** The failures a second that go on while the pods are not saturated. They are not demand. */
  refusals: number;
  crowding: Crowding;
}

export interface Trouble extends OverloadState {
  /** This step's sample, if it is of calm times. */
  calm?: Sample;
  /** Added pods have just been found not to help. */
  hasBackedOff?: boolean;
  /** A trial that has just ended. Its pods were `outgrown` if they had more load than usual, and else had slowed. */
  ended?: Trial & { outgrown: boolean; haveHelped: boolean };
}

export const NO_OVERLOAD: OverloadState = { phase: CALM, refusals: 0, crowding: {} };

export const trialOf = ({ phase }: OverloadState) => ('trial' in phase ? phase.trial : undefined);

/** Samples in; out comes whether the workload is calm, and if not, how far its trial has got. */
export function watchOverload(
  settings: Settings,
  before: OverloadState,
  seen: Seen,
  known: Pick<Evidence, 'workers' | 'quickest'>,
): Trouble {
  const { cluster, window, release, reading, cpu } = seen;
  const fresh = reading?.fresh;
  if (!fresh) return before;
  const [{ recent }, usual] = [window, settled(before.usual)];
  const evidence = { settings, recent, usual, refusals: before.refusals, cpu, cluster, ...known };
  const [refusedPods, releasedAt] = [reading.census?.refusedPods ?? 0, release.changedAt ?? -Infinity];
  const isReleasing = isRollingOut(release, cluster.now);
  const phase = advance(before.phase, { ...evidence, refusedPods, releasedAt, isReleasing });
  const hasBackedOff = phase.name === 'backedOff' && phase !== before.phase;
  // A release explains slower pods, and so do old queues.
  const tracked = isReleasing ? {} : trackCrowding(before.crowding, phase.name === 'draining' ? [] : recent, cluster);
  // Pods that still serve nothing are not warming up. Callers retry what they fail, so the demand is no reason to keep them.
  const areRefused =
    refusedPods > 0 && phase.name === 'backedOff' && cluster.now - cluster.resizedAt > PATIENCE_SECONDS;
  const crowding = areRefused ? withLimit(tracked, phase.replicas, reading.latest, cluster.now) : tracked;
  const [state, { latest }] = [{ ...before, phase, hasBackedOff, crowding }, reading];
  const refusals = latest.failures * latest.pods;
  // Failures that outlast a trial are no sign of saturated pods, if the successes beside them have not queued.
  const areQuick = latest.requests > 0 && timedLatency(latest) < QUEUED * (window.quickest ?? 0);
  const after = { ...state, refusals: areQuick ? refusals : Math.min(refusals, before.refusals) };
  if (phase.name === 'backedOff' && trialOf(before)) return after;
  if (phase.name !== 'calm') return state;
  if (before.phase.name !== 'calm') {
    const trial = trialOf(before);
    const ended = trial && {
      ...trial,
      haveHelped: before.phase.name === 'draining',
      outgrown: usual !== undefined && hasMoreLoad(trial.peak, usual),
    };
    // Latency that is still high when trouble ends is the new normal.
    if (isSlow(latest, usual)) return { ...after, usual: undefined, ended };
    return { ...after, ended: before.phase.name === 'draining' ? ended : undefined };
  }
  const standing = hasLongQueue(latest, evidence) ? after : { ...state, refusals };
  return { ...standing, usual: trackUsual(before.usual, fresh, cluster), calm: fresh };
}
