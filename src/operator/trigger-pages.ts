import { readAutoscaler } from '../kube/autoscalers.ts';
import { type CachedPolicy, targetKey } from '../kube/cached.ts';
import type { KubeClient } from '../kube/client.ts';
import { hasCode, NOT_FOUND } from '../kube/errors.ts';
import { keyOf } from '../kube/informer.ts';
import type { ClusterView } from '../kube/view.ts';
import { isTriggerFor, POLICIES_PATH } from '../policy/trigger.ts';
import type { Fleet } from './fleet.ts';
import type { Page } from './server.ts';
import { sizeForTrigger } from './trigger.ts';

/** Callers need no credential, so whether a ScaledObject reads a policy is cached: a yes for 60 s, and a no for 1 s. */
const CHECK_SECONDS = { read: 60, unread: 1 };

/** The same for every policy that is not answered for, so that a caller cannot tell which exist. */
const UNKNOWN: Page = { status: 404, body: 'No ScaledObject reads a policy of that name here.\n' };

/** Answers KEDA's triggers. It needs no credential, so it gives only a size, and only one that a ScaledObject asks for. */
export class TriggerPages {
  readonly #client: KubeClient;
  readonly #fleet: Fleet;
  readonly #checks = new Map<string, { isRead: Promise<boolean>; dueAt: number }>();

  constructor(client: KubeClient, fleet: Fleet) {
    this.#client = client;
    this.#fleet = fleet;
  }

  /** `key` is `namespace/name`. `leader` is the address of another instance, if one leads. */
  async page(key: string, leader: string | undefined): Promise<Page> {
    const { policy, view } = this.#fleet.find(key) ?? {};
    if (!policy || !view || !(await this.#isRead(key, policy, view))) return UNKNOWN;
    // Only the leader has the latest size, and a Service sends callers to a standby as well.
    if (leader) return { status: 307, location: `http://${leader}${POLICIES_PATH}${key}`, body: 'Ask the leader.\n' };
    const { status } = this.#fleet.runner(key) ?? {};
    const present = presentSize(policy, view) ?? status?.currentReplicas ?? policy.status?.currentReplicas;
    const desiredReplicas = sizeForTrigger({ policy, status }, present, Date.now() / 1000);
    if (desiredReplicas === undefined) return { status: 503, body: "The target's size is not known.\n" };
    return { type: 'application/json', body: `${JSON.stringify({ desiredReplicas })}\n` };
  }

  #isRead(key: string, policy: CachedPolicy, view: ClusterView): Promise<boolean> {
    const now = performance.now() / 1000;
    const known = this.#checks.get(key);
    if (known && now < known.dueAt) return known.isRead;
    for (const other of known ? [] : this.#checks.keys()) if (!this.#fleet.find(other)) this.#checks.delete(other);
    // While the API server cannot say, the last answer stands.
    const isRead = this.#check(policy, view).catch(() => known?.isRead ?? false);
    const check = { isRead: known ? known.isRead.then((was) => was || isRead) : isRead, dueAt: Infinity };
    this.#checks.set(key, check);
    void isRead.then((is) => Object.assign(check, { isRead, dueAt: now + CHECK_SECONDS[is ? 'read' : 'unread'] }));
    return check.isRead;
  }

  /** Looks at the ScaledObject that the policy names, or else at the one whose HPA has the same target. */
  async #check({ metadata, spec }: CachedPolicy, view: ClusterView): Promise<boolean> {
    const owners = view.hpas.store
      .indexed(targetKey(metadata.namespace, spec.scaleTargetRef))
      .map(({ owner }) => owner);
    const name = [spec.through, ...owners].find((each) => each?.kind === 'ScaledObject')?.name;
    if (!name) return false;
    try {
      const { triggers } = await readAutoscaler(this.#client, metadata.namespace, { kind: 'ScaledObject', name });
      return triggers.some(({ url }) => isTriggerFor(metadata, url));
    } catch (error) {
      if (hasCode(error, NOT_FOUND)) return false;
      throw error;
    }
  }
}

/** Of a built-in kind, from its watch. */
function presentSize({ metadata: { namespace }, spec }: CachedPolicy, view: ClusterView): number | undefined {
  const { apiVersion = 'apps/v1', kind, name } = spec.scaleTargetRef;
  return view.watchOf({ apiVersion, kind, name })?.store.get(keyOf({ namespace, name }))?.replicas;
}
