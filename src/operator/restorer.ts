import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import {
  type Autoscaler,
  type AutoscalerObject,
  autoscalerOf,
  ownMinimumOf,
  RAISED,
  SCALED_OBJECTS,
} from '../kube/autoscalers.ts';
import { targetKey } from '../kube/cached.ts';
import type { KubeClient } from '../kube/client.ts';
import { discover } from '../kube/discovery.ts';
import { CONFLICT, hasCode, isDenial, NOT_FOUND, onlyWhile } from '../kube/errors.ts';
import { keyOf } from '../kube/informer.ts';
import { eraseTraces, restoreMinimum } from '../kube/minimum.ts';
import { Pager } from '../kube/paging.ts';
import { pathOf } from '../kube/paths.ts';
import type { ClusterView } from '../kube/view.ts';
import { monotonicSeconds } from './loop.ts';

/** Seconds between checks of HPAs, after a failure, between lists of ScaledObjects, and where KEDA is absent. */
const WAIT = { hpas: 1, retry: 10, scaledObjects: 300, noKeda: 3600 };

/**
 * Gives owners their minimum back when no policy asks for more. It goes by the autoscalers' annotations, so it needs no
 * finalizer, and also finds those whose policy was deleted while no operator ran.
 */
export class Restorer {
  readonly #client: KubeClient;
  readonly #view: ClusterView;
  readonly #log: Logger;
  readonly #leads: () => boolean;
  #listAt = 0;
  #retryAt = 0;

  constructor({ client, log, leads }: { client: KubeClient; log: Logger; leads: () => boolean }, view: ClusterView) {
    this.#client = client;
    this.#view = view;
    this.#log = log;
    this.#leads = leads;
  }

  /** Lists ScaledObjects at the next sweep. They are not watched, so call this when a policy may have left one. */
  hurry(): void {
    this.#listAt = 0;
  }

  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      if (!this.#leads()) this.hurry();
      else if (!this.#view.policies.fault && !this.#view.hpas.fault && monotonicSeconds() >= this.#retryAt)
        await this.#sweep();
      await sleep(WAIT.hpas * 1000, undefined, { signal }).catch(() => {});
    }
  }

  async #sweep(): Promise<void> {
    const retry = (what: string) => (error: Error) => {
      this.hurry();
      if (hasCode(error, CONFLICT, NOT_FOUND)) return;
      this.#retryAt = monotonicSeconds() + WAIT.retry;
      this.#log.warn(`Could not ${what}: ${error.message}`);
    };
    const scaledObjects = (await this.#raisedScaledObjects().catch(retry('list ScaledObjects'))) ?? [];
    for (const autoscaler of [...this.#view.hpas.store.indexed(RAISED), ...scaledObjects]) {
      const name = `${autoscaler.kind} ${keyOf(autoscaler)}`;
      if (!this.#isWanted(autoscaler)) await this.#restore(autoscaler, name).catch(retry(`restore ${name}`));
    }
  }

  async #raisedScaledObjects(): Promise<Autoscaler[]> {
    const now = monotonicSeconds();
    if (now < this.#listAt) return [];
    this.#listAt = now + WAIT.noKeda;
    if ((await discover(this.#client, SCALED_OBJECTS.apiVersion)).length === 0) return [];
    const raised: Autoscaler[] = [];
    try {
      const pages = new Pager<AutoscalerObject>(this.#client, pathOf(SCALED_OBJECTS, this.#view.namespace), {});
      for await (const { items } of pages) {
        const noted = items.filter(({ metadata, spec }) => metadata.annotations?.[RAISED] && spec?.scaleTargetRef);
        raised.push(...noted.map((item) => autoscalerOf('ScaledObject', item)));
      }
    } catch (error) {
      // This permission is opt-in, and without it no minimum can have been raised.
      if (isDenial(error)) return [];
      throw error;
    }
    this.#listAt = Math.min(this.#listAt, now + WAIT.scaledObjects);
    return raised;
  }

  /** The view holds other installs' policies too, so theirs are left alone. */
  #isWanted({ kind, name, namespace, target, raise }: Autoscaler): boolean {
    if (!raise) return true;
    const { policies } = this.#view;
    const key = keyOf({ namespace, name: raise.policy });
    const policy = policies.store.get(key);
    if (!policy) return Boolean(policies.fault ?? policies.unreadable.get(key));
    const { through, mode, scaleTargetRef } = policy.spec;
    const isNamed = through?.kind === kind && through.name === name && target === targetKey(namespace, scaleTargetRef);
    return isNamed && mode !== 'Recommend' && !policy.metadata.deletionTimestamp && !raise.isOvertaken;
  }

  async #restore(autoscaler: Autoscaler, name: string): Promise<void> {
    const beforeSend = onlyWhile(this.#leads);
    const restored = await restoreMinimum(this.#client, autoscaler, { beforeSend });
    await eraseTraces(this.#client, autoscaler, restored, { beforeSend });
    this.#log.info(`${name} has its owner's minimum of ${ownMinimumOf(autoscaler)}.`);
  }
}
