import { unseenWork } from '../size/doubt.ts';
import type { Findings } from '../size/situation.ts';
import { MARGIN } from '../statistics.ts';
import { formatNumber } from '../wording.ts';
import type { Warning } from './warnings.ts';

/** What the CPU in use shows of the policy and of the pods' spec. */
export function cpuWarnings(findings: Findings): Warning[] {
  const { cpu, cluster, hasLatency, window } = findings.seen;
  const { cores, pods = 1, request = Infinity, hpaBound } = cpu;
  const warnings: Warning[] = [];
  const unseen = unseenWork(findings);
  if (unseen) {
    const cure = 'Callers may be giving up before they are counted, or the work is not in this metric.';
    warnings.push({ ...unseen, message: `${unseen.message} ${cure}` });
  }
  warnings.push(...cpuAboveRequest((cores ?? 0) / pods, request));
  if (!hasLatency && window.readSince === undefined && cluster.ready > 0 && (!hpaBound || cores === undefined)) {
    const cure = hpaBound ? 'install metrics-server' : 'give the pods a CPU request that spec.cpu lets count';
    const message = `There is neither a latency nor CPU to go by, so the size does not follow the load; ${cure}, or expose a latency metric.`;
    warnings.push({ reason: 'NothingToScaleOn', message });
  }
  return warnings;
}

/** `cores` and `request` are one pod's. */
export function cpuAboveRequest(cores: number, request: number): Warning[] {
  if (cores <= (1 + MARGIN) * request) return [];
  const fact = `A pod uses ${formatNumber(cores)} cores and requests ${formatNumber(request)}`;
  const message = `${fact}, and the rest can go whenever its node fills; request ${50 * Math.ceil(20 * cores)}m.`;
  return [{ reason: 'CpuAboveRequest', message }];
}
