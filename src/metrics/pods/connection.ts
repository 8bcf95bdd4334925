import { isIP, isIPv6, type Socket } from 'node:net';
import { createSecureContext } from 'node:tls';
import { buildConnector, Client } from 'undici';
import type { PageSink } from '../exposition/lines.ts';
import { errorCode, ReadError } from '../problem.ts';
import { type PageConnection, type PodAccess, type Scraped, SLOW_ANSWER } from './access.ts';
import type { Endpoint } from './endpoint.ts';
import { NOT_HTTP, PageResponse, StatusError } from './response.ts';

// Compressing costs both sides more than sending does, inside a cluster.
const HEADERS = {
  accept: 'text/plain;version=0.0.4,*/*;q=0.1',
  'accept-encoding': 'identity',
  'user-agent': 'kneescaler',
};

/** A scrape has one deadline of its own. The pod closes an idle connection, as doing it sooner would reconnect each time. */
const TIMERS = { headersTimeout: 0, bodyTimeout: 0, keepAliveTimeout: 600_000, keepAliveTimeoutThreshold: -600_000 };

/** A pod's certificate does not name its address, and nothing secret is sent. */
const connectToPod = buildConnector({
  secureContext: createSecureContext({ ca: [] }),
  rejectUnauthorized: false,
  maxCachedSessions: 0,
  allowH2: false,
  timeout: 0,
});

const CLOSED_EARLY = new ReadError('ScrapeFailed', 'it closed the connection before the end of its answer');
const HUNG_UP = new ReadError(
  'ScrapeFailed',
  'it closed the connection without an answer; check metrics.port and metrics.scheme, and whether a mesh demands mTLS there',
);

interface ScrapeTiming {
  now: () => number;
  timeoutSeconds: number;
}

export function directAccess(timing: ScrapeTiming): PodAccess {
  return { now: timing.now, connect: ({ ip }, endpoint) => new PodConnection(ip, endpoint, timing) };
}

/** One kept-alive connection to one pod's page. It follows no redirect, and sends no credential. */
class PodConnection implements PageConnection {
  readonly #origin: string;
  readonly #timing: ScrapeTiming;
  #path: string;
  #client: Client | undefined;
  #socket: Socket | undefined;
  #response: Pick<PageResponse<unknown>, 'receive'> | undefined;
  #closed = false;

  constructor(ip: string, { scheme, port, path }: Endpoint, timing: ScrapeTiming) {
    if (!isIP(ip)) throw new ReadError('ScrapeFailed', 'it has no IP address');
    this.#origin = `${scheme}://${isIPv6(ip) ? `[${ip}]` : ip}:${port}`;
    this.#path = path;
    this.#timing = timing;
  }

  async scrape<Page>(reader: PageSink<Page>): Promise<Scraped<Page>> {
    if (this.#closed) throw CLOSED_EARLY;
    const kept = this.#socket;
    const response = new PageResponse(reader, this.#timing.now, () => this.hangUp());
    const timer = setTimeout(() => response.fail(SLOW_ANSWER), this.#timing.timeoutSeconds * 1000);
    this.#response = response;
    try {
      this.#client ??= new Client(this.#origin, { ...TIMERS, connect: (...call) => this.#open(...call) });
      this.#client.dispatch({ method: 'GET', path: this.#path, headers: HEADERS }, response);
      return await response.result();
    } catch (error) {
      const answer = error instanceof StatusError ? error : undefined;
      // The pod may close an idle connection just as it is used again.
      const wasIdle = kept && kept === this.#socket && (!response.started || answer?.status === 408);
      // An application that is mounted under a path, as in Starlette, has its page one slash further on.
      const lacksSlash = !this.#path.endsWith('/') && answer?.location.endsWith(`${this.#path.toLowerCase()}/`);
      if (lacksSlash) this.#path += '/';
      else if (!wasIdle || error === SLOW_ANSWER) throw explain(error, response.started, this.#socket);
    } finally {
      clearTimeout(timer);
      this.#response = undefined;
    }
    return this.scrape(reader);
  }

  hangUp(): void {
    this.#client?.destroy(CLOSED_EARLY, () => {});
    this.#client = undefined;
    // The client does not end a socket that is still connecting.
    this.#socket?.destroy();
  }

  close(): void {
    this.#closed = true;
    this.hangUp();
  }

  /** Watches what the client reads, as it would skip any amount of framing, even between answers. */
  #open(...call: Parameters<buildConnector.connector>): void {
    const socket = connectToPod(...call) as unknown as Socket;
    this.#socket = socket.pause().on('data', (chunk: Buffer) => {
      if (this.#response) this.#response.receive(socket, chunk);
      else this.hangUp();
    });
  }
}

function explain(error: unknown, hadAnswered: boolean, socket: Socket | undefined): ReadError {
  if (error instanceof ReadError) return error;
  const code = errorCode(error);
  if (socket?.readableEnded || code === 'ECONNRESET') return hadAnswered ? CLOSED_EARLY : HUNG_UP;
  const message = `the connection failed (${code}); check metrics.port and metrics.scheme`;
  return hadAnswered ? NOT_HTTP : new ReadError('ScrapeFailed', message);
}
