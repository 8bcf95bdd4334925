import type { Observation, PodTraffic, Traffic } from '../control/observation.ts';
import { ENOUGH_REQUESTS } from '../control/observe/pods.ts';
import { answersOf, errorShareOf, SAME_FAILURES } from '../control/observe/totals.ts';
import { median, sum } from '../control/statistics.ts';
import { type ContainerChoice, workerOf } from '../kube/containers.ts';
import type { CpuUsage, PodUsage } from '../kube/pod-metrics.ts';
import type { CachedPod } from '../kube/pods.ts';

/** The cluster's figures, by pod name. */
type Usages = ReadonlyMap<string, CpuUsage>;

type Answers = Pick<PodTraffic, 'name' | 'requests' | 'errors'>;

/** Longer than metrics-server's longest usual window and its lag together. */
export const KEPT_MILLISECONDS = 180_000;
/** Stands for all the pods, where the source does not tell them apart. */
const WORKLOAD = '';
/** A pod's CPU has leapt once it is this many times its last figure, and higher by more than an idle pod's flicker. */
const LEAP = { times: 1.3, cores: 0.02 };

/** `hasCpuLeapt` is for the operator, and is true only at the step that first has the new figure. */
export type CpuObservation = Observation & { hasCpuLeapt?: boolean };

/** What each ready pod's working container uses, by the pod's name. */
export function workersUsage(
  pods: readonly CachedPod[],
  choice: ContainerChoice,
  usageOf: (pod: string) => PodUsage | undefined,
): Map<string, CpuUsage> {
  return new Map(
    pods.flatMap(({ serving, containers }) => {
      const users = workerOf(containers, choice)?.users ?? [];
      const usage = serving && usageOf(serving.name);
      const figures = usage?.containers.flatMap(({ name, cores = [] }) => (users.includes(name) ? cores : [])) ?? [];
      // A window that began before the pod was ready measures its start-up, and not its requests.
      if (
        !serving ||
        !usage ||
        figures.length === 0 ||
        usage.from < (serving.readySince ?? 0) ||
        usage.from === usage.to
      )
        return [];
      return [[serving.name, { from: usage.from, to: usage.to, cores: sum(figures, Number) }]];
    }),
  );
}

/**
 * Adds the cluster's figure for CPU to an observation. That figure is up to a minute old, and beside the present traffic
 * it would overstate CPU after each growth. So for the traffic it is divided by the requests of its own window, and that
 * cost per request is applied to the present ones.
 */
export class CpuAligner {
  #lastUsage: Usages | undefined;
  /** Each step's span, the share of its answers that failed, and each pod's answers a millisecond in it. */
  #steps: { from: number; to: number; failing: number; rates: Map<string, number> }[] = [];

  /** `now` is in milliseconds since 1970. Traffic that has its own CPU keeps it. */
  observe(observation: Observation, usage: Usages, now: number): CpuObservation {
    const { traffic, cpu } = observation;
    const hasCpuLeapt = [...usage].some(
      ([name, { cores }]) => cores > LEAP.times * (this.#lastUsage?.get(name)?.cores ?? Infinity) + LEAP.cores,
    );
    this.#lastUsage = usage;
    const figures = [...freshOf(usage, now).values()];
    if (figures.length === 0) return observation;
    const lacksCpu = traffic && traffic.cpuSeconds === undefined;
    return {
      ...observation,
      hasCpuLeapt,
      cpu: {
        ...cpu,
        cores: sum(figures, ({ cores }) => cores),
        ...(figures.length < observation.readyPods && { pods: figures.length }),
      },
      traffic: lacksCpu ? this.complete(traffic, { usage, limit: cpu?.limit }, now) : traffic,
    };
  }

  /** The traffic with its CPU, once there are figures for it. `limit` is the most that a pod can use. */
  complete(traffic: Traffic, { usage, limit }: { usage: Usages; limit?: number }, now: number): Traffic {
    const usages = freshOf(usage, now);
    if (usages.size === 0) return traffic;
    const { seconds, pods, perPod } = traffic;
    const parts: readonly Answers[] = perPod ?? [{ name: WORKLOAD, requests: answersOf(traffic) / pods }];
    const rates = new Map(parts.map((part) => [part.name, answersOf(part) / seconds / 1000]));
    const kept = this.#steps.filter(({ to }) => now - to < KEPT_MILLISECONDS);
    const failing = errorShareOf(traffic);
    this.#steps = [...kept, { from: kept.at(-1)?.to ?? now - 1000 * seconds, to: now, failing, rates }];

    const measured = parts.map(({ name }) => {
      const figure = perPod ? usages.get(name) : meanOf([...usages.values()]);
      return figure && this.#coresNow(name, figure, { rate: rates.get(name) ?? 0, failing }, limit);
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

  #coresNow(name: string, { cores, from, to }: CpuUsage, now: { rate: number; failing: number }, limit = Infinity) {
    let [answers, failures, known] = [0, 0, 0];
    for (const step of this.#steps) {
      const overlap = step.rates.has(name) ? Math.max(0, Math.min(to, step.to) - Math.max(from, step.from)) : 0;
      const answered = overlap * (step.rates.get(name) ?? 0);
      answers += answered;
      failures += answered * step.failing;
      known += overlap;
    }
    if (2 * known < to - from) return undefined;
    // The figure is scaled to the present rate only if it gives a fair cost per request. It does not with few requests,
    // when the CPU is mostly idle use, or once the share of failures has changed, as their cost is unknown.
    const isOfOtherWork = answers < ENOUGH_REQUESTS || Math.abs(failures / answers - now.failing) > SAME_FAILURES;
    return isOfOtherWork ? cores : Math.min((cores * now.rate * known) / answers, Math.max(cores, limit));
  }
}

const freshOf = (usage: Usages, now: number) =>
  new Map([...usage].filter(([, { to }]) => Math.abs(now - to) < KEPT_MILLISECONDS));

function meanOf(all: CpuUsage[]): CpuUsage {
  const mean = (key: keyof CpuUsage) => sum(all, (usage) => usage[key]) / all.length;
  return { cores: mean('cores'), from: mean('from'), to: mean('to') };
}
