import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import { createGunzip, type Gunzip } from 'node:zlib';
import type { Dispatcher } from 'undici';
import { MAX_PAGE_BYTES, NEWLINE, type PageSink, pageTooLarge } from '../exposition/lines.ts';
import { ReadError } from '../problem.ts';
import type { Scraped } from './access.ts';

/** A read from a socket or a call to zlib costs about as much as skipping this many bytes, however little it moves. */
const CALL_COST = 8000;
/** Heads and chunks' sizes hold nothing of the page, so only this many bytes may come with no body among them. */
const MAX_FRAMING_BYTES = 16_384;

export const NOT_HTTP = new ReadError(
  'ScrapeFailed',
  'its answer is not HTTP/1; check metrics.port and metrics.scheme',
);

/** An answer other than 200. */
export class StatusError extends ReadError {
  readonly status: number;
  /** In lower case. */
  readonly location: string;

  constructor(status: number, location: string) {
    super('ScrapeFailed', describeStatus(status));
    this.status = status;
    this.location = location;
  }
}

/** Servers whose workers share a port, so that a kept connection would only ever show one of them. */
const HAS_WORKERS = /^(uvicorn|gunicorn|hypercorn|granian)/;

/** Scrapes are timed by this process's idle time, so that its own delays are never taken for a wait in the pod. */
const idleSeconds = () => performance.nodeTiming.idleTime / 1000;

type Controller = Dispatcher.DispatchController;

/** Feeds one response to a page reader as it arrives, and hangs up at the first fault. undici reports what it throws. */
export class PageResponse<Page> implements Dispatcher.DispatchHandler {
  readonly #outcome = Promise.withResolvers<Scraped<Page>>();
  readonly #reader: PageSink<Page>;
  readonly #now: () => number;
  readonly #hangUp: () => void;
  readonly #idleAtStart = idleSeconds();
  #socket: Socket | undefined;
  /** The socket's latest chunk, and the last one whose body the reader has taken. */
  #chunk: Buffer | undefined;
  #taken: Buffer | undefined;
  #gunzip: Gunzip | undefined;
  #head = { time: 0, answerSeconds: 0, openMetrics: false, hasWorkers: false, endsWithConnection: false };
  #framingBytes = 0;
  #lastByte: number | undefined = NEWLINE;
  #hasEnded = false;
  #isSettled = false;

  constructor(reader: PageSink<Page>, now: () => number, hangUp: () => void) {
    this.#reader = reader;
    this.#now = now;
    this.#hangUp = hangUp;
  }

  async result(): Promise<Scraped<Page>> {
    const scraped = await this.#outcome.promise;
    free(this.#taken);
    return scraped;
  }

  get started(): boolean {
    return this.#socket !== undefined;
  }

  /** Counts bytes that are about to be parsed. Framing and empty gzip blocks decode to nothing, but cost time too. */
  receive(socket: Socket, chunk: Buffer): void {
    this.#socket = socket;
    this.#chunk = chunk;
    if (this.#framingBytes > MAX_FRAMING_BYTES) this.fail(NOT_HTTP);
    this.#framingBytes += chunk.length;
    this.#guard(() => this.#reader.spend(Math.max(CALL_COST, chunk.length / 2)));
  }

  fail(error: unknown): void {
    if (this.#isSettled) return;
    this.#isSettled = true;
    this.#outcome.reject(error);
    this.#gunzip?.destroy();
    this.#hangUp();
  }

  onRequestStart(): void {}

  onResponseStart(controller: Controller, status: number, headers: Record<string, unknown>): void {
    const header = (name: string) => `${headers[name] ?? ''}`.toLowerCase();
    if (status < 200) return;
    if (status !== 200) throw new StatusError(status, header('location'));
    if (Number(header('content-length')) > MAX_PAGE_BYTES) throw pageTooLarge();
    this.#head = {
      time: this.#now(),
      answerSeconds: idleSeconds() - this.#idleAtStart,
      openMetrics: header('content-type').startsWith('application/openmetrics-text'),
      hasWorkers: HAS_WORKERS.test(header('server')),
      endsWithConnection: !header('content-length') && !header('transfer-encoding').endsWith('chunked'),
    };
    const encoding = header('content-encoding') || 'identity';
    if (encoding === 'gzip' || encoding === 'x-gzip') this.#gunzip = this.#startGunzip(controller);
    else if (encoding !== 'identity') throw new ReadError('PageMalformed', 'the page is compressed, but not by gzip');
  }

  onResponseData(controller: Controller, bytes: Buffer): void {
    if (bytes.length === 0) return;
    this.#framingBytes = 0;
    this.#lastByte = bytes.at(-1);
    if (this.#gunzip) {
      this.#reader.spend(CALL_COST);
      if (!this.#gunzip.write(bytes)) controller.pause();
      return;
    }
    this.#reader.write(bytes);
    if (this.#taken !== this.#chunk) free(this.#taken);
    this.#taken = this.#chunk;
  }

  onResponseEnd(): void {
    this.#hasEnded = true;
    if (this.#gunzip) return void this.#gunzip.end();
    // Only an orderly close may end a body that has no stated length.
    if (this.#head.endsWithConnection && !(this.#socket?.readableEnded && this.#lastByte === NEWLINE))
      throw new ReadError('PageMalformed', 'the page was cut short');
    this.#finish();
  }

  onResponseError(_: Controller, error: Error): void {
    this.fail(error);
  }

  #startGunzip(controller: Controller): Gunzip {
    return createGunzip({ chunkSize: 65_536 })
      .on('data', (chunk: Buffer) => this.#guard(() => this.#reader.write(chunk)))
      .on('drain', () => controller.resume())
      .on('end', () => this.#guard(() => this.#finish()))
      .on('error', () => this.fail(new ReadError('PageMalformed', 'the page is not valid gzip')));
  }

  #finish(): void {
    const { time, answerSeconds, openMetrics, hasWorkers } = this.#head;
    this.#outcome.resolve({ page: this.#reader.end({ openMetrics }), time, answerSeconds });
    this.#isSettled = true;
    // A gzip stream can end before the response does, and leave the connection in the middle of it.
    if (hasWorkers || !this.#hasEnded) this.#hangUp();
  }

  #guard(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.fail(error);
    }
  }
}

/**
 * Gives a chunk's memory back at once, unless it shares that with others. Left to the collector, chunks bring on
 * collections of the whole heap, which cost as much as all the rest of a scrape.
 */
function free(chunk: Buffer | undefined): void {
  if (chunk?.length && chunk.length === chunk.buffer.byteLength) (chunk.buffer as ArrayBuffer).transfer(0);
}

function describeStatus(status: number): string {
  const answer = `it answered HTTP ${status}`;
  if (status >= 300 && status < 400) return `${answer}, and redirects are not followed; set metrics.path to the page`;
  if (status === 401 || status === 403)
    return `${answer}, and no credential is ever sent; let the operator in by the mesh's policy, or use source Prometheus`;
  return status === 404 ? `${answer}; check metrics.port and metrics.path` : answer;
}
