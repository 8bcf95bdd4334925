import { LOOK_SAMPLES } from '../observe/observe.ts';
import { OUTLIER_FACTOR } from '../observe/pods.ts';
import { admitted, failureShare, inFlightPerPod, merge, noiseOf, occupancy, type Sample } from '../observe/sample.ts';
import type { Settings } from '../settings.ts';
import { MARGIN, SIGMAS, SLIGHT, WIDE_MARGIN } from '../statistics.ts';
import { findBacklog } from './backlog.ts';
import { hasMoreLoad, isSlow, type Usual } from './usual.ts';

/** The measurements in which trouble is looked for. No fitted model is among them. */
export interface Evidence {
  settings: Settings;
  /** The latest samples at one number of pods. */
  recent: Sample[];
  usual?: Usual;
  /** The failures a second that go on while the pods are not full. */
  refusals: number;
  /** The cores that a pod can use, and its workers if its timer has been found to miss the wait. */
  usableCores: number | undefined;
  workers: number | undefined;
}

export interface Symptoms {
  /** The samples that show them. */
  peak: Sample;
  /**
   * `backlog`: latency or a queue keeps growing. `failures`: full pods fail requests. `busy`: every timed server or core is.
   * `slow`: latency is up by more than the load explains, which a dependency can do too.
   */
  sign: 'backlog' | 'failures' | 'busy' | 'slow';
  /** The requests a second that callers send, as far as that shows. */
  demand: number;
  /** The seconds by which latency grows each second. */
  growth: number;
  /** Something other than a lack of pods could well look the same. */
  doubtful: boolean;
}

/** A smaller share of failures is within most services' error budget, and no sign of anything. */
export const FAILING_SHARE = 0.02;

export function findSymptoms(evidence: Evidence): Symptoms | undefined {
  const { recent, usual } = evidence;
  if (recent.length === 0) return undefined;
  const [peak, last] = [merge(recent.slice(-2)), recent.at(-1) as Sample];
  const failures = newFailures(last, evidence);
  if (failures > 0 && isFull(last, evidence)) {
    // At the usual load, the failures may only be a chance long queue, so the trial takes a smaller step.
    const doubtful = !usual || Math.abs(last.load / usual.load - 1) < MARGIN;
    return { peak: last, sign: 'failures', demand: admitted(last) + failures, growth: 0, doubtful };
  }
  if (recent.length < 2) return undefined;
  const backlog = findBacklog(evidence);
  if (backlog) return backlog;
  const plain = { peak, demand: admitted(peak), growth: 0, doubtful: false };
  if (areServersBusy(peak, evidence) || isCpuSpent(peak, evidence)) return { ...plain, sign: 'busy' };
  return usual && areTooSlow(recent, usual) ? { ...plain, sign: 'slow', doubtful: true } : undefined;
}

/** A very long queue counts at once. A shorter one counts if it outlasts a run of bad luck, and load does not explain it. */
function areTooSlow(recent: Sample[], usual: Usual): boolean {
  const lastFor = (samples: number) =>
    recent.length >= samples && recent.slice(-samples).every((each) => isSlow(each, usual));
  const peak = merge(recent.slice(-2));
  return peak.latency >= OUTLIER_FACTOR * usual.latency
    ? lastFor(2)
    : lastFor(LOOK_SAMPLES) && !hasMoreLoad(peak, usual);
}

/** The comparable pods' failures a second beyond the standing refusals, if they are more than chance. */
export function newFailures(sample: Sample, { refusals }: Pick<Evidence, 'refusals'>): number {
  const failed = sample.failures * sample.pods;
  const chance = SIGMAS * Math.sqrt((refusals + 1 / sample.seconds) / sample.seconds);
  return failed - refusals > FAILING_SHARE * (sample.served + failed) + chance ? failed - refusals : 0;
}

/** Whether failing pods are full. A bot's refusals, or a broken dependency's, leave them no busier than before. */
function isFull(sample: Sample, evidence: Evidence): boolean {
  const { usual, usableCores } = evidence;
  if (usableCores && (sample.cores ?? 0) > (1 - SLIGHT) * usableCores * sample.pods) return true;
  // With no calm to compare with, only a trial can tell.
  if (!usual) return occupancy(sample) > 1 && failureShare(sample) > MARGIN;
  const holdsMore = inFlightPerPod(sample) > 2 * (usual.inFlight + 1);
  return isSlow(sample, usual) || hasMoreLoad(sample, usual) || holdsMore || isStorm(sample, usual);
}

/** Pods that spend their time on abandoned requests have few successes left, while retries multiply the failures. */
export const isStorm = ({ served, failed }: Sample, usual: Usual | undefined) =>
  usual !== undefined && served < usual.served / 2 && failed > 2 * usual.served;

/** A timer that misses the wait stays flat, but it counts the busy servers. */
function areServersBusy(sample: Sample, { settings, usual, workers }: Evidence): boolean {
  const mostSeen = Math.max(1, Math.ceil((usual?.fullest ?? 0) - MARGIN));
  const servers = settings.timesTheWait ? workers : (settings.servers ?? mostSeen);
  // Where scrapes measure the wait, `findBacklog` can estimate the demand, which this test cannot.
  if (!servers || sample.hiddenWait > 0) return false;
  return noiseOf(sample) < WIDE_MARGIN && Math.abs(occupancy(sample) / servers - 1) < SLIGHT;
}

/**
 * Whether pods are throttled, which their own timer may not show. It counts as overload only with more load than usual.
 */
function isCpuSpent(sample: Sample, { settings, usableCores, usual }: Evidence): boolean {
  if (!usableCores || !sample.podCores || settings.measures === 'ResponseTime' || sample.hiddenWait > 0) return false;
  return Math.abs(sample.podCores / usableCores - 1) < SLIGHT / 2 && (!usual || sample.load > usual.load);
}
