// The part of a policy's baseline that a history can stand in for: its metrics of CPU.
import type { MetricFigures, Observation, PodFigure } from '../control/observation.ts';
import { settingsOf } from '../control/settings.ts';
import { type BaselineMetric, nameOf, resourceOf } from '../policy/baseline.ts';
import type { PolicySpec } from '../policy/spec.ts';
import type { CpuUse } from './cpu.ts';
import type { History } from './history.ts';

const isCpu = (metric: BaselineMetric) => resourceOf(metric) === 'cpu';

/** Whose CPU a replay needs: one container's, or that of whole pods. Undefined if the policy holds none to its request. */
export function cpuScopeOf(spec: PolicySpec): { container?: string } | undefined {
  if (!spec.baseline && spec.cpu.against === 'Limit') return undefined;
  const metric = settingsOf(spec).baseline.find(isCpu);
  return metric && { container: metric.containerResource?.container };
}

function isInScope(metric: BaselineMetric, spec: PolicySpec): boolean {
  const scope = cpuScopeOf(spec);
  return scope !== undefined && isCpu(metric) && metric.containerResource?.container === scope.container;
}

/** The names of the metrics that would hold the size up, and that this history has no figures for. */
export function baselineLeftOut(spec: PolicySpec, { cpu }: History): string[] {
  const { baseline, keepsRequest } = settingsOf(spec);
  if (!spec.baseline && !keepsRequest) return [];
  return baseline.filter((metric) => !(cpu && isInScope(metric, spec))).map(nameOf);
}

/** Makes what the controller is told of CPU and of the baseline at a step. The pods share the use evenly. */
export function baselineObserver(spec: PolicySpec) {
  const inScope = settingsOf(spec).baseline.map((metric) => isInScope(metric, spec));
  return (use: CpuUse | undefined, replicas: number, ready: number): Pick<Observation, 'cpu' | 'baseline'> => {
    // A metric with no figure would count as unreadable and stop all shrinking. A value of 0 asks for no pods.
    const nothing: MetricFigures = { value: 0, readyPods: ready };
    if (!use || ready === 0) return spec.baseline ? { baseline: { metrics: inScope.map(() => nothing) } } : {};
    const request = Math.max(1, Math.round(1000 * use.request));
    const settled = { ageSeconds: Infinity, readiness: { isFalse: false, ageSeconds: Infinity } };
    const pods: PodFigure[] = [
      { phase: 'Running', count: ready, request, value: (1000 * use.cores) / ready, ...settled },
      ...(replicas > ready ? [{ phase: 'Pending', count: replicas - ready, request } as const] : []),
    ];
    return { cpu: use, baseline: { metrics: inScope.map((isRead) => (isRead ? { pods } : nothing)) } };
  };
}
