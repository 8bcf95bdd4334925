import type { CallOptions } from './call.ts';
import type { KubeClient } from './client.ts';
import { pathOf } from './paths.ts';
import type { Resource } from './resources.ts';

export interface TargetAddress {
  resource: Resource;
  namespace: string;
  name: string;
}

export interface Scale {
  uid: string;
  resourceVersion: string;
  replicas: number;
  /** The pods that it has, as its controller reports. */
  statusReplicas?: number;
  /** The label selector of the target's pods. A custom kind may have none. */
  selector?: string;
}

interface ScaleObject {
  metadata: { uid: string; resourceVersion: string };
  spec?: { replicas?: number };
  status?: { replicas?: number; selector?: string };
}

export async function readScale(client: KubeClient, target: TargetAddress, options?: CallOptions): Promise<Scale> {
  const { metadata, spec, status } = await client.get<ScaleObject>(scalePath(target), options);
  const { uid, resourceVersion } = metadata;
  const [replicas, statusReplicas] = [spec?.replicas ?? 0, status?.replicas ?? 0];
  return { uid, resourceVersion, replicas, statusReplicas, selector: status?.selector };
}

/** Fails with a conflict unless the target still has this uid and resource version. */
export async function writeScale(
  client: KubeClient,
  target: TargetAddress,
  { uid, resourceVersion, replicas }: Omit<Scale, 'selector'>,
  options?: CallOptions,
): Promise<void> {
  const metadata = { name: target.name, namespace: target.namespace, uid, resourceVersion };
  const body = { apiVersion: 'autoscaling/v1', kind: 'Scale', metadata, spec: { replicas } };
  await client.write('PUT', scalePath(target), body, options);
}

const scalePath = ({ resource, namespace, name }: TargetAddress) => pathOf(resource, namespace, name, 'scale');
