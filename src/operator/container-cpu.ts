import type { PodTraffic, Traffic } from '../control/observation.ts';
import { ENOUGH_REQUESTS } from '../control/observe/pods.ts';
import { answersOf } from '../control/observe/totals.ts';
import { median, sum } from '../control/statistics.ts';
import type { CpuUsage } from '../kube/pod-metrics.ts';

/** CPU by pod name, and the most that a pod can use. */
export interface ContainerCpu {
  usage: ReadonlyMap<string, CpuUsage>;
  limit?: number;
}

type Answers = Pick<PodTraffic, 'name' | 'requests' | 'errors'>;

/** Longer than metrics-server's longest usual window and its lag together. */
const KEPT_MILLISECONDS = 180_000;
/** Stands for all the pods, where the source does not tell them apart. */
const WORKLOAD = '';

/**
 * Adds the cluster's figure for CPU to traffic that has none. That figure is up to a minute old, and would overstate
 * CPU after each growth. So it is divided by the requests of its own window, and that cost per request is applied to
 * the present ones.
 */
export class CpuAligner {
  /** Each step's span, and each pod's answers a millisecond in it. */
  #steps: { from: number; to: number; rates: Map<string, number> }[] = [];

  /** `now` is in milliseconds since 1970. */
  complete(traffic: Traffic, cpu: ContainerCpu, now: number): Traffic {
    const fresh = new Map([...cpu.usage].filter(([, { to }]) => Math.abs(now - to) < KEPT_MILLISECONDS));
    if (fresh.size === 0) return traffic;
    const { seconds, pods, perPod } = traffic;
    const parts: readonly Answers[] = perPod ?? [{ name: WORKLOAD, requests: answersOf(traffic) / pods }];
    const rates = new Map(parts.map((part) => [part.name, answersOf(part) / seconds / 1000]));
    const kept = this.#steps.filter(({ to }) => now - to < KEPT_MILLISECONDS);
    this.#steps = [...kept, { from: kept.at(-1)?.to ?? now - 1000 * seconds, to: now, rates }];

    const measured = parts.map((part) => {
      const usage = perPod ? fresh.get(part.name) : meanOf([...fresh.values()]);
      return usage && this.#coresNow(part.name, usage, rates.get(part.name) ?? 0, cpu.limit);
    });
    // A new pod has no figure for its first minute.
    const typical = median(measured.filter((cores) => cores !== undefined));
    if (typical === undefined) return traffic;
    const cpuSeconds = measured.map((cores = typical) => cores * seconds);
    return {
      ...traffic,
      cpuSeconds: (sum(cpuSeconds, Number) * pods) / parts.length,
      perPod: perPod?.map((pod, at) => ({ ...pod, cpuSeconds: cpuSeconds[at] })),
    };
  }

  #coresNow(name: string, { cores, from, to }: CpuUsage, rate: number, limit = Infinity): number | undefined {
    let [answers, known] = [0, 0];
    for (const step of this.#steps) {
      const overlap = step.rates.has(name) ? Math.max(0, Math.min(to, step.to) - Math.max(from, step.from)) : 0;
      answers += overlap * (step.rates.get(name) ?? 0);
      known += overlap;
    }
    if (2 * known < to - from) return undefined;
    // With few requests, the CPU is mostly what the pod uses when idle.
    return answers < ENOUGH_REQUESTS ? cores : Math.min((cores * rate * known) / answers, Math.max(cores, limit));
  }
}

function meanOf(all: CpuUsage[]): CpuUsage {
  const mean = (key: keyof CpuUsage) => sum(all, (usage) => usage[key]) / all.length;
  return { cores: mean('cores'), from: mean('from'), to: mean('to') };
}
