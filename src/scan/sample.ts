import { setTimeout as sleep } from 'node:timers/promises';
import { sum } from '../control/statistics.ts';
import { PodMetricsCache, type Usages } from '../kube/pod-metrics.ts';
import { KindFinder } from '../kube/targets.ts';
import { now } from '../local/clock.ts';
import { createTrafficSource } from '../metrics/index.ts';
import { samplePods } from '../metrics/pods/sample.ts';
import type { ServingPod, TrafficSource } from '../metrics/source.ts';
import { BaselineReader } from '../operator/baseline-reader.ts';
import { workersUsage } from '../operator/container-cpu.ts';
import { PolicyLoop, type Step } from '../operator/loop.ts';
import { placementOf } from '../operator/placement.ts';
import { releaseOf } from '../operator/revision.ts';
import type { PolicySpec } from '../policy/spec.ts';
import { CALLS_PER_SECOND, type PacedClient } from './client.ts';
import { onlyCpuOf } from './hpa.ts';
import { MOST_PODS } from './inspect.ts';
import type { Subject } from './inventory.ts';
import { proxyAccess } from './proxy-access.ts';
import { isScraped, type Recognised, recognise } from './recognise.ts';

const SHORTEST_INTERVAL_SECONDS = 5;
/** A read waits for part of its interval, and leaves later answers to the next. A scan may have no next, so it asks as if at this interval. */
const PATIENT_INTERVAL_SECONDS = 20;
/** At the capped rate, their pods are read about every 30 s. Readings that are minutes apart give no rate. */
const MOST_IN_BATCH = 500;

/** The policy that a workload is sampled by, and why that is not the one that it would have. */
export interface Settled {
  spec: PolicySpec;
  specFault?: string;
}

/** What a policy saw of one workload, step by step. */
export interface Sample extends Recognised, Settled {
  subject: Subject;
  steps: Step[];
  /** At each step, the mean CPU of a whole pod, or of the container that its HPA goes by. */
  podCores: number[];
  /** Why the last list of CPU figures failed. */
  cpuError?: Error;
}

interface Options {
  seconds: number;
  clusterWide: boolean;
  specOf(subject: Subject, metrics: Recognised['metrics']): Settled;
  onProgress(fraction: number): void;
}

type Access = ConstructorParameters<typeof BaselineReader>[0];

/** As few batches as will do, of even size. */
export function batchesOf<Item>(all: Item[]): Item[][] {
  const count = Math.ceil(all.length / MOST_IN_BATCH);
  const edge = (at: number) => Math.round((at * all.length) / count);
  return Array.from({ length: count }, (_, at) => all.slice(edge(at), edge(at + 1)));
}

/** Runs a Recommend policy's own loop on each workload. If the client's signal aborts, it gives what it has. */
export async function sampleBatch(client: PacedClient, subjects: Subject[], options: Options): Promise<Sample[]> {
  const podMetrics = new PodMetricsCache(client, { clusterWide: options.clusterWide, now, onError() {} });
  const access = { client, podMetrics, kinds: new KindFinder(client) };
  const found = await Promise.all(
    subjects.map(async (subject) => {
      const current = releaseOf(subject.pods).pods.filter(({ outdated }) => !outdated);
      const pods = samplePods(current, MOST_PODS);
      return { subject, pods, seen: await recognise(client, subject, pods) };
    }),
  );
  // A list of the whole cluster keeps only the namespaces that have been asked for.
  await Promise.all(subjects.map(({ namespace }) => podMetrics.usageIn(namespace)));
  // With many pods, each is read less often.
  const scraped = sum(found, ({ pods, seen }) => (isScraped(seen) ? pods.length : 0));
  const interval = Math.max(SHORTEST_INTERVAL_SECONDS, Math.ceil((1.1 * scraped) / CALLS_PER_SECOND));
  const [start, rounds] = [now(), 1 + Math.max(2, Math.round(options.seconds / interval))];

  const sampling = found.map(async ({ subject, pods, seen }, at) => {
    const sample: Sample = { ...seen, ...options.specOf(subject, seen.metrics), subject, steps: [], podCores: [] };
    const loop = loopOf(access, sample, pods, interval);
    for (let round = 0; round < rounds && !client.signal.aborted; round++) {
      const due = start + (round + at / found.length) * interval;
      await sleep(1000 * Math.max(0, due - now()), undefined, { signal: client.signal }).catch(() => {});
      const step = await loop.step();
      const usages = await podMetrics.usageIn(subject.namespace);
      if (client.signal.aborted) break;
      sample.steps.push(step);
      sample.podCores.push(...meanPodCores(subject, usages));
      sample.cpuError = usages.error;
      options.onProgress((now() - start) / (rounds * interval));
    }
    return sample;
  });
  return Promise.all(sampling);
}

function loopOf(access: Access, sample: Sample, pods: readonly ServingPod[], interval: number): PolicyLoop {
  const { subject, unread = '' } = sample;
  const { namespace, ref, replicas, selector } = subject;
  // A sample is too short for a size to travel, so what only sets the pace is left out.
  const { behavior, through, ...lasting } = sample.spec;
  const tolerances = behavior && {
    scaleUp: { tolerance: behavior.scaleUp?.tolerance },
    scaleDown: { tolerance: behavior.scaleDown?.tolerance },
  };
  const spec = { ...lasting, behavior: tolerances, interval: `${interval}s` };
  const source = createTrafficSource({ access: proxyAccess(access.client, namespace) });
  const read: TrafficSource['read'] = isScraped(sample)
    ? (request) =>
        source.read({ ...request, reachable: pods, intervalSeconds: Math.max(interval, PATIENT_INTERVAL_SECONDS) })
    : async () => ({ kind: 'problem', problem: { reason: 'StackUnknown', message: unread } });
  const state = { uid: ref.name, replicas, ...releaseOf(subject.pods), ...placementOf(subject.pods, subject, spec) };
  const baseline = new BaselineReader(access);
  const workload = {
    observe: async () => state,
    cpuUsage: async () => workersUsage(subject.pods, spec, (await access.podMetrics.usageIn(namespace)).of),
    baseline: async (inUse: PolicySpec) => ({
      statusReplicas: replicas,
      metrics: await baseline.read(inUse, { namespace, selector, all: subject.pods }),
    }),
    scale: async () => false,
  };
  return new PolicyLoop({ namespace, name: ref.name, spec, workload, source: { read, forget() {} } });
}

function meanPodCores({ pods, hpa }: Subject, { of }: Usages): number[] {
  const only = hpa && onlyCpuOf(hpa)?.containerResource?.container;
  const figures = pods.flatMap(({ serving }) => {
    const containers = (serving && of(serving.name)?.containers.filter(({ name }) => name === (only ?? name))) ?? [];
    return containers.length > 0 ? sum(containers, ({ cores = 0 }) => cores) : [];
  });
  return figures.length > 0 ? [sum(figures, Number) / figures.length] : [];
}
