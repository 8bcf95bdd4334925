import { type KneePolicy, POLICIES } from '../policy/resource.ts';
import { type Autoscaler, type AutoscalerObject, autoscalerOf, RAISED } from './autoscalers.ts';
import {
  type BuiltInTarget,
  type CachedPolicy,
  type CachedTarget,
  cachedPolicy,
  cachedTarget,
  type TargetRef,
  targetKey,
} from './cached.ts';
import type { KubeClient } from './client.ts';
import { FORBIDDEN, hasCode, NOT_FOUND } from './errors.ts';
import { Informer, ownedBy, type Unreadable } from './informer.ts';
import { type CachedPod, cachedPod, type Pod } from './pods.ts';
import { BUILT_IN_TARGETS, DEPLOYMENTS, groupOf, HPAS, PODS, REPLICA_SETS, type Resource } from './resources.ts';
import type { Selector } from './selector.ts';
import { sharingWith } from './siblings.ts';

export interface ViewOptions {
  /** Unset for all namespaces. */
  namespace?: string;
  /** Applied here, not in the watch, so that a conflict with another install's policy is still seen. */
  selector: Selector;
  onPolicy: (key: string, policy: CachedPolicy | undefined) => void;
  onError: (resource: Resource, error: Error) => void;
  onUnreadable: (object: Unreadable) => void;
}

/** Why one kind's copy cannot be trusted. */
export interface WatchFault {
  /** Unset for a watch of all namespaces. */
  namespace: string | undefined;
  resource: Resource;
  message: string;
  /** How long it has lasted. */
  seconds: number;
  isForbidden: boolean;
}

type Watch = Pick<Informer<never, unknown>, 'resource' | 'fault' | 'run'>;
type TargetWatch = Informer<BuiltInTarget, CachedTarget>;

/** All that the operator watches, in one namespace or in all. */
export class ClusterView {
  readonly policies: Informer<KneePolicy, CachedPolicy>;
  /** By target, and under `RAISED` those that a policy has raised. */
  readonly hpas: Informer<AutoscalerObject, Autoscaler>;
  readonly pods: Informer<Pod, CachedPod>;
  readonly #targets: TargetWatch[];
  /** Unset for all. */
  readonly namespace: string | undefined;
  #lastPod: CachedPod | undefined;

  constructor(client: KubeClient, { namespace, selector, onPolicy, onError, onUnreadable }: ViewOptions) {
    const of = (resource: Resource) => ({
      resource,
      namespace,
      onUnreadable,
      onError: (error: Error) => onError(resource, error),
    });
    this.policies = new Informer(client, {
      ...of(POLICIES),
      trim: (policy) => cachedPolicy(policy, selector),
      indexBy: ({ metadata, spec }) => [targetKey(metadata.namespace, spec.scaleTargetRef)],
      onChange: onPolicy,
    });
    this.hpas = new Informer(client, {
      ...of(HPAS),
      trim: (hpa) => autoscalerOf('HorizontalPodAutoscaler', hpa),
      indexBy: ({ target, raise }) => (raise ? [target, RAISED] : [target]),
    });
    this.pods = new Informer(client, {
      ...of(PODS),
      query: { fieldSelector: 'status.phase!=Succeeded,status.phase!=Failed' },
      trim: (pod) => this.#cachedPod(pod),
      indexBy: (pod) => [pod.namespace, ownedBy(pod.namespace, pod.owner?.uid)],
    });
    const indexBy = ({ namespace, ownerUid }: CachedTarget) => (ownerUid ? [ownedBy(namespace, ownerUid)] : []);
    this.#targets = BUILT_IN_TARGETS.map(
      (resource) => new Informer(client, { ...of(resource), trim: cachedTarget, indexBy }),
    );
    this.namespace = namespace;
  }

  async run(signal: AbortSignal): Promise<void> {
    await Promise.all(this.#watchesWith(this.#targets).map((watch) => watch.run(signal)));
  }

  get faults(): WatchFault[] {
    return this.#watchesWith(this.#targets).flatMap((watch) => this.#faultOf(watch) ?? []);
  }

  /** The fault of a watch that a policy with this target rests on. */
  faultFor(ref: TargetRef): WatchFault | undefined {
    const broken = this.#watchesWith(this.#kindsUnder(ref)).find((watch) => watch.fault);
    return broken && this.#faultOf(broken);
  }

  /** Undefined for a custom kind. */
  watchOf({ apiVersion = 'apps/v1', kind }: TargetRef): TargetWatch | undefined {
    return this.#targets.find(
      ({ resource }) => resource.kind === kind && groupOf(resource.apiVersion) === groupOf(apiVersion),
    );
  }

  /** The groups of `pods` that hold the pods that a target controls, itself or through built-in workloads. */
  ownersUnder(namespace: string, ref: TargetRef, uid: string): string[] {
    // A set, as owner references may form a cycle. It is walked as it grows.
    const owners = new Set([ownedBy(namespace, uid)]);
    const kinds = this.#kindsUnder(ref);
    for (const owner of owners) {
      for (const { store } of kinds)
        for (const child of store.indexed(owner)) owners.add(ownedBy(namespace, child.uid));
    }
    return [...owners];
  }

  #cachedPod(whole: Pod): CachedPod {
    const pod = cachedPod(whole);
    // A first list is stored only once it is whole, but it is in order of name, so siblings come together.
    const sibling = this.pods.store.firstOf(ownedBy(pod.namespace, pod.owner?.uid)) ?? this.#lastPod;
    this.#lastPod = sharingWith(sibling, pod);
    return this.#lastPod;
  }

  /** A target's own kind, and those that may stand between it and its pods. */
  #kindsUnder(ref: TargetRef): TargetWatch[] {
    const own = this.watchOf(ref);
    if (!own) return this.#targets;
    return this.#targets.filter(
      (watch) => watch === own || (own.resource === DEPLOYMENTS && watch.resource === REPLICA_SETS),
    );
  }

  #watchesWith(targets: TargetWatch[]): Watch[] {
    return [this.policies, this.hpas, this.pods, ...targets];
  }

  #faultOf({ resource, fault }: Watch): WatchFault | undefined {
    if (!fault) return undefined;
    const { error, since } = fault;
    const namespace = this.namespace;
    const cause =
      resource === POLICIES && hasCode(error, NOT_FOUND) ? 'the KneePolicy CRD is not installed' : error.message;
    const message = `Cannot watch ${resource.plural}${namespace ? ` in ${namespace}` : ''}: ${cause}`;
    return {
      namespace,
      resource,
      message,
      seconds: (performance.now() - since) / 1000,
      isForbidden: hasCode(error, FORBIDDEN),
    };
  }
}
