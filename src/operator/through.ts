import type { Finding } from '../control/decision.ts';
import { AUTOSCALERS, type Autoscaler, ownMinimumOf, readAutoscaler } from '../kube/autoscalers.ts';
import { targetKey } from '../kube/cached.ts';
import type { KubeClient } from '../kube/client.ts';
import { CONFLICT, hasCode, isDenial, KubeError, NOT_FOUND, onlyWhile } from '../kube/errors.ts';
import { keyOf } from '../kube/informer.ts';
import { eraseTraces, raiseMinimum, restoreMinimum } from '../kube/minimum.ts';
import type { ClusterView } from '../kube/view.ts';
import type { AutoscalerRef } from '../policy/references.ts';
import type { PolicySpec } from '../policy/spec.ts';
import { isTriggerFor } from '../policy/trigger.ts';
import { triggerFaultsOf } from './trigger-faults.ts';
import { type Minimum, WorkloadError } from './workload.ts';

type Cluster = { client: KubeClient; view: ClusterView };

/** The minimum of the autoscaler that a policy works through. An HPA is read from the watch, and a ScaledObject at each step. */
export class ThroughAutoscaler {
  readonly #cluster: Cluster;
  readonly #policy: { namespace: string; name: string };
  readonly #mayWrite: () => boolean;
  /** The minimum that was last set, to notice a reset. For a while the watch may still show `replacedVersion`. */
  #raised: { of: string; to: number; replacedVersion?: string } | undefined;

  constructor(cluster: Cluster, policy: { namespace: string; name: string }, mayWrite: () => boolean) {
    this.#cluster = cluster;
    this.#policy = policy;
    this.#mayWrite = mayWrite;
  }

  async observe(ref: AutoscalerRef, target: PolicySpec['scaleTargetRef'], mode: PolicySpec['mode']): Promise<Minimum> {
    const autoscaler = await this.#read(ref);
    const { kind, name, owner, minReplicas, maxReplicas, raise, isPaused, idleReplicas, hasScaledToZero, scaleUp } =
      autoscaler;
    if (autoscaler.target !== targetKey(this.#policy.namespace, target)) {
      throw new WorkloadError('AutoscalerMismatch', `${kind} ${name} does not scale ${target.kind} ${target.name}.`);
    }
    if (kind === 'HorizontalPodAutoscaler' && owner?.kind === 'ScaledObject') {
      const message = `${kind} ${name} is KEDA's, which would undo a change to it. Go through ScaledObject ${owner.name}.`;
      throw new WorkloadError('AutoscalerMismatch', message);
    }
    const trigger = autoscaler.triggers.find(({ url }) => isTriggerFor(this.#policy, url));
    const readsPolicy = trigger !== undefined;
    if (mode === 'Recommend') this.#raised = undefined;
    return {
      ...{ kind, name, minReplicas, maxReplicas, isPaused, idleReplicas, hasScaledToZero, scaleUp, readsPolicy },
      triggerFaults: trigger && triggerFaultsOf(autoscaler, trigger.name),
      hazard: readsPolicy && mode === 'Recommend' ? undefined : hazardOf(autoscaler),
      reset: mode === 'Recommend' ? undefined : this.#resetOf(autoscaler),
      ownMinReplicas: ownMinimumOf(autoscaler),
      isRaised: raise?.isOvertaken === false,
      set: (size) => this.#write(autoscaler, size),
    };
  }

  #resetOf(autoscaler: Autoscaler): Finding<string> | undefined {
    const [{ resourceVersion, minReplicas, raise, setBy }, before] = [autoscaler, this.#raised];
    if (before?.replacedVersion === resourceVersion) return undefined;
    const of = nameOf(autoscaler);
    this.#raised = raise?.isOvertaken === false ? { of, to: minReplicas } : undefined;
    if (this.#raised || before?.of !== of || minReplicas >= before.to) return undefined;
    const who = setBy ? `Field manager "${setBy}"` : 'Someone';
    const message = `${who} has reset the minimum of ${of} from ${before.to} to ${minReplicas}, which can remove pods at once.`;
    return { reason: 'MinimumReset', message };
  }

  async #read(ref: AutoscalerRef): Promise<Autoscaler> {
    const { client, view } = this.#cluster;
    const { namespace } = this.#policy;
    const found =
      ref.kind === 'HorizontalPodAutoscaler'
        ? view.hpas.store.get(keyOf({ namespace, name: ref.name }))
        : await readAutoscaler(client, namespace, ref).catch((error) => {
            if (!hasCode(error, NOT_FOUND)) throw explain(error, 'TargetUnreadable');
          });
    if (!found) throw new WorkloadError('AutoscalerNotFound', `There is no ${ref.kind} ${ref.name} in ${namespace}.`);
    return found;
  }

  async #write(observed: Autoscaler, size: number): Promise<boolean> {
    const beforeSend = onlyWhile(this.#mayWrite);
    // Read again, as its status alone may have moved its version during the scrape.
    const autoscaler = await this.#read(observed);
    const facts = ['target', 'minReplicas', 'maxReplicas', 'own', 'isPaused'] as const;
    if (facts.some((fact) => autoscaler[fact] !== observed[fact])) return false;
    const { client } = this.#cluster;
    const isRaise = size > ownMinimumOf(autoscaler);
    try {
      const written = await (isRaise
        ? raiseMinimum(client, autoscaler, { policy: this.#policy.name, to: size }, { beforeSend })
        : restoreMinimum(client, autoscaler, { beforeSend }));
      this.#raised = { of: nameOf(autoscaler), to: size, replacedVersion: autoscaler.resourceVersion };
      // If this fails, the Restorer finds the note and tries again.
      if (!isRaise) await eraseTraces(client, autoscaler, written, { beforeSend }).catch(() => {});
      return true;
    } catch (error) {
      if (hasCode(error, CONFLICT, NOT_FOUND)) return false;
      throw explain(error, 'ScaleFailed');
    }
  }
}

const nameOf = ({ kind, name }: AutoscalerRef) => `${kind} ${name}`;

function hazardOf(autoscaler: Autoscaler): Finding<string> | undefined {
  const { kind, setBy } = autoscaler;
  if (!setBy) return undefined;
  const fault = `Field manager "${setBy}" sets ${AUTOSCALERS[kind].min} on ${nameOf(autoscaler)}, so each deploy will undo a raise and remove pods`;
  const cure =
    "Take the field out of that manifest while it is not raised, and give its value to the policy's minReplicas";
  return { reason: 'MinimumInManifest', message: `${fault}. ${cure}.` };
}

function explain(error: unknown, otherwise: string): unknown {
  if (isDenial(error)) return new WorkloadError('Forbidden', `${error.message}. Set the chart's rbac.autoscalers.`);
  return error instanceof KubeError ? new WorkloadError(otherwise, error.message) : error;
}
