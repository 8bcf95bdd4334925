export interface StoreOptions<Item> {
  /** The groups under which `indexed` finds an item. */
  indexBy?: (item: Item) => string[];
  /** `item` is undefined for a deletion. */
  onChange?: (key: string, item: Item | undefined) => void;
}

interface Group<Item> {
  items: Set<Item>;
  list?: readonly Item[];
}

const NONE: readonly never[] = [];

/** Items by key, and by group. */
export class Store<Item> {
  readonly #options: StoreOptions<Item>;
  readonly #items = new Map<string, Item>();
  readonly #groups = new Map<string, Group<Item>>();

  constructor(options: StoreOptions<Item> = {}) {
    this.#options = options;
  }

  get(key: string): Item | undefined {
    return this.#items.get(key);
  }

  values(): Item[] {
    return [...this.#items.values()];
  }

  /** The very same list until the group changes, so that what is worked out from it can be kept. */
  indexed(name: string): readonly Item[] {
    const group = this.#groups.get(name);
    if (!group) return NONE;
    group.list ??= [...group.items];
    return group.list;
  }

  /** The item of a group that has gone longest without a change. */
  firstOf(name: string): Item | undefined {
    return this.#groups.get(name)?.items.values().next().value;
  }

  set(key: string, item: Item | undefined): void {
    const previous = this.#items.get(key);
    if (previous !== undefined) this.#unindex(previous);
    if (item === undefined) this.#items.delete(key);
    else this.#insert(key, item);
    this.#options.onChange?.(key, item);
  }

  replace(items: ReadonlyMap<string, Item>): void {
    for (const key of this.#items.keys()) if (!items.has(key)) this.set(key, undefined);
    for (const [key, item] of items) this.set(key, item);
  }

  #insert(key: string, item: Item): void {
    this.#items.set(key, item);
    for (const name of this.#options.indexBy?.(item) ?? []) {
      this.#groups.set(name, { items: (this.#groups.get(name)?.items ?? new Set<Item>()).add(item) });
    }
  }

  #unindex(item: Item): void {
    for (const name of this.#options.indexBy?.(item) ?? []) {
      const items = this.#groups.get(name)?.items;
      items?.delete(item);
      if (items?.size) this.#groups.set(name, { items });
      else this.#groups.delete(name);
    }
  }
}
