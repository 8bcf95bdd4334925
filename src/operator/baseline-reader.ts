import { setTimeout as sleep } from 'node:timers/promises';
import type { MetricFigures, PodFigure } from '../control/observation.ts';
import { baselineMetricsOf } from '../control/settings.ts';
import { sum } from '../control/statistics.ts';
import { type AdapterAccess, type AdapterValue, adapterOf, readAdapter } from '../kube/adapters.ts';
import { workerOf } from '../kube/containers.ts';
import { FORBIDDEN, KubeError, NO_ANSWER, NOT_FOUND, TOO_LARGE } from '../kube/errors.ts';
import { FIRST_READ_SECONDS, type PodMetricsCache, type PodUsage } from '../kube/pod-metrics.ts';
import type { CachedPod } from '../kube/pods.ts';
import { MEASURED, type Measured, totalOf } from '../kube/requests.ts';
import { type BaselineMetric, resourceOf, targetOf } from '../policy/baseline.ts';
import { durationSeconds } from '../policy/duration.ts';
import type { PolicySpec } from '../policy/spec.ts';
import { KEPT_MILLISECONDS } from './container-cpu.ts';

/** An adapter may ask a broker at each call, so it is asked as often as an HPA would, and at most every third step. */
const ADAPTER_PERIOD = { seconds: 15, steps: 3 };

export interface Pods {
  namespace: string;
  selector: string;
  all: readonly CachedPod[];
}

/** An adapter's last answer for one metric. */
interface AdapterRead {
  answer: { values: AdapterValue[]; readyPods: number } | { fault: string };
  dueAt: number;
}

/** Reads the figures for one policy's baseline. Only a metric's first read is waited for, so a slow adapter delays nothing. */
export class BaselineReader {
  readonly #access: AdapterAccess & { podMetrics: PodMetricsCache };
  /** By the metric and the pods' selector, as JSON. */
  #reads = new Map<string, AdapterRead>();

  constructor(access: AdapterAccess & { podMetrics: PodMetricsCache }) {
    this.#access = access;
  }

  read(spec: PolicySpec, pods: Pods): Promise<MetricFigures[]> {
    const before = this.#reads;
    this.#reads = new Map();
    return Promise.all(
      baselineMetricsOf(spec).map((metric) =>
        resourceOf(metric) ? this.#readResource(spec, metric, pods) : this.#readAdapter(spec, metric, pods, before),
      ),
    );
  }

