// Writes to another autoscaler's minimum. Each fails with a conflict if the autoscaler has changed since this copy of it.
import { AUTOSCALERS, type Autoscaler, type AutoscalerObject, RAISED } from './autoscalers.ts';
import type { CallOptions } from './call.ts';
import { FIELD_MANAGER, type KubeClient } from './client.ts';
import { CONFLICT, hasCode, INVALID, KubeError } from './errors.ts';
import { pathOf } from './paths.ts';

const pathTo = ({ kind, namespace, name }: Autoscaler) => pathOf(AUTOSCALERS[kind].resource, namespace, name);

export function raiseMinimum(
  client: KubeClient,
  autoscaler: Autoscaler,
  raise: { policy: string; to: number },
  options?: CallOptions,
): Promise<AutoscalerObject> {
  const { kind, name, resourceVersion, own, setBy } = autoscaler;
  const note = JSON.stringify({ of: `${kind}/${name}`, ...raise, from: own, setBy });
  const metadata = { resourceVersion, annotations: { [RAISED]: note } };
  return client.write('PATCH', pathTo(autoscaler), { metadata, spec: { [AUTOSCALERS[kind].min]: raise.to } }, options);
}

/** Gives the owner's minimum back. The note stays, so that `eraseTraces` is not forgotten after a crash. */
export function restoreMinimum(client: KubeClient, autoscaler: Autoscaler, options?: CallOptions) {
  const { kind, resourceVersion, own } = autoscaler;
  const patch = { metadata: { resourceVersion }, spec: { [AUTOSCALERS[kind].min]: own } };
  return client.write<AutoscalerObject>('PATCH', pathTo(autoscaler), patch, options);
}

/**
 * Removes the note, and the record that this operator manages the minimum, with which the owner's next server-side
 * apply would conflict. It is a second write, as the first renews that record.
 */
export async function eraseTraces(
  client: KubeClient,
  autoscaler: Autoscaler,
  { metadata, spec }: AutoscalerObject,
  options?: CallOptions,
): Promise<void> {
  const entries = (metadata.managedFields ?? []).flatMap(({ manager }, at) =>
    manager === FIELD_MANAGER ? `/metadata/managedFields/${at}` : [],
  );
  // The patch tests the spec, and not the resource version, which the autoscaler's next status update would change.
  const patch = [
    { op: 'test', path: '/spec', value: spec },
    { op: 'remove', path: `/metadata/annotations/${RAISED.replace('/', '~1')}` },
    ...entries.toReversed().flatMap((path) => [
      { op: 'test', path: `${path}/manager`, value: FIELD_MANAGER },
      { op: 'remove', path },
    ]),
  ];
  const headers = { 'content-type': 'application/json-patch+json' };
  await client.write('PATCH', pathTo(autoscaler), patch, { ...options, headers }).catch((error) => {
    throw hasCode(error, INVALID) ? new KubeError(CONFLICT, error.message) : error;
  });
}
