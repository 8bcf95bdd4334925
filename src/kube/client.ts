import type { IncomingMessage } from 'node:http';
import { createInterface } from 'node:readline';
import { createGunzip } from 'node:zlib';
import { type ConnectOptions, loadContext } from './config.ts';
import { KubeError, NO_ANSWER, TOO_LARGE } from './errors.ts';
import { Lane } from './lane.ts';
import { type Call, Transport } from './transport.ts';

export type Query = Record<string, string | number | boolean | undefined>;

export interface CallOptions extends Partial<Pick<Call, 'signal' | 'beforeSend' | 'headers'>> {
  query?: Query;
  /** The deadline for the whole call. */
  timeoutSeconds?: number;
  maxBytes?: number;
}

export interface WriteOptions extends CallOptions {
  /** Takes its turn among a few, so that a flood of such writes delays no other call. The deadline starts then. */
  background?: boolean;
}

export interface Page<Item> {
  items: Item[];
  metadata: { resourceVersion: string; continue?: string };
}

/** The name under which the API server records what is written here. */
export const FIELD_MANAGER = 'kneescaler';

const TIMEOUT_SECONDS = 10;
const LIST_TIMEOUT_SECONDS = 30;
const BACKGROUND_WRITES = 8;
const PAGE_SIZE = 250;
const MAX_BYTES = 256 * 2 ** 20;

/** JSON over HTTP to one API server. Every call has a deadline, and fails with a `KubeError`. */
export class KubeClient {
  /** The one asked for, else the context's, else `default`. */
  readonly namespace: string;
  /** Told of each call's method and status code, which is 0 when there was no answer. */
  onCall: (method: string, code: number) => void = () => {};
  readonly #transport: Transport;
  readonly #background = new Lane(BACKGROUND_WRITES);

  constructor(options: ConnectOptions = {}) {
    const context = loadContext(options);
    this.namespace = options.namespace || context.namespace || 'default';
    this.#transport = new Transport(context);
  }

  get server(): string {
    return this.#transport.server;
  }

  async get<Result>(path: string, options: CallOptions = {}): Promise<Result> {
    return JSON.parse(await this.text(path, options));
  }

  /** A body that need not be JSON, such as a page behind the pod proxy. */
  text(path: string, options: CallOptions = {}): Promise<string> {
    return this.#call('GET', path, undefined, options, (response) => readText(response, options.maxBytes));
  }

  async write<Result>(method: string, path: string, body: unknown, options: WriteOptions = {}): Promise<Result> {
    const type = method === 'PATCH' ? 'application/merge-patch+json' : 'application/json';
    const headers = { 'content-type': type, ...options.headers };
    const query = { fieldManager: FIELD_MANAGER, ...options.query };
    const send = () => {
      options.beforeSend?.();
      return this.#call(method, path, JSON.stringify(body), { ...options, headers, query }, readText);
    };
    return JSON.parse(await (options.background ? this.#background.run(send) : send()));
  }

  async *pages<Item>(path: string, options: CallOptions = {}): AsyncGenerator<Page<Item>> {
    let token: string | undefined;
    do {
      const query = { limit: PAGE_SIZE, ...options.query, continue: token };
      const page = await this.get<Page<Item>>(path, { timeoutSeconds: LIST_TIMEOUT_SECONDS, ...options, query });
      token = page.metadata.continue;
      yield page;
    } while (token);
  }

  async list<Item>(path: string, options: CallOptions = {}): Promise<Item[]> {
    const items: Item[] = [];
    for await (const page of this.pages<Item>(path, options)) items.push(...page.items);
    return items;
  }

  /** Hands over each line of a response, and resolves when the server ends it. */
  stream(path: string, options: CallOptions, onOpen: () => void, onLine: (line: string) => void): Promise<void> {
    const headers = { 'accept-encoding': 'identity' };
    return this.#call('GET', path, undefined, { ...options, headers }, async (response) => {
      onOpen();
      for await (const line of createInterface({ input: response, crlfDelay: Number.POSITIVE_INFINITY })) onLine(line);
      if (!response.complete) throw new Error('the connection broke');
    });
  }

  close(): void {
    this.#transport.close();
  }

  async #call<Result>(
    method: string,
    path: string,
    body: string | undefined,
    options: CallOptions,
    read: (response: IncomingMessage) => Promise<Result>,
  ): Promise<Result> {
    const { timeoutSeconds = TIMEOUT_SECONDS, beforeSend } = options;
    const deadline = new AbortController();
    const abort = () => deadline.abort(new Error('the call was cancelled'));
    const timer = setTimeout(() => deadline.abort(new Error(`${timeoutSeconds} s passed`)), timeoutSeconds * 1000);
    if (options.signal?.aborted) abort();
    options.signal?.addEventListener('abort', abort);
    const headers = { 'user-agent': FIELD_MANAGER, 'accept-encoding': 'gzip', ...options.headers };
    let code = 0;
    try {
      const call = { method, path: withQuery(path, options.query), headers, body, beforeSend };
      const response = await this.#transport.send({ ...call, signal: deadline.signal });
      code = response.statusCode ?? 0;
      if (code >= 300) throw await refusal(response);
      return await read(response).finally(() => response.destroy());
    } catch (error) {
      if (error instanceof KubeError) throw error;
      const cause: NodeJS.ErrnoException = deadline.signal.reason ?? error;
      throw new KubeError(NO_ANSWER, `No answer from the API server at ${this.server}: ${cause.message || cause.code}`);
    } finally {
      clearTimeout(timer);
      options.signal?.removeEventListener('abort', abort);
      this.onCall(method, code);
    }
  }
}

function withQuery(path: string, query: Query = {}): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

async function readText(response: IncomingMessage, maxBytes = MAX_BYTES): Promise<string> {
  const body = response.headers['content-encoding'] === 'gzip' ? response.compose(createGunzip()) : response;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > maxBytes) throw new KubeError(TOO_LARGE, `The answer is larger than ${maxBytes} bytes.`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

async function refusal(response: IncomingMessage): Promise<KubeError> {
  const { statusCode = 0, statusMessage, headers } = response;
  const message = statusMessageIn(await readText(response)) ?? `The API server answered ${statusCode} ${statusMessage}`;
  return new KubeError(statusCode, message, Number(headers['retry-after']) || 0);
}

/** A body that is not a Status may be anyone's text, as behind the pod proxy, so it is not repeated. */
function statusMessageIn(body: string): string | undefined {
  try {
    const { kind, message } = JSON.parse(body);
    return kind === 'Status' && typeof message === 'string' ? message : undefined;
  } catch {
    return undefined;
  }
}
