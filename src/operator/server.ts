import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { hostname } from 'node:os';
import { pipeline } from 'node:stream/promises';

export interface Page {
  status?: number;
  type?: string;
  /** Pieces are made only as fast as the caller reads them. */
  body: string | AsyncIterable<string>;
  location?: string;
}

export interface Address {
  /** Unset for every address. */
  host?: string;
  /** Unset for 8080, or any free port if that is taken. */
  port?: number;
}

const DEFAULT_PORT = 8080;

/** By path. One that ends in a slash serves all below it, and is given the rest. */
type Pages = Record<string, (rest: string) => Page | Promise<Page>>;

/** Serves the probes, the metrics and the policies' sizes. */
export async function serve(pages: Pages, address: Address): Promise<Server> {
  const server = createServer({ requestTimeout: 10_000 }, async (request, response) => {
    const [path = ''] = (request.url ?? '').split('?');
    const [start = '', render = notFound] =
      Object.entries(pages).find(([each]) => (each.endsWith('/') ? path.startsWith(each) : path === each)) ?? [];
    const {
      status = 200,
      type = 'text/plain; charset=utf-8',
      body,
      location,
    } = await Promise.resolve(path.slice(start.length)).then(render).catch(failed);
    response.writeHead(status, { 'content-type': type, ...(location && { location }) });
    if (typeof body === 'string') response.end(body);
    // A failure breaks the connection, so that no caller takes a part of the page for the whole.
    else await pipeline(body, response).catch(() => {});
  });
  const listen = (port: number) => once(server.listen(port, address.host), 'listening');
  try {
    await listen(address.port ?? DEFAULT_PORT).catch((error) => {
      if (address.port === undefined && error.code === 'EADDRINUSE') return listen(0);
      throw error;
    });
  } catch (error) {
    throw new Error(`Cannot serve probes and metrics (${(error as Error).message}). Set --host or --port.`);
  }
  return server;
}

/** The host and port at which other pods reach this server. In a pod, the host's name stands for the pod's address. */
export async function reachableAddress(server: Server): Promise<string | undefined> {
  const { address, port } = server.address() as AddressInfo;
  const isEveryAddress = address === '::' || address === '0.0.0.0';
  const host = isEveryAddress ? (await lookup(hostname()).catch(() => undefined))?.address : address;
  return host && `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

const notFound = (): Page => ({ status: 404, body: 'Try /healthz, /readyz, /metrics or /policies/NAMESPACE/NAME.\n' });
const failed = (error: Error): Page => ({ status: 500, body: `${error.message}\n` });
