import { admitted, LOOK_SAMPLES, merge, type Sample } from '../observe/sample.ts';
import { SIGMAS } from '../statistics.ts';
import { findBacklog } from './backlog.ts';
import { type Evidence, type Symptoms, TRIAL_STEP } from './evidence.ts';
import { areBusy, isSaturated } from './saturation.ts';
import { hasMoreLoad, isQueued, isSlow, QUEUED, type Usual } from './usual.ts';

/** A smaller share of failures is within most services' error budget, and no sign of anything. */
export const FAILING_SHARE = 0.02;

export function findSymptoms(evidence: Evidence, wasCalm: boolean): Symptoms | undefined {
  const { recent, usual } = evidence;
  if (recent.length === 0) return undefined;
  const [peak, last] = [merge(recent.slice(-2)), recent.at(-1) as Sample];
  const failures = newFailures(last, evidence);
  if (failures > 0 && isSaturated(last, evidence))
    return { peak: last, sign: 'failures', demand: admitted(last) + failures, step: TRIAL_STEP.guessed };
  if (recent.length < 2) return undefined;
  const backlog = findBacklog(evidence);
  if (backlog) return backlog;
  const demand = admitted(peak);
  if (areBusy(peak, evidence)) return { peak, demand, sign: 'busy', step: TRIAL_STEP.hidden };
  // A surge's first sample does not show its size, but pods take too long to start to wait for the next.
  if (wasCalm && evidence.settings.looksAhead && usual && hasMoreLoad(last, usual) && isQueued(last, usual))
    return { peak: last, demand: admitted(last), sign: 'busy', step: TRIAL_STEP.hidden };
  // Slowness that arrives with a release is far more likely its own than a dependency's.
  const step = TRIAL_STEP[evidence.isReleasing ? 'guessed' : 'doubtful'];
  return usual && areTooSlow(recent, usual) ? { peak, demand, sign: 'slow', step } : undefined;
}

/** A very long queue counts at once. A shorter one counts if it outlasts a run of bad luck, and load does not explain it. */
function areTooSlow(recent: Sample[], usual: Usual): boolean {
  const lastFor = (samples: number) =>
    recent.length >= samples && recent.slice(-samples).every((each) => isSlow(each, usual));
  const peak = merge(recent.slice(-2));
  return peak.latency >= QUEUED * usual.latency ? lastFor(2) : lastFor(LOOK_SAMPLES) && !hasMoreLoad(peak, usual);
}

/** The comparable pods' failures a second beyond the standing refusals, if they are more than chance. */
export function newFailures(sample: Sample, { refusals }: Evidence): number {
  const failed = sample.failures * sample.pods;
  const chance = SIGMAS * Math.sqrt((refusals + 1 / sample.seconds) / sample.seconds);
  return failed - refusals > FAILING_SHARE * (sample.served + failed) + chance ? failed - refusals : 0;
}
