import { clamp } from '../../queueing/solve.ts';
import { stuckPods } from '../observe/cluster.ts';
import type { Seen } from '../observe/observe.ts';
import { startCold } from '../observe/warm-up.ts';
import type { Trouble } from '../overload/overload.ts';
import { SAFE_UTILIZATION } from '../overload/trial.ts';
import { MARGIN, WIDE_MARGIN } from '../statistics.ts';
import { formatPods } from '../wording.ts';
import { type Need, wholePods } from './need.ts';

/** A need, with what the ideal queue leaves out added to it. */
export interface Allowed {
  need: Need;
  /** The outliers and the pods that never become ready, which are made up for. */
  spare: number;
  /** Ends a sentence with what was added, if anything was. */
  allowance: string;
}

interface Load {
  /** Requests a second: those expected, and those that a pod can serve. */
  expected: number;
  capacity: number;
  /** The pods whose CPU limits the expected load would fill. */
  cpuPods: number;
}

/**
 * The shares of the CPU limit to aim at and never to plan past. A pod at its limit is throttled, however high its Q.
 */
const OF_CPU_LIMIT = { aim: 0.88, most: 0.92 };

export function withAllowances(
  ideal: Need,
  seen: Seen,
  { refusing }: Trouble,
  { expected, capacity, cpuPods }: Load,
): Allowed {
  const outliers = seen.reading?.census?.outliers.length ?? 0;
  const spare = Math.min(stuckPods(seen.cluster) + outliers, ideal.aim);
  // Where pods start cold, each resize slows some callers. So it grows further than needed, and shrinks later.
  const forCold = startCold(seen.newPods.warmUp) ? 1 + WIDE_MARGIN : 1;
  // A pod with a short queue refuses requests well below the knee. So while requests fail, pods are kept 60 to 70%
  // busy, near their load when the failures began. The same holds beside an outlier, as more pods send fewer callers to
  // it.
  const safeLoad = capacity * clamp((refusing?.load ?? 0) / capacity, SAFE_UTILIZATION - MARGIN, SAFE_UTILIZATION);
  const safe = refusing || outliers > 0 ? expected / safeLoad : 0;

  const atLeast = (...pods: number[]) => wholePods(Math.max(...pods)) + spare;
  const need = {
    least: atLeast(ideal.least, (1 - MARGIN) * safe, cpuPods / OF_CPU_LIMIT.most),
    aim: atLeast(forCold * ideal.aim, safe, cpuPods / OF_CPU_LIMIT.aim),
    most: atLeast(forCold ** 2 * ideal.most, safe, cpuPods / OF_CPU_LIMIT.aim),
    plannedRate: ideal.plannedRate,
  };
  const causes = [
    spare > 0 && `${formatPods(spare)} that cannot be counted on`,
    refusing && safe > ideal.aim && 'the requests that have been failing',
    cpuPods / OF_CPU_LIMIT.aim > ideal.aim && 'the CPU limit',
    forCold > 1 && 'new pods that start cold',
  ].filter(Boolean);
  return { need, spare, allowance: causes.length > 0 ? `, allowing for ${causes.join(' and ')}` : '' };
}
