import { Random } from '../queueing/random.ts';
import { Backend } from './backend.ts';
import type { Address } from './listen.ts';

export interface BalancerOptions {
  /** Defaults to 10. */
  timeoutSeconds?: number;
  /** Serves each backend's timings on this port of the backend's own host; 0 takes any free port. */
  sidecarPort?: number;
}

/** Spreads GET requests at random, as kube-proxy spreads connections, and passes back only the status. */
export class Balancer {
  /** The requests that one backend may have in flight. Those beyond it are answered 503 at once. */
  limit = Number.POSITIVE_INFINITY;
  readonly #options: BalancerOptions;
  readonly #random = new Random(1);
  #backends: Backend[] = [];

  constructor(options: BalancerOptions = {}) {
    this.#options = options;
  }

  async add(address: Address): Promise<Backend> {
    const backend = new Backend(address);
    if (this.#options.sidecarPort !== undefined) await backend.openSidecar(this.#options.sidecarPort);
    this.#backends.push(backend);
    return backend;
  }

  /** Sends the backend nothing new. */
  remove(backend: Backend): void {
    this.#backends = this.#backends.filter((other) => other !== backend);
    backend.retire();
  }

  /** Sends one request to a backend and gives its status. Never rejects. */
  async send(path = '/'): Promise<number> {
    const backend = this.#backends[this.#random.below(this.#backends.length)];
    return backend?.send(path, this.limit, this.#options.timeoutSeconds ?? 10) ?? 503;
  }

  close(): void {
    for (const backend of this.#backends.splice(0)) backend.abort();
  }
}