  async #readResource(spec: PolicySpec, metric: BaselineMetric, { namespace, all }: Pods): Promise<MetricFigures> {
    const resource = MEASURED.find((name) => name === resourceOf(metric));
    if (!resource) return { fault: 'metrics.k8s.io has only cpu and memory' };
    const parts = all.map((pod) => partOf(spec, metric, resource, pod));
    const figures = (usages: (PodUsage | undefined)[]) => ({
      pods: all.map((pod, at) => figureOf(pod, { ...parts[at], ...useOf(usages[at], resource, parts[at]?.users) })),
    });
    // Utilization cannot be worked out while a pod has no request, so metrics.k8s.io is not asked.
    if (targetOf(metric).type === 'Utilization' && parts.some(({ request }) => request === undefined))
      return figures([]);
    const { of, error } = await this.#access.podMetrics.usageIn(namespace);
    if (error) return faultOf('metrics.k8s.io', error);
    const usages = all.map(({ name }) => of(name));
    const known = usages.filter((usage) => usage !== undefined);
    const areFrozen = known.length > 0 && known.every(({ to }) => Date.now() - to > KEPT_MILLISECONDS);
    return areFrozen ? { fault: 'the figures in metrics.k8s.io are over three minutes old' } : figures(usages);
  }

  async #readAdapter(
    spec: PolicySpec,
    metric: BaselineMetric,
    pods: Pods,
    before: Map<string, AdapterRead>,
  ): Promise<MetricFigures> {
    const key = JSON.stringify([metric, pods.selector]);
    const known = before.get(key);
    const read = known ?? { answer: { fault: `${adapterOf(metric)} has not answered yet` }, dueAt: 0 };
    this.#reads.set(key, read);
    if (performance.now() >= read.dueAt) {
      const period = Math.min(ADAPTER_PERIOD.seconds, ADAPTER_PERIOD.steps * durationSeconds(spec.interval));
      const refreshed = this.#refresh(read, metric, pods, period);
      // With a long interval, the last answer is too old to decide on.
      const isOld = !known || durationSeconds(spec.interval) > ADAPTER_PERIOD.seconds;
      if (isOld) await Promise.race([refreshed, sleep(1000 * FIRST_READ_SECONDS, undefined, { ref: false })]);
    }
    const { answer } = read;
    if ('fault' in answer) return answer;
    // The value goes with the pods that were ready when it was read. With newer ones, it would ask for more again.
    if (!metric.pods) return { value: sum(answer.values, ({ value }) => value), readyPods: answer.readyPods };
    const byPod = new Map(answer.values.map(({ name, value }) => [name, value]));
    return { pods: pods.all.map((pod) => figureOf(pod, { value: byPod.get(pod.name) })) };
  }

  async #refresh(read: AdapterRead, metric: BaselineMetric, { namespace, selector, all }: Pods, periodSeconds: number) {
    const started = performance.now();
    read.dueAt = Infinity;
    const readyPods = all.filter(({ isReady }) => isReady).length;
    read.answer = await readAdapter(this.#access, namespace, metric, selector).then(
      (values) => ({ values, readyPods }),
      (error) => faultOf(adapterOf(metric), error),
    );
    // At 95% of the period, so that a step which comes slightly early does not skip the read.
    read.dueAt = started + 950 * periodSeconds;
  }
}

/** The containers whose use counts, or unset for all, and what that is held against. */
function partOf(
  spec: PolicySpec,
  { containerResource }: BaselineMetric,
  resource: Measured,
  { containers }: CachedPod,
) {
  if (!spec.baseline && spec.cpu.against === 'Limit') {
    const { users, cpu } = workerOf(containers, spec) ?? {};
    return { users, request: cpu?.limit && Math.round(1000 * cpu.limit) };
  }
  if (!containerResource) return { request: containers.requests[resource] };
  const { container } = containerResource;
  return { users: [container], request: containers.all.find(({ name }) => name === container)?.requests[resource] };
}

function useOf(usage: PodUsage | undefined, resource: Measured, users: string[] | undefined) {
  const containers = usage?.containers.filter(({ name }) => users?.includes(name) ?? true) ?? [];
  return { value: totalOf(containers.map((container) => container[resource])), from: usage?.from };
}

function figureOf(
  pod: CachedPod,
  { value, request, from }: { value?: number; request?: number; from?: number },
): PodFigure {
  const now = Date.now();
  const ago = (time = Number.NaN) => (Number.isNaN(time) ? undefined : (now - time) / 1000);
  const readinessAge = ago(pod.readinessChanged);
  return {
    phase: pod.terminating ? 'Terminating' : pod.isPending ? 'Pending' : 'Running',
    value,
    request,
    ageSeconds: ago(pod.started),
    readiness: readinessAge === undefined ? undefined : { isFalse: pod.isUnready, ageSeconds: readinessAge },
    windowAgeSeconds: ago(from),
  };
}

/** An adapter's own words are left out of status, as they may quote its queries or its broker's address. */
function faultOf(api: string, error: Error): Extract<MetricFigures, { fault: string }> {
  if (!(error instanceof KubeError))
    return { fault: error instanceof SyntaxError ? `${api} gave no JSON` : error.message };
  if (error.code === FORBIDDEN) return { fault: `${api} is forbidden to the operator`, isUnserved: true };
  if (error.code === NOT_FOUND) return { fault: `${api} is not installed, or does not have it`, isUnserved: true };
  if (error.code === TOO_LARGE) return { fault: `the answer from ${api} is too large` };
  return { fault: error.code === NO_ANSWER ? `${api} did not answer` : `${api} answered ${error.code}` };
}
