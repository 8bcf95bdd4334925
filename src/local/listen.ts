import { once } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';

export interface Address {
  host: string;
  port: number;
}

/** Room for the connections that pile up while a busy thread cannot accept them. */
const BACKLOG = 4096;

/** Binds the server, and gives the address that it got: port 0 asks for any free one. */
export async function listen(server: Server, { host, port }: Address): Promise<Address> {
  // Longer than any client keeps a connection, so that none is closed under a request.
  server.keepAliveTimeout = 120_000;
  await once(server.listen({ host, port, backlog: BACKLOG }), 'listening');
  return { host, port: (server.address() as AddressInfo).port };
}

export function closeNow(server: Server): void {
  server.close();
  server.closeAllConnections();
}
