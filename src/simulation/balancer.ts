import type { Random } from '../queueing/random.ts';
import { type CompleteService, type Traits, traitsOf } from './service.ts';
import type { Station } from './station.ts';

/** Chooses the pod for each request. */
export class LoadBalancer {
  readonly #service: Traits;
  readonly #random: Random;
  #stable: Station[] = [];
  #canaries: Station[] = [];
  #connections: (Station | undefined)[];
  #turn = 0;

  constructor(service: CompleteService, random: Random) {
    this.#service = traitsOf(service);
    this.#random = random;
    this.#connections = Array.from({ length: service.connections ?? 0 });
  }

  setPods(stable: Station[], canaries: Station[]): void {
    this.#stable = stable;
    this.#canaries = canaries;
    if (this.#connections.length > 0 && stable.length > 0) this.#reconnect();
  }

  pick(now: number): Station | undefined {
    const { balancer, canary } = this.#service;
    const random = this.#random;
    if (this.#connections.length > 0 && this.#stable.length > 0) {
      return this.#connections[random.below(this.#connections.length)];
    }
    const pods = canary && this.#canaries.length > 0 && random.uniform() < canary.share ? this.#canaries : this.#stable;
    if (pods.length <= 1) return pods[0];
    if (balancer === 'round-robin') {
      this.#turn = (this.#turn + 1) % pods.length;
      return pods[this.#turn];
    }
    const first = pods[random.below(pods.length)] as Station;
    if (balancer === 'random') return first;
    const second = pods[random.below(pods.length)] as Station;
    return second.outstanding(now) < first.outstanding(now) ? second : first;
  }

  /** A connection whose pod has gone moves to the pod that has the fewest. */
  #reconnect(): void {
    const held = new Map<Station | undefined, number>(this.#stable.map((pod) => [pod, 0]));
    const hold = (pod: Station | undefined) => held.set(pod, (held.get(pod) ?? 0) + 1);
    for (const pod of this.#connections) if (held.has(pod)) hold(pod);
    this.#connections = this.#connections.map((pod) => {
      if (held.has(pod)) return pod;
      const [emptiest] = [...held].reduce((a, b) => (b[1] < a[1] ? b : a));
      hold(emptiest);
      return emptiest;
    });
  }
}
