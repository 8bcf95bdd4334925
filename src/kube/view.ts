import { type KneePolicy, POLICIES } from '../policy/resource.ts';
import {
  type BuiltInTarget,
  type CachedHpa,
  type CachedTarget,
  cachedHpa,
  cachedPolicy,
  cachedTarget,
  type Hpa,
  targetKey,
} from './cached.ts';
import type { KubeClient } from './client.ts';
import { hasCode, NOT_FOUND } from './errors.ts';
import { Informer } from './informer.ts';
import { type CachedPod, cachedPod, type Pod } from './pods.ts';
import { BUILT_IN_TARGETS, HPAS, PODS, type Resource } from './resources.ts';

export interface ViewOptions {
  /** Unset for all namespaces. */
  namespace?: string;
  onPolicy: (key: string, policy: KneePolicy | undefined) => void;
  onError: (resource: Resource, error: Error) => void;
}

/** All that the operator watches, in one namespace or in all. */
export class ClusterView {
  readonly policies: Informer<KneePolicy, KneePolicy>;
  readonly hpas: Informer<Hpa, CachedHpa>;
  readonly pods: Informer<Pod, CachedPod>;
  readonly targets: Informer<BuiltInTarget, CachedTarget>[];
  readonly #namespace: string | undefined;
  readonly #informers: Pick<Informer<never, unknown>, 'resource' | 'fault' | 'run'>[];

  constructor(client: KubeClient, { namespace, onPolicy, onError }: ViewOptions) {
    const of = (resource: Resource) => ({ resource, namespace, onError: (error: Error) => onError(resource, error) });
    this.policies = new Informer(client, {
      ...of(POLICIES),
      trim: cachedPolicy,
      indexBy: ({ metadata, spec }) => targetKey(metadata.namespace, spec.scaleTargetRef),
      onChange: onPolicy,
    });
    this.hpas = new Informer(client, { ...of(HPAS), trim: cachedHpa, indexBy: (hpa) => hpa.target });
    this.pods = new Informer(client, {
      ...of(PODS),
      query: { fieldSelector: 'status.phase!=Succeeded,status.phase!=Failed' },
      trim: cachedPod,
      indexBy: (pod) => pod.owner?.uid ?? pod.namespace,
    });
    this.targets = BUILT_IN_TARGETS.map(
      (resource) => new Informer(client, { ...of(resource), trim: cachedTarget, indexBy: (item) => item.ownerUid }),
    );
    this.#namespace = namespace;
    this.#informers = [this.policies, this.hpas, this.pods, ...this.targets];
  }

  async run(signal: AbortSignal): Promise<void> {
    await Promise.all(this.#informers.map((informer) => informer.run(signal)));
  }

  /** Why the view cannot be trusted, and for how long; undefined while every watch works. */
  get fault(): { message: string; seconds: number } | undefined {
    const broken = this.#informers.find((informer) => informer.fault);
    if (!broken?.fault) return undefined;
    const { error, since } = broken.fault;
    const crdMissing = broken === this.policies && hasCode(error, NOT_FOUND);
    const scope = this.#namespace ? ` in ${this.#namespace}` : '';
    const cause = crdMissing ? 'the KneePolicy CRD is not installed' : error.message;
    const seconds = (performance.now() - since) / 1000;
    return { message: `Cannot watch ${broken.resource.plural}${scope}: ${cause}`, seconds };
  }

  /** The pods that an object controls, itself or through built-in workloads. */
  podsUnder(uid: string): CachedPod[] {
    // A set, as owner references may form a cycle. It is walked as it grows.
    const owners = new Set([uid]);
    for (const owner of owners) {
      for (const { store } of this.targets) for (const child of store.indexed(owner)) owners.add(child.uid);
    }
    return [...owners].flatMap((owner) => this.pods.store.indexed(owner));
  }

  podsWithNoController(namespace: string): CachedPod[] {
    return this.pods.store.indexed(namespace);
  }

  podsIn(namespace: string): CachedPod[] {
    return this.pods.store.values().filter((pod) => pod.namespace === namespace);
  }
}
