import type { Observation } from '../control/observation.ts';
import { CpuAligner } from '../operator/container-cpu.ts';
import type { Reading } from './autoscaler.ts';
import type { Counters } from './ledger.ts';
import { UsageWindows } from './usage-windows.ts';

export function cpuSecondsOf({ busySeconds }: Counters, { instruments: { cpu, servers } }: Reading): number {
  return (Math.max(0, busySeconds) * (cpu?.cores ?? 0)) / servers;
}

/** Adds CPU to each observation as the operator does, from figures that are as late as those of metrics.k8s.io. */
export function metricsServer(): (observation: Observation, reading: Reading) => Observation {
  const aligner = new CpuAligner();
  const windows = new UsageWindows<string>();
  return (observation, reading) => {
    const { time, perPod } = reading;
    const ready = new Set<string>();
    for (const { pod, counters } of perPod) {
      const name = `pod-${pod.id}`;
      ready.add(name);
      if (pod.readyAt <= windows.openedAt) windows.add(name, cpuSecondsOf(counters, reading));
    }
    windows.advanceTo(time);
    const { from = 0, to = 0, usage = [] } = windows.published ?? {};
    const figures = [...usage].flatMap(([name, cores]) =>
      ready.has(name) ? [[name, { from: 1000 * from, to: 1000 * to, cores }] as const] : [],
    );
    return aligner.observe(observation, new Map(figures), 1000 * time);
  };
}
