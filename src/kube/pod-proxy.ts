import type { Endpoint } from '../metrics/pods/endpoint.ts';
import type { CallOptions } from './call.ts';
import type { KubeClient } from './client.ts';
import { FORBIDDEN, hasCode } from './errors.ts';
import { proxyPath } from './paths.ts';

const PAGE = { maxBytes: 16 * 2 ** 20, timeoutSeconds: 6, headers: { accept: 'text/plain;version=0.0.4,*/*;q=0.1' } };

/** Reads a pod's page through the API server, for a machine that cannot reach the pod. */
export async function proxiedPage(
  client: KubeClient,
  { namespace, name }: { namespace: string; name: string },
  { scheme, port, path }: Endpoint,
  options?: CallOptions,
): Promise<Buffer> {
  const page = proxyPath(namespace, `${scheme === 'https' ? 'https:' : ''}${name}:${port}`, path);
  return Buffer.from(await client.text(page, { ...PAGE, ...options }));
}

export const isProxyDenied = (error: unknown) => hasCode(error, FORBIDDEN) && error.message.includes('pods/proxy');
