import { setTimeout as sleep } from 'node:timers/promises';
import type { CallOptions } from '../kube/call.ts';
import { KubeClient } from '../kube/client.ts';
import type { ConnectOptions } from '../kube/connect/config.ts';
import { now } from '../local/clock.ts';

export const CALLS_PER_SECOND = 50;

/** A client whose reads take turns at a capped rate, and all end when the signal aborts. */
export class PacedClient extends KubeClient {
  readonly signal: AbortSignal;
  #freeAt = 0;

  constructor(options: ConnectOptions, signal: AbortSignal) {
    super(options);
    this.signal = signal;
  }

  override async text(path: string, options: CallOptions = {}): Promise<string> {
    const [turn, { signal }] = [Math.max(this.#freeAt, now()), this];
    this.#freeAt = turn + 1 / CALLS_PER_SECOND;
    await sleep(1000 * Math.max(0, turn - now()), undefined, { signal });
    return super.text(path, { ...options, signal });
  }
}
