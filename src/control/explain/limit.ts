// The second sentence of a decision: the one limit that binds.

import type { LimitReason, Reason } from '../decision.ts';
import { THROTTLED } from '../limits/floors.ts';
import { leadingWindow } from '../observe/schedules.ts';
import { SHRINK_MARGIN } from '../size/need.ts';
import type { Limit } from '../size/resolve.ts';
import type { Findings, Situation } from '../size/situation.ts';
import { formatNumber, formatPercent, formatPods, formatRate, formatTime } from '../wording.ts';
import { describeLeading, describeUnreadable } from './baseline.ts';
import { describeSuspect } from './warnings.ts';
import { describeForesight } from './wish.ts';

interface Told {
  message: string;
  /** In place of the wish's reason. */
  reason?: Reason;
  /** For the condition ScalingLimited. */
  limited?: LimitReason;
}

export const WORK_UNSEEN = 'The metric shows no work, but the CPU has not been seen at rest';

export function describeLimit(findings: Findings, situation: Situation | undefined, limit: Limit): Told {
  const { settings, seen, baseline } = findings;
  const [{ spec }, { replicas }, { pods }] = [settings, seen.cluster, limit];
  const held = (reason: Reason | undefined, cause: string) => ({
    reason,
    message: `${cause}, so the size stays at ${pods}.`,
  });
  const floor = (reason: Reason, cause: string): Told => ({
    reason,
    limited: 'AtFloor',
    message: `${cause} needs ${formatPods(pods)}.`,
  });
  const bound = (limited: LimitReason, rule: string) => ({ limited, message: `${rule} keeps it to ${pods}.` });
  const theirs = `The ${spec.through?.kind}'s`;
  switch (limit.rule) {
    case 'Region':
      return settings.restsInRegion || limit.kind === 'ceiling'
        ? held(undefined, 'It is inside the region')
        : held(undefined, `Fewer would not have ${formatPercent(SHRINK_MARGIN - 1)} to spare`);
    case 'CarefulStep':
      if (pods === replicas) return held('Settling', 'The next readings have yet to bear that out');
      return { reason: 'Probing', message: `A step to ${pods} will test that.` };
    case 'Ceiling':
      return bound(
        'AtCeiling',
        `A pod has served ${formatRate(limit.load)} and the demand is ${formatRate(limit.rate)}, so the ceiling`,
      );
    case 'Retry':
      return { ...bound('SlowDependency', 'More pods did not help before, so this try'), reason: 'Probing' };
    case 'Partitions':
      return bound('AtPartitions', 'A partition has only one consumer, which');
    case 'BusyWorkers':
      return { reason: 'Settling', message: `The jobs that are running need ${formatPods(pods)}.` };
    case 'LateSample':
      return held('Settling', 'The figures are from before the last resize');
    case 'HalfHourPeak': {
      const cause = limit.recurs ? 'Surges keep coming back' : 'Added pods have not been seen to get traffic';
      return { reason: 'Headroom', message: `${cause}, so ${pods} stay for the last half hour's peak.` };
    }
    case 'Unavailable':
      return {
        reason: 'RollingOut',
        message: `A rollout has ${formatPods(limit.missing)} out of service, and making up for that needs ${pods}.`,
      };
    case 'Forecast':
      return { reason: 'Forecast', message: `${describeForesight(findings)} needs ${formatPods(pods)}.` };
    case 'SuspectTimer':
      return { reason: 'MeasuresSuspect', message: describeSuspect(limit.suspect) };
    case 'NoAnswers':
      return held('Settling', 'No request has succeeded lately');
    case 'NoReadyPods':
      return held('NoReadyPods', 'No pod is ready');
    case 'Coverage':
      return held('PartialData', `Only ${formatPercent(limit.share)} of the pods could be read`);
    case 'UnbrokenData':
      return held(
        'WarmingUp',
        `Shrinking needs ${limit.needed.toFixed(0)} s of unbroken data, and there are ${limit.read.toFixed(0)} s`,
      );
    case 'RollingOut':
      return held('RollingOut', 'A release is rolling out');
    case 'WorkUnseen':
      return held('WorkUnseen', WORK_UNSEEN);
    case 'BaselineUnreadable':
      return held('BaselineUnreadable', baseline.unreadable ? describeUnreadable(baseline.unreadable) : '');
    case 'RoughReading':
      return held('PartialData', limit.doubt);
    case 'Borrowing':
      return floor(
        'CpuBaseline',
        'The pods have lately slowed down while using more CPU than they request, and doing without it',
      );
    case 'Baseline':
      return floor(
        spec.baseline ? 'Baseline' : 'CpuBaseline',
        `As ${baseline.leading && describeLeading(settings, baseline.leading)}, the baseline`,
      );
    case 'Throttling': {
      const [used, usable] = [seen.cpu.cores ?? 0, seen.cpu.usableCores ?? 0].map(formatNumber);
      return floor(
        'CpuBaseline',
        `${used} cores are in use, and holding a pod to ${formatPercent(THROTTLED)} of the ${usable} that it can use`,
      );
    }
    case 'Failures':
      return floor('Failing', `${formatPercent(limit.share)} of requests fail, which`);
    case 'Stabilization': {
      const needed = `${formatPods(limit.peak)} may have been needed ${limit.secondsAgo.toFixed(0)} s ago`;
      const spare = situation && !settings.restsInRegion ? ` with ${formatPercent(SHRINK_MARGIN - 1)} to spare` : '';
      return { ...bound('AtFloor', `${needed}${spare}, so stabilization`), reason: 'RecentPeak' };
    }
    case 'HpaPace':
      return bound('ScaleUpLimit', "An HPA's pace");
    case 'ScaleUp':
      return bound('ScaleUpLimit', 'behavior.scaleUp');
    case 'ScaleDown':
      return bound('ScaleDownLimit', 'behavior.scaleDown');
    case 'OutOfBounds':
    case 'MinReplicas':
    case 'MaxReplicas':
    case 'TheirMaximum': {
      const isUpper = limit.rule === 'OutOfBounds' || limit.kind === 'ceiling';
      const rule = !isUpper ? 'minReplicas' : pods < spec.maxReplicas ? `${theirs} maximum` : 'maxReplicas';
      if (isUpper ? replicas <= pods : replicas >= pods)
        return bound(isUpper ? 'AtMaxReplicas' : 'AtMinReplicas', rule);
      return { reason: 'OutOfBounds', message: `${rule} takes the size from ${replicas} to ${pods}.` };
    }
    case 'Schedule': {
      const { name, from = 0, until = 0 } = leadingWindow(settings, seen.windows) ?? {};
      const message = `Schedule ${name} keeps ${formatPods(pods)} ready from ${formatTime(from)} until ${formatTime(until)}.`;
      return { reason: 'Scheduled', limited: 'AtMinReplicas', message };
    }
    case 'TheirScaleUp':
      return bound('ScaleUpLimit', `${theirs} behavior.scaleUp`);
    case 'TheirPause':
      return bound('ScaleUpLimit', `${theirs} pause of growth`);
    case 'LastWish': {
      const message = `The other autoscaler keeps ${formatPods(replicas)}, and this policy asks for ${pods}.`;
      // Where the load is not known, the reason goes on saying why not.
      return { reason: situation && 'AutoscalerLeads', message };
    }
  }
}
