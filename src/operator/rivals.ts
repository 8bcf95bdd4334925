import type { Finding } from '../control/decision.ts';
import type { Autoscaler } from '../kube/autoscalers.ts';
import type { AutoscalerRef } from '../policy/references.ts';
import type { KneePolicy } from '../policy/resource.ts';

type Named = Pick<KneePolicy, 'metadata'>;

/** The autoscaler with a better claim to a policy's target, given all that name that target. */
export function rivalOf(
  policy: Named,
  through: AutoscalerRef | undefined,
  hpas: readonly Pick<Autoscaler, 'name' | 'owner'>[],
  policies: readonly KneePolicy[],
): Finding<string> | undefined {
  // KEDA may have made its HPA under any name.
  const hpa = hpas.find(({ name, owner }) =>
    through?.kind === 'ScaledObject'
      ? owner?.kind !== through.kind || owner.name !== through.name
      : name !== through?.name,
  );
  if (hpa) {
    const name = `HorizontalPodAutoscaler ${hpa.name}`;
    return conflict(
      hpa.owner ? `${name}, made by ${hpa.owner.kind} ${hpa.owner.name},` : name,
      through ? '' : ' or through',
    );
  }
  const oldest = claimantAmong(policies);
  return oldest && byAge(oldest, policy) < 0 ? conflict(`The older KneePolicy ${oldest.metadata.name}`) : undefined;
}

/** Worked out once for a list, as every policy on it asks at every step. */
const claimants = new WeakMap<readonly KneePolicy[], KneePolicy | undefined>();

function claimantAmong(policies: readonly KneePolicy[]): KneePolicy | undefined {
  if (!claimants.has(policies)) {
    // A paused policy keeps its claim, as its owner wants the size left alone.
    const claiming = policies.filter((other) => other.spec.mode !== 'Recommend' && !other.metadata.deletionTimestamp);
    claimants.set(
      policies,
      claiming.reduce((oldest, each) => (oldest && byAge(oldest, each) <= 0 ? oldest : each), claiming[0]),
    );
  }
  return claimants.get(policies);
}

function conflict(rival: string, other = ''): Finding<string> {
  return {
    reason: 'ConflictingAutoscaler',
    message: `${rival} has the same target, so this policy only recommends. Delete one, or set mode: Recommend${other}.`,
  };
}

/** Creation times are whole seconds, so names break ties. */
function byAge({ metadata: a }: Named, { metadata: b }: Named): number {
  return (
    Date.parse(a.creationTimestamp) - Date.parse(b.creationTimestamp) ||
    Number(a.name > b.name) - Number(a.name < b.name)
  );
}

/** A time when something else changed a size that this policy had set. */
export interface Override {
  /** Seconds, from any origin. */
  time: number;
  manager: string;
  replicas: number;
}

/** Long enough to span two of Flux's usual ten-minute syncs. */
const OVERRIDE_MEMORY_SECONDS = 1500;

export function recentOverrides(overrides: Override[], now: number): Override[] {
  return overrides.filter(({ time }) => now - time < OVERRIDE_MEMORY_SECONDS);
}

/** One change by hand is no contest; the same manager putting back the same size is. */
export function contestOf(overrides: Override[]): Finding<string> | undefined {
  const repeatsOf = (one: Override) =>
    overrides.filter(({ manager, replicas }) => manager === one.manager && replicas === one.replicas).length;
  const repeated = overrides.findLast((override) => repeatsOf(override) > 1);
  if (!repeated) return undefined;
  return {
    reason: 'ReplicasContested',
    message:
      `Field manager "${repeated.manager}" has reset replicas to ${repeated.replicas} ${repeatsOf(repeated)} times. ` +
      'Remove replicas from the manifest that it applies.',
  };
}
