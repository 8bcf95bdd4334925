import type { Troubles } from './troubles.ts';

export interface Pod {
  /** Counts up from 0, in the order of making. */
  id: number;
  /** Both are infinite while it has no node. */
  startedAt: number;
  readyAt: number;
  revision: number;
  isCanary: boolean;
}

/** How long a pod takes to start, and what befalls the pods. */
type PodLife = Troubles & { startupSeconds: number };

const SURGE = 0.25;
/** The pods that a run starts with have been ready for a day. */
const LONG_AGO = -86_400;

/** Which pods exist: start-up, scaling, canaries, and rolling updates with a 25% surge and none unavailable. */
export class Deployment {
  replicas: number;
  revision = 0;
  pods: Pod[];
  readonly #service: PodLife;
  #made = 0;

  constructor(replicas: number, service: PodLife) {
    this.replicas = replicas;
    this.#service = service;
    this.pods = Array.from({ length: replicas }, () => ({
      ...this.#make(0, false),
      startedAt: LONG_AGO,
      readyAt: LONG_AGO,
    }));
  }

  get rollingOut(): boolean {
    return this.pods.some((pod) => pod.revision !== this.revision);
  }

  get pendingPods(): number {
    return this.pods.filter((pod) => pod.readyAt === Infinity).length;
  }

  readyPods(now: number): Pod[] {
    return this.pods.filter((pod) => pod.readyAt <= now);
  }

  reconcile(now: number, inFlightAt: (pod: Pod) => number = () => 0): void {
    const { release, canary, loss, overfull, room = Infinity, startupSeconds } = this.#service;
    if (overfull) {
      for (const pod of this.pods) if (inFlightAt(pod) > overfull.requests) pod.readyAt = now + overfull.seconds;
    }
    if (loss?.at === now) this.pods = this.pods.slice(Math.ceil(loss.share * this.pods.length));
    if (release && !release.inPlace && now >= release.at) this.revision = 1;
    if (canary && now >= canary.at) {
      this.revision = 1;
      const canaries = canary.weighted ? Math.ceil(canary.share * this.replicas) : 1;
      this.pods = [...this.#resized(0, this.replicas), ...this.#resized(1, canaries, true)];
    } else this.#roll(now);

    let placed = this.pods.length - this.pendingPods;
    for (const pod of this.pods) {
      if (pod.readyAt !== Infinity || placed++ >= room) continue;
      pod.startedAt = now;
      pod.readyAt = now + startupSeconds;
    }
  }

  #roll(now: number): void {
    const current = this.pods.filter((pod) => pod.revision === this.revision).slice(0, this.replicas);
    const stillNeeded = this.replicas - current.filter((pod) => pod.readyAt <= now).length;
    const old = this.pods.filter((pod) => pod.revision !== this.revision).slice(0, stillNeeded);
    const places = this.replicas + Math.ceil(this.replicas * SURGE) - old.length;
    this.pods = [...old, ...this.#resized(this.revision, Math.max(current.length, Math.min(this.replicas, places)))];
  }

  /** As a ReplicaSet does, this removes the newest pods first. */
  #resized(revision: number, count: number, isCanary = false): Pod[] {
    const pods = this.pods.filter((pod) => pod.revision === revision).slice(0, count);
    while (pods.length < count) pods.push(this.#make(revision, isCanary));
    return pods;
  }

  #make(revision: number, isCanary: boolean): Pod {
    return { id: this.#made++, startedAt: Infinity, readyAt: Infinity, revision, isCanary };
  }
}
