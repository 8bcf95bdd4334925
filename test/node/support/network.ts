import type { Socket } from 'node:net';

// From the range that is set aside for benchmarks. They exist only in the node's own network namespace.
export const NODE_ADDRESS = '198.18.0.1';
export const POD_RANGE = '198.18.4.0/22';
export const SERVICE_RANGE = '198.19.0.0/24';
export const DNS_ADDRESS = '198.19.0.10';

/** Joins each connection to a new one. Two of these, with a socket file between, let a test reach the API server. */
export const relay = (open: () => Socket) => (near: Socket) => {
  const far = open();
  near.pipe(far).pipe(near);
  for (const socket of [near, far]) socket.on('error', () => {}).on('close', () => [near.end(), far.end()]);
};
