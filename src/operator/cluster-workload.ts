import type { Finding } from '../control/decision.ts';
import type { Observation } from '../control/observation.ts';
import { sum } from '../control/statistics.ts';
import { type TargetRef, targetKey } from '../kube/cached.ts';
import type { KubeClient } from '../kube/client.ts';
import type { ContainerChoice } from '../kube/containers.ts';
import { CONFLICT, hasCode, isDenial, KubeError, NOT_FOUND, onlyWhile, TOO_LARGE } from '../kube/errors.ts';
import { keyOf, ownedBy, type Unreadable } from '../kube/informer.ts';
import type { CpuUsage, PodMetricsCache } from '../kube/pod-metrics.ts';
import type { CachedPod } from '../kube/pods.ts';
import { readScale, type Scale, type TargetAddress, writeScale } from '../kube/scale.ts';
import { parseSelector, type Selector } from '../kube/selector.ts';
import { type KindFinder, replicasManager } from '../kube/targets.ts';
import type { ClusterView } from '../kube/view.ts';
import type { AutoscalerRef } from '../policy/references.ts';
import type { KneePolicy } from '../policy/resource.ts';
import type { PolicySpec } from '../policy/spec.ts';
import { BaselineReader } from './baseline-reader.ts';
import { workersUsage } from './container-cpu.ts';
import { monotonicSeconds } from './loop.ts';
import { placementOf } from './placement.ts';
import { releaseOf } from './revision.ts';
import { contestOf, type Override, recentOverrides, rivalOf } from './rivals.ts';
import { ThroughAutoscaler } from './through.ts';
import { type Workload, WorkloadError, type WorkloadState } from './workload.ts';

export interface ClusterAccess {
  client: KubeClient;
  view: ClusterView;
  kinds: KindFinder;
  podMetrics: PodMetricsCache;
}

/** A custom kind's /scale is small but for its selector, which is fetched at every step. */
const MAX_SCALE_BYTES = 65_536;

interface Target extends Scale {
  address: TargetAddress;
  builtIn: boolean;
  startsInOrder?: boolean;
}

/** A policy's target. Built-in kinds are read from the watches; other kinds from /scale on each step. */
export class ClusterWorkload implements Workload {
  readonly #cluster: ClusterAccess;
  readonly #policy: Pick<KneePolicy, 'metadata'>;
  readonly #ref: Required<TargetRef>;
  readonly #mayScale: () => boolean;
  readonly #autoscaler: ThroughAutoscaler;
  readonly #baseline: BaselineReader;
  #statusReplicas: number | undefined;
  #through: AutoscalerRef | undefined;
  #choice: ContainerChoice = {};
  #selector = { text: '', matches: parseSelector('') };
  /** The last size set here, and the version of the target that it replaced. */
  #lastWrite: { uid: string; replicas: number; replacedVersion: string } | undefined;
  #overrides: Override[] = [];
  #pods: CachedPod[] = [];
  /** Worked out again only when the pods have changed. */
  #release = releaseOf([]);
  #podMillicores: number | undefined;

  /** `mayScale` is asked just before a write leaves. */
  constructor(cluster: ClusterAccess, { metadata }: KneePolicy, ref: Required<TargetRef>, mayScale: () => boolean) {
    this.#cluster = cluster;
    this.#policy = { metadata };
    this.#ref = ref;
    this.#mayScale = mayScale;
    this.#baseline = new BaselineReader(cluster);
    this.#autoscaler = new ThroughAutoscaler(cluster, metadata, () => this.#mayWrite());
  }

