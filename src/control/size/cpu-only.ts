import { describeBound } from '../observe/cpu.ts';
import { formatNumber, formatPercent, formatPods } from '../wording.ts';
import { wholePods } from './need.ts';
import type { Proposal } from './proposal.ts';
import type { Findings } from './situation.ts';

/** The utilization that HPAs commonly aim for, and how far from it an HPA lets things be. */
export const HPA = { target: 0.7, tolerance: 0.1 };

/** The size that an HPA would choose, for a workload that has never shown a latency. Undefined with no CPU to go by. */
export function proposeByCpu({ settings, seen }: Findings): Proposal | undefined {
  const { hpaBound, cores, pods, isWorking } = seen.cpu;
  const { replicas } = seen.cluster;
  if (seen.hasLatency || !hpaBound || cores === undefined || !pods) return undefined;
  const needed = cores / hpaBound.cores / HPA.target;
  // A pod with no figure counts against a change: as idle for growth, and as needed for shrinking.
  const unmeasured = Math.max(0, replicas - pods);
  const size =
    needed > (1 + HPA.tolerance) * replicas
      ? wholePods(needed)
      : needed < (1 - HPA.tolerance) * pods
        ? Math.min(replicas, wholePods(needed) + unmeasured)
        : replicas;
  // Only the other autoscaler can tell whether the last pod is needed, so its minimum is not kept above zero.
  const leavesLastPod = settings.spec.through && settings.spec.minReplicas === 0 && replicas === 1 && !isWorking;
  const cpuUtilization = cores / pods / hpaBound.cores;
  const use = `${formatNumber(cores)} cores are in use, ${formatPercent(cpuUtilization)} of ${describeBound(hpaBound)} a pod`;
  const message = `With no latency to read, CPU alone sets the size: ${use}, and an aim of ${formatPercent(HPA.target)} asks for ${formatPods(size)}.`;
  return { replicas: leavesLastPod ? 0 : size, reason: 'CpuOnly', message, cpuUtilization };
}
