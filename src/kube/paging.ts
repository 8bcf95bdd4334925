import { setTimeout as sleep } from 'node:timers/promises';
import { MAX_OBJECT_BYTES } from './answers.ts';
import type { CallOptions, Reader } from './call.ts';
import { hasCode, KubeError, TOO_LARGE } from './errors.ts';

export interface Page<Item> {
  items: Item[];
  metadata: { resourceVersion: string; continue?: string };
}

const PAGE = { items: 250, bytes: 8 * 2 ** 20 };
const TIMEOUT_SECONDS = 30;
/** As client-go allows. */
const MOST_RETRIES = 10;

/** A place in a list. A page that fails is asked for again by the next call, and pages shrink to fit their objects. */
export class Pager<Item> {
  done = false;
  readonly #client: Reader;
  readonly #path: string;
  readonly #options: CallOptions;
  #limit: number;
  #token: string | undefined;

  constructor(client: Reader, path: string, options: CallOptions = {}) {
    this.#client = client;
    this.#path = path;
    this.#options = options;
    this.#limit = this.#fullLimit();
  }

  async next(): Promise<Page<Item>> {
    const query = { ...this.#options.query, limit: this.#limit, continue: this.#token };
    const maxBytes = this.#limit > 1 ? PAGE.bytes : MAX_OBJECT_BYTES;
    try {
      const text = await this.#client.text(this.#path, {
        timeoutSeconds: TIMEOUT_SECONDS,
        ...this.#options,
        query,
        maxBytes,
      });
      const page: Page<Item> = JSON.parse(text);
      if (text.length < PAGE.bytes / 4) this.#limit = Math.min(this.#fullLimit(), 2 * this.#limit);
      this.#token = page.metadata.continue;
      this.done = !this.#token;
      return page;
    } catch (error) {
      if (!hasCode(error, TOO_LARGE) || this.#limit === 1) throw error;
      this.#limit = Math.ceil(this.#limit / 4);
      return this.next();
    }
  }

  /** The remaining pages, waiting as long as the server asks whenever it is too busy for one. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Page<Item>> {
    while (!this.done) yield await this.#nextPatiently(MOST_RETRIES);
  }

  #nextPatiently(retries: number): Promise<Page<Item>> {
    return this.next().catch(async (error) => {
      if (!(error instanceof KubeError && error.retryAfterSeconds > 0 && retries > 0)) throw error;
      await sleep(error.retryAfterSeconds * 1000, undefined, { signal: this.#options.signal });
      return this.#nextPatiently(retries - 1);
    });
  }

  #fullLimit(): number {
    return Number(this.#options.query?.limit ?? PAGE.items);
  }
}