  async observe({ through, cpu, metrics, mode }: Parameters<Workload['observe']>[0]): Promise<WorkloadState> {
    this.#choice = { cpu, metrics };
    const target = await this.#readTarget();
    this.#through = through;
    this.#statusReplicas = target.statusReplicas;
    const minimum = through && (await this.#autoscaler.observe(through, this.#ref, mode));
    if (!through) await this.#noteOverride(target);
    const pods = this.#podsOf(target);
    if (pods.length !== this.#pods.length || pods.some((pod, at) => pod !== this.#pods[at])) {
      this.#pods = pods;
      this.#release = releaseOf(pods, this.#release);
      this.#podMillicores = meanRequestOf(pods);
    }
    const { order, ...release } = this.#release;
    return {
      uid: target.uid,
      // Just after we scale to zero, the watch still shows the old size. Reporting that would make the zero, when it
      // arrives, look like someone else's change.
      replicas: this.#trailsZero(target) ? 0 : target.replicas,
      through: minimum,
      ...release,
      ...placementOf(pods, target, this.#choice),
      podMillicores: this.#podMillicores,
      rival: this.#rival(),
      contested: through ? undefined : contestOf(this.#overrides),
    };
  }

  async cpuUsage(): Promise<Map<string, CpuUsage>> {
    const { of } = await this.#cluster.podMetrics.usageIn(this.#policy.metadata.namespace);
    return workersUsage(this.#pods, this.#choice, of);
  }

  async baseline(spec: PolicySpec): Promise<Observation['baseline']> {
    const pods = { namespace: this.#policy.metadata.namespace, selector: this.#selector.text, all: this.#pods };
    return { statusReplicas: this.#statusReplicas, metrics: await this.#baseline.read(spec, pods) };
  }

  async scale(replicas: number, observed: WorkloadState): Promise<boolean> {
    // Read again, as the target's status alone may have moved its version during the scrape.
    const { address, uid, resourceVersion, replicas: present } = await this.#readTarget();
    if (uid !== observed.uid || present !== observed.replicas) return false;
    const beforeSend = onlyWhile(() => this.#mayWrite());
    try {
      await writeScale(this.#cluster.client, address, { uid, resourceVersion, replicas }, { beforeSend });
    } catch (error) {
      if (hasCode(error, CONFLICT, NOT_FOUND)) return false;
      throw this.#explain(error, 'ScaleFailed');
    }
    this.#lastWrite = { uid, replicas, replacedVersion: resourceVersion };
    return true;
  }

  #mayWrite(): boolean {
    return this.#mayScale() && !this.#cluster.view.faultFor(this.#ref) && !this.#rival();
  }

  #trailsZero({ resourceVersion }: Target): boolean {
    return this.#lastWrite?.replicas === 0 && this.#lastWrite.replacedVersion === resourceVersion;
  }

  async #readTarget(): Promise<Target> {
    const { view } = this.#cluster;
    const fault = view.faultFor(this.#ref);
    if (fault) throw new WorkloadError('WatchBroken', `${fault.message}. The size is held.`);
    const place = { namespace: this.#policy.metadata.namespace, name: this.#ref.name };
    const informer = view.watchOf(this.#ref);
    // An HPA that cannot be read might scale this target.
    requireReadable(view.hpas.unreadable.indexed(place.namespace)[0]);
    if (!informer) return this.#readCustomTarget(place).catch((error) => Promise.reject(this.#explain(error)));
    const cached = informer.store.get(keyOf(place));
    requireReadable(informer.unreadable.get(keyOf(place)));
    if (!cached) throw this.#notFound();
    return { ...cached, address: { ...place, resource: informer.resource }, builtIn: true };
  }

  async #readCustomTarget(place: { namespace: string; name: string }): Promise<Target> {
    const { apiVersion, kind } = this.#ref;
    const resource = await this.#cluster.kinds.find(this.#ref);
    if (!resource) throw new WorkloadError('UnknownKind', `The cluster has no namespaced ${kind} in ${apiVersion}.`);
    if (!resource.scalable) throw new WorkloadError('NotScalable', `${kind} has no /scale subresource.`);
    const address = { ...place, resource };
    return {
      ...(await readScale(this.#cluster.client, address, { maxBytes: MAX_SCALE_BYTES })),
      address,
      builtIn: false,
    };
  }

  /**
   * Selectors may overlap, so the pods are those that the target controls. Where it controls none, a custom kind's
   * selector is taken at its word, as its controller need not leave a trail of owners; a built-in kind's reaches only
   * pods that nothing controls.
   */
  #podsOf({ uid, selector = '', builtIn }: Target): CachedPod[] {
    const { view } = this.#cluster;
    const { namespace } = this.#policy.metadata;
    const matches = this.#matcher(selector);
    const selectedIn = (groups: string[]) =>
      groups.flatMap((group) => {
        requireReadable(view.pods.unreadable.indexed(group)[0]);
        return view.pods.store.indexed(group).filter((pod) => matches(pod.labels));
      });
    const controlled = selectedIn(view.ownersUnder(namespace, this.#ref, uid));
    if (controlled.length > 0 || selector === '') return controlled;
    if (!builtIn) return selectedIn([namespace]);
    return view.pods.store.indexed(ownedBy(namespace)).filter((pod) => matches(pod.labels));
  }

  #matcher(text: string): Selector {
    try {
      if (text !== this.#selector.text) this.#selector = { text, matches: parseSelector(text) };
      return this.#selector.matches;
    } catch (error) {
      throw new WorkloadError('InvalidSelector', `The selector in the target's /scale: ${(error as Error).message}`);
    }
  }

  #rival(): Finding<string> | undefined {
    const { hpas, policies } = this.#cluster.view;
    const key = targetKey(this.#policy.metadata.namespace, this.#ref);
    return rivalOf(this.#policy, this.#through, hpas.store.indexed(key), policies.store.indexed(key));
  }

  async #noteOverride({ address, uid, resourceVersion, replicas }: Target): Promise<void> {
    const time = monotonicSeconds();
    this.#overrides = recentOverrides(this.#overrides, time);
    const written = this.#lastWrite;
    if (written?.uid !== uid || written.replicas === replicas || written.replacedVersion === resourceVersion) return;
    this.#lastWrite = undefined;
    const manager = await replicasManager(this.#cluster.client, address).catch(() => undefined);
    this.#overrides.push({ time, replicas, manager: manager ?? 'unknown' });
  }

  #notFound(): WorkloadError {
    const { kind, name } = this.#ref;
    return new WorkloadError('TargetNotFound', `There is no ${kind} ${name} in ${this.#policy.metadata.namespace}.`);
  }

  #explain(error: unknown, otherwise = 'TargetUnreadable'): unknown {
    if (!(error instanceof KubeError)) return error;
    if (error.code === NOT_FOUND) return this.#notFound();
    if (error.code === TOO_LARGE)
      return new WorkloadError('InvalidSelector', "The selector in the target's /scale is too long.");
    const { message } = error;
    if (!isDenial(error)) return new WorkloadError(otherwise, message);
    return new WorkloadError('Forbidden', `${message}. Add the kind to the chart's rbac.extraTargets.`);
  }
}

/** The mean, as pods differ in mid-release. A container with no request counts for nothing. */
function meanRequestOf(pods: CachedPod[]): number | undefined {
  const requestOf = ({ containers: { requests, all } }: CachedPod) =>
    requests.cpu ?? sum(all, (container) => container.requests.cpu ?? 0);
  return pods.length > 0 ? Math.round(sum(pods, requestOf) / pods.length) : undefined;
}

function requireReadable(object: Unreadable | undefined): void {
  if (object) throw new WorkloadError('ObjectUnreadable', `${object.message}. The size is held.`);
}
