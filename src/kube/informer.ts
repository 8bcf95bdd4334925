import { setTimeout as sleep } from 'node:timers/promises';
import type { Query } from './call.ts';
import type { KubeClient } from './client.ts';
import { BAD_REQUEST, backoffSeconds, GONE, hasCode, KubeError, TOO_LARGE } from './errors.ts';
import { Pager } from './paging.ts';
import { pathOf } from './paths.ts';
import { clipped, controllerOf, type Metadata, type Resource } from './resources.ts';
import { Store, type StoreOptions } from './store.ts';

export interface InformerOptions<Raw, Item> extends StoreOptions<Item> {
  resource: Resource;
  /** Unset for all namespaces. */
  namespace?: string;
  query?: Query;
  /** Picks the fields to keep. If it throws, that one object is unreadable. */
  trim: (raw: Raw) => Item;
  onError?: (error: Error) => void;
  onUnreadable?: (object: Unreadable) => void;
}

/** What is kept of an object that could not be read. */
export interface Unreadable {
  namespace: string;
  ownerUid: string | undefined;
  /** Names the object and the cause. */
  message: string;
}

/** The index key for an owner's objects. It has the namespace, as anyone can write any UID in an owner reference. */
export const ownedBy = (namespace: string, uid = '') => `${namespace}/${uid}`;

type Fault = { error: Error; since: number };

type WatchEvent<Raw> =
  | { type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK'; object: Raw }
  | { type: 'ERROR'; object: { code: number; message: string } };

/**
 * A watch that has gone silent looks like a quiet one, so each is kept short and has to end on time. Before it
 * opens, a busy API server may queue it for 15 s.
 */
const WATCH_SECONDS = { least: 15, most: 25, grace: 5, toOpen: 20 };
/** A watch that ends sooner than this is not counted as a recovery. */
const HEALTHY_WATCH_SECONDS = 2;

/** Keeps a copy of one kind by list and watch, recovers from any failure, and says when the copy is stale. */
export class Informer<Raw extends { metadata: Metadata }, Item> {
  readonly store: Store<Item>;
  /** By key, by namespace and by owner. */
  readonly unreadable = new Store<Unreadable>({
    indexBy: ({ namespace, ownerUid }) => [namespace, ownedBy(namespace, ownerUid)],
  });
  readonly resource: Resource;
  readonly #client: KubeClient;
  readonly #options: InformerOptions<Raw, Item>;
  readonly #path: string;
  #resourceVersion: string | undefined;
  /** A list that is under way. It outlasts a failed page. */
  #listing: { pager: Pager<Raw>; items: Map<string, Item>; unreadable: Map<string, Unreadable> } | undefined;
  #fault: Fault | undefined = { error: new Error('the first list has not arrived'), since: performance.now() };
  #failures = 0;

  constructor(client: KubeClient, options: InformerOptions<Raw, Item>) {
    this.store = new Store(options);
    this.resource = options.resource;
    this.#client = client;
    this.#options = options;
    this.#path = pathOf(options.resource, options.namespace);
  }

  /** Why the copy cannot be trusted, and since what `performance.now()`; undefined while it is being watched. */
  get fault(): Fault | undefined {
    return this.#fault;
  }

  /** Runs until the signal aborts, and never rejects. */
  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const work = this.#resourceVersion ? this.#watch(signal) : this.#list(signal);
      const error = await work.catch((cause: Error) => cause);
      if (signal.aborted) return;
      if (error) this.#fail(error);
      if (this.#failures > 0)
        await sleep(backoffSeconds(this.#failures, error) * 1000, undefined, { signal }).catch(() => {});
    }
  }

  #fail(error: Error): void {
    if (error.message !== this.#fault?.error.message) this.#options.onError?.(error);
    this.#fault = { error, since: this.#fault?.since ?? performance.now() };
    this.#failures++;
    // The resource version has expired, or the next event cannot be read, so it lists again.
    const isLost = hasCode(error, GONE, BAD_REQUEST, TOO_LARGE) || /too large resource version/i.test(error.message);
    if (isLost || !(error instanceof KubeError)) [this.#resourceVersion, this.#listing] = [undefined, undefined];
  }

  async #list(signal: AbortSignal): Promise<undefined> {
    const { query } = this.#options;
    this.#listing ??= {
      pager: new Pager(this.#client, this.#path, { query, signal }),
      items: new Map(),
      unreadable: new Map(),
    };
    const { pager, items, unreadable } = this.#listing;
    const page = await pager.next();
    for (const raw of page.items) {
      const { item, failure } = this.#read(raw);
      if (failure) unreadable.set(keyOf(raw.metadata), failure);
      else items.set(keyOf(raw.metadata), item);
    }
    this.#failures = 0;
    if (!pager.done) return;
    this.#listing = undefined;
    this.unreadable.replace(unreadable);
    this.store.replace(items);
    this.#resourceVersion = page.metadata.resourceVersion;
  }

  async #watch(signal: AbortSignal): Promise<undefined> {
    const { least, most, grace, toOpen } = WATCH_SECONDS;
    const seconds = Math.round(least + Math.random() * (most - least));
    const position = { resourceVersion: this.#resourceVersion, timeoutSeconds: seconds };
    const query = { ...this.#options.query, watch: true, allowWatchBookmarks: true, ...position };
    let opened = Infinity;
    const onOpen = () => {
      opened = performance.now();
      this.#fault = undefined;
    };
    const isHealthy = () => performance.now() - opened > HEALTHY_WATCH_SECONDS * 1000;
    try {
      const options = { query, signal, timeoutSeconds: toOpen, bodySeconds: seconds + grace };
      await this.#client.stream(this.#path, options, onOpen, (line) => this.#apply(JSON.parse(line)));
      this.#failures++;
    } finally {
      if (isHealthy()) this.#failures = 0;
    }
  }

  #apply(event: WatchEvent<Raw>): void {
    if (event.type === 'ERROR') throw new KubeError(event.object.code, event.object.message);
    const { metadata } = event.object;
    this.#resourceVersion = metadata.resourceVersion;
    if (event.type === 'BOOKMARK') return;
    const read = event.type === 'DELETED' ? undefined : this.#read(event.object);
    this.unreadable.set(keyOf(metadata), read?.failure);
    this.store.set(keyOf(metadata), read?.item);
  }

  #read(raw: Raw): { item: Item; failure?: undefined } | { item?: undefined; failure: Unreadable } {
    try {
      return { item: this.#options.trim(raw) };
    } catch (error) {
      const { metadata } = raw;
      const ownerUid = controllerOf(metadata)?.uid;
      const message = `${this.resource.kind} ${keyOf(metadata)} cannot be read: ${clipped((error as Error).message)}`;
      const failure = { namespace: metadata.namespace, ownerUid, message };
      if (!this.unreadable.get(keyOf(metadata))) this.#options.onUnreadable?.(failure);
      return { failure };
    }
  }
}

export function keyOf({ namespace, name }: { namespace: string; name: string }): string {
  return `${namespace}/${name}`;
}
