import { setTimeout as sleep } from 'node:timers/promises';
import { durationSeconds } from '../policy/duration.ts';
import { quantityOf } from '../policy/quantity.ts';
import type { KubeClient } from './client.ts';
import { hasCode, NO_ANSWER, TOO_LARGE } from './errors.ts';
import { keyOf } from './informer.ts';
import { pathOf } from './paths.ts';
import { type Amounts, amountsOf } from './requests.ts';
import type { Resource } from './resources.ts';

const POD_METRICS: Resource = { apiVersion: 'metrics.k8s.io/v1beta1', kind: 'PodMetrics', plural: 'pods' };

/** A container's mean CPU over a window. Times are in milliseconds since 1970. */
export interface CpuUsage {
  cores: number;
  from: number;
  to: number;
}

/** What each of a pod's containers used over a window. */
export interface PodUsage extends Omit<CpuUsage, 'cores'> {
  containers: (Amounts & { name: string; cores?: number })[];
}

/** What the last list said of a namespace's pods, or why it failed. */
export interface Usages {
  of(pod: string): PodUsage | undefined;
  error?: Error;
}

interface PodMetrics {
  metadata: { name: string; namespace: string };
  timestamp: string;
  window: string;
  containers?: { name: string; usage?: { cpu?: string; memory?: string } }[];
}

interface Listing {
  usage: Map<string, PodUsage>;
  dueAt: number;
  /** Why it has no figures, and how many lists in a row have failed. */
  error?: Error;
  failures: number;
  /** Settles when the first list has ended, or has kept its callers long enough. */
  first?: Promise<unknown>;
}

export interface PodMetricsOptions {
  /** The operator may list across namespaces. */
  clusterWide: boolean;
  /** Told when a list starts to fail. */
  onError(error: Error): void;
  /** A steady clock, in seconds. */
  now(): number;
}

/** metrics-server's usual resolution. */
const REFRESH_SECONDS = 15;
/** The wait after a failure doubles up to this, so that a short outage ends soon and a missing API costs little. */
const LONGEST_RETRY_SECONDS = 60;
/** A step waits this long for a first list, so that a restart does not look like an outage. */
export const FIRST_READ_SECONDS = 3;
const FORGET_SECONDS = 900;
/** With more namespaces to read than this, one list of them all is the cheaper. */
const MOST_NAMESPACE_LISTS = 4;
/** Tens of thousands of pods. */
const MAX_BYTES = 32 * 2 ** 20;
const ALL = '';

/** Pods' CPU and memory from metrics.k8s.io. It lists only while some policy asks, and only a first list is waited for. */
export class PodMetricsCache {
  readonly #client: KubeClient;
  readonly #options: PodMetricsOptions;
  readonly #listings = new Map<string, Listing>();
  /** When each namespace was last asked for. */
  readonly #askedAt = new Map<string, number>();

  constructor(client: KubeClient, options: PodMetricsOptions) {
    this.#client = client;
    this.#options = options;
  }

  /** Starts another list if one is due. */
  async usageIn(namespace: string): Promise<Usages> {
    const now = this.#options.now();
    this.#askedAt.set(namespace, now);
    const listsAll = this.#options.clusterWide && this.#askedAt.size > MOST_NAMESPACE_LISTS;
    const all = listsAll ? await this.#listingOf(ALL, now) : undefined;
    // If the list of all namespaces is too large or too slow, each namespace is listed by itself.
    const isUsable = all && !hasCode(all.error, TOO_LARGE, NO_ANSWER);
    const { usage, error } = isUsable ? all : await this.#listingOf(namespace, now);
    return { of: (name) => usage.get(keyOf({ namespace, name })), error };
  }

  async #listingOf(scope: string, now: number): Promise<Listing> {
    const known = this.#listings.get(scope);
    const listing: Listing = known ?? {
      usage: new Map(),
      dueAt: now,
      failures: 0,
      error: new Error('its first list has not ended'),
    };
    if (now >= listing.dueAt) {
      const refreshed = this.#refresh(scope, listing);
      if (!known)
        listing.first = Promise.race([refreshed, sleep(1000 * FIRST_READ_SECONDS, undefined, { ref: false })]);
    }
    await listing.first;
    return listing;
  }

  async #refresh(scope: string, listing: Listing): Promise<void> {
    const { now, onError } = this.#options;
    this.#forgetUnasked();
    listing.dueAt = Infinity;
    this.#listings.set(scope, listing);
    try {
      const { items } = await this.#client.get<{ items: PodMetrics[] }>(pathOf(POD_METRICS, scope), {
        maxBytes: MAX_BYTES,
      });
      const asked = items.filter((item) => this.#askedAt.has(item?.metadata?.namespace));
      const usage = new Map(asked.map((item) => [keyOf(item.metadata), usageOf(item)]));
      Object.assign(listing, { usage, dueAt: now() + REFRESH_SECONDS, failures: 0, error: undefined });
    } catch (error) {
      if (listing.failures === 0) onError(error as Error);
      const isCostly = hasCode(error, TOO_LARGE, NO_ANSWER);
      const wait = Math.min(LONGEST_RETRY_SECONDS, isCostly ? Infinity : (REFRESH_SECONDS / 3) * 2 ** listing.failures);
      Object.assign(listing, { usage: new Map(), dueAt: now() + wait, failures: listing.failures + 1, error });
    }
  }

  #forgetUnasked(): void {
    const since = this.#options.now() - FORGET_SECONDS;
    for (const [namespace, time] of this.#askedAt) if (time < since) this.#askedAt.delete(namespace);
    for (const [scope, { dueAt }] of this.#listings) if (dueAt < since) this.#listings.delete(scope);
  }
}

function usageOf({ timestamp, window, containers }: PodMetrics): PodUsage {
  const to = Date.parse(timestamp);
  const from = to - 1000 * durationSeconds(String(window));
  const sound = Array.isArray(containers) && from <= to ? containers : [];
  return {
    from,
    to,
    containers: sound.map((each) => ({
      name: each?.name,
      cores: quantityOf(each?.usage?.cpu),
      ...amountsOf(each?.usage ?? {}),
    })),
  };
}
