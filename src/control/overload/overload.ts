import { STALLED_SECONDS } from '../observe/cluster.ts';
import { LOOK_SAMPLES, type Seen } from '../observe/observe.ts';
import { merge, noiseOf, type Sample } from '../observe/sample.ts';
import type { Settings } from '../settings.ts';
import { SIGMAS } from '../statistics.ts';
import type { CoolDown, Phase } from './phase.ts';
import { type Evidence, newFailures } from './symptoms.ts';
import { advance } from './transitions.ts';
import type { Trial } from './trial.ts';
import { isSlow, settled, trackUsual, type Usual } from './usual.ts';

export interface OverloadState {
  phase: Phase;
  usual?: Usual;
  /** The failures a second that go on while the pods are not full. They are not demand. */
  refusals: number;
  /** While such failures are significant: when they were last seen, and the load on a pod when they began. */
  refusing?: { at: number; load: number };
  /** Latency jumped in the last sample. It takes the next to tell a backlog from chance. */
  isLeaping: boolean;
}

export interface Trouble extends OverloadState {
  /** This step's sample, if it is of calm times. */
  calm?: Sample;
  /** Set at the step at which trouble ends. `outgrown` pods had more load than usual; the others had become slower. */
  ended?: Pick<CoolDown, 'trial' | 'look'> & { outgrown: boolean };
}

export const NO_OVERLOAD: OverloadState = { phase: { name: 'calm' }, refusals: 0, isLeaping: false };

export const trialOf = ({ phase }: OverloadState): Trial | undefined =>
  phase.name === 'overloaded' || phase.name === 'draining' ? phase.trial : undefined;

/** Samples in; out comes whether the workload is calm, and if not, how far its trial has got. */
export function watchOverload(settings: Settings, before: OverloadState, seen: Seen, workers?: number): Trouble {
  const { cluster, window, release, reading } = seen;
  const fresh = reading?.fresh;
  if (!fresh) return before;
  const { recent } = window;
  const usual = settled(before.usual);
  const evidence = { settings, recent, usual, refusals: before.refusals, usableCores: reading.usableCores, workers };
  const phase = advance(before.phase, { ...evidence, cluster, releasedAt: release.changedAt });
  const state = { ...before, phase, isLeaping: false };
  if (trialOf(state)) return state;

  if (phase.name === 'futile' && (phase !== before.phase || isSlow(fresh, usual))) {
    return { ...state, refusals: refusalsIn(evidence) };
  }
  // Latency that is still high when trouble ends is the new normal.
  const renewed = isSlow(merge(recent.slice(-2)), usual) ? { ...state, usual: undefined } : state;
  if (before.phase.name === 'futile' && phase.name === 'calm') return renewed;
  if (phase.name === 'coolDown' && phase !== before.phase) {
    const outgrown =
      usual !== undefined && phase.trial.peak.load > usual.load * (1 + SIGMAS * noiseOf(phase.trial.peak));
    return { ...renewed, ended: { ...phase, outgrown } };
  }

  const previous = recent.at(-2);
  const isLeaping = isSlow(fresh, usual) && !(previous && isSlow(previous, usual));
  if (isLeaping) return { ...state, isLeaping };
  const refusing = trackRefusing(before.refusing, merge(recent), cluster.now);
  return { ...state, usual: trackUsual(before.usual, fresh), refusals: refusalsIn(evidence), refusing, calm: fresh };
}

function refusalsIn({ recent }: Evidence): number {
  const { failures, pods } = merge(recent.slice(-LOOK_SAMPLES));
  return failures * pods;
}

function trackRefusing(before: OverloadState['refusing'], recent: Sample, now: number) {
  if (newFailures(recent, { refusals: 0 }) > 0) return { at: now, load: before?.load ?? recent.load };
  return before && now - before.at < STALLED_SECONDS ? before : undefined;
}
