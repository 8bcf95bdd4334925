// What the advice rests on, from a policy's status and its pods.
import { startPattern } from '../control/demand/pattern.ts';
import { daysIn, rateIn, SLOTS_IN_DAY } from '../control/demand/record.ts';
import { CORES_PER_SERVER } from '../control/observe/cpu.ts';
import { type Settings, settingsOf } from '../control/settings.ts';
import { wholePods } from '../control/size/need.ts';
import { CONFIDENT } from '../control/size/situation.ts';
import { SLIGHT, sum } from '../control/statistics.ts';
import { type Containers, workerOf } from '../kube/containers.ts';
import type { CachedPod } from '../kube/pods.ts';
import { PRESETS } from '../policy/presets.ts';
import type { PolicySpec } from '../policy/spec.ts';
import type { PolicyStatus } from '../policy/status.ts';

/** The working container's CPU, in cores. */
export interface PodSize {
  request: number;
  limit?: number;
}

export interface Service {
  settings: Settings;
  status: PolicyStatus;
  container: string;
  size: PodSize;
  /** What the pod's other containers request, in cores, and what all of them do, in bytes. */
  sidecarCores: number;
  memoryBytes?: number;
  /** The CPU that a request takes. */
  cpuSeconds: number;
  /** A pod's queue at its present size. */
  queue: { servers: number; serviceSeconds: number; delaySeconds: number; waitFactor: number };
  oneThread: boolean;
  /** The cores that the server is known to be able to use. */
  mostCores: number;
  /** Requests a second: now, and the least and most that are remembered. */
  rates: { now: number; least: number; most: number };
}

/** These runtimes spread requests over all the cores that they have. Of any other, only its use shows that. */
const THREADED = new Set(['aspnet', 'spring', 'spring-grpc', 'grpc-micrometer', 'otelgrpc']);
/** While one of these floors applies, the figures do not describe the pods in normal operation. */
const DOUBTS = new Set(['RollingOut', 'SuspectTimer', 'WorkUnseen', 'NoAnswers', 'Coverage', 'Failures', 'Borrowing']);
/** Further below its peak than this, much of a pod's CPU is what it burns when idle. */
const MOST_EXTRAPOLATION = 4;

/** Undefined where the model is a guess, the pods are in trouble, or their request is not what the policy holds them to. */
export function serviceOf(
  spec: PolicySpec,
  status: PolicyStatus,
  pods: readonly CachedPod[],
  pastRates: number[],
): Service | undefined {
  if (!isTrusted(status)) return;
  const [settings, containers] = [settingsOf(spec), sameContainers(pods)];
  if (!isSizedByItsPods(settings) || !containers || containers.shared?.request || containers.shared?.limit) return;
  const worker = workerOf(containers, spec);
  const { request, limit } = worker?.cpu ?? {};
  const { throughput, readyReplicas, cpuUtilization, cpuCores, serversPerPod, serviceSeconds } = status;
  if (!worker || !request || !throughput || !readyReplicas || !cpuUtilization || !serversPerPod || !serviceSeconds)
    return;
  // The figures are of pods of another size, as just after the advice was followed.
  if (!cpuCores || Math.abs(cpuCores / request - 1) > SLIGHT) return;
  const rates = [throughput, ...pastRates, ...rememberedRates(status)];
  const [least, most] = [Math.min(...rates), Math.max(...rates)];
  if (most > MOST_EXTRAPOLATION * throughput) return;

  const podCores = cpuUtilization * cpuCores;
  const preset = (spec.metrics.preset ?? status.preset ?? '') as keyof typeof PRESETS;
  const oneThread = PRESETS[preset]?.oneThread === true && podCores <= CORES_PER_SERVER * Math.max(1, request);
  const usable = usableCores(oneThread, { request, limit });
  const memory = sum(containers.all, ({ requests }) => requests.memory ?? 0) / 1000;
  return {
    ...{ settings, status, oneThread, container: worker.name, size: { request, limit } },
    sidecarCores: sum(containers.all, (each) => (each.name === worker.name ? 0 : (each.request ?? 0))),
    memoryBytes: memory || undefined,
    cpuSeconds: meanCpuSeconds(status, { request, usable }) ?? (podCores * readyReplicas) / throughput,
    queue: {
      ...{ servers: serversPerPod, serviceSeconds },
      ...{ delaySeconds: status.delaySeconds ?? 0, waitFactor: status.waitFactor ?? 1 },
    },
    mostCores: Math.max(1, THREADED.has(preset) ? 2 * (limit ?? request) : Math.ceil(podCores / CORES_PER_SERVER)),
    rates: { now: throughput, least, most },
  };
}

/** Undefined unless all the ready pods have the same CPU, which they lack in a rollout of it, or under a VPA. */
function sameContainers(pods: readonly CachedPod[]): Containers | undefined {
  const ready = pods.flatMap(({ serving, containers }) => (serving ? containers : []));
  const sizes = new Set(ready.map(({ all }) => all.map(({ request, limit }) => [request, limit]).join()));
  return sizes.size === 1 ? ready[0] : undefined;
}

/** As in the controller, a one-thread server that asks for several cores is taken to run as many processes. */
export const usableCores = (oneThread: boolean, { request, limit = Infinity }: PodSize) =>
  Math.min(limit, oneThread ? Math.max(1, request) : Infinity);

/** Another autoscaler's metrics are known only where the baseline repeats them. */
const isSizedByItsPods = ({ reservesCpu, readsQueue, batches, shared, spec }: Settings) =>
  reservesCpu && !readsQueue && !batches && !shared && !(spec.through && !spec.baseline);

/** Whether status has a model of calm times that is no guess. */
export function isTrusted(status: PolicyStatus): boolean {
  const { confidence = 0, zone, limits = [], baseline, queue, batch } = status;
  const isInDoubt = baseline?.unreadable !== undefined || limits.some(({ rule }) => DOUBTS.has(rule));
  return confidence >= CONFIDENT && isCalm(status) && zone !== 'Exponential' && !isInDoubt && !queue && !batch;
}

/** Watchful also covers a Recommend policy that wants another size. That is calm, unless the size is above the need. */
function isCalm(status: PolicyStatus): boolean {
  const { posture, wantedReplicas = Infinity, plannedThroughput = 0, capacity = 1, targetUtilization = 1 } = status;
  const bySum = wholePods(plannedThroughput / capacity / targetUtilization);
  return posture === 'Calm' || (posture === 'Watchful' && wantedReplicas <= bySum);
}

function rememberedRates({ history = [], learned }: PolicyStatus): number[] {
  const record = startPattern(learned?.pattern);
  const slots = Array.from({ length: Math.round(daysIn(record) * SLOTS_IN_DAY) }, (_, ago) => record.until - 1 - ago);
  return [...history.map(({ throughput }) => throughput), ...slots.flatMap((slot) => rateIn(record, slot) ?? [])];
}

/** Where CPU is the busiest resource, `capacity` has the mean cost: it fills the usable cores, or else the request. */
function meanCpuSeconds(status: PolicyStatus, { request, usable }: { request: number; usable: number }) {
  const { resource, capacity, serversPerPod = 1, serviceSeconds = 1 } = status;
  if (resource !== 'CPU' || !capacity) return undefined;
  // Status has four digits.
  const isOfQueue = Math.abs((capacity * serviceSeconds) / serversPerPod - 1) < 0.002;
  if (!isOfQueue) return request / capacity;
  return Math.ceil(usable) === serversPerPod ? usable / capacity : undefined;
}
