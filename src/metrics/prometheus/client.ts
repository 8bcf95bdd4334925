import { isDeepStrictEqual } from 'node:util';
import type { Pool } from 'undici';
import { durationSeconds } from '../../policy/duration.ts';
import { errorCode, ReadError } from '../problem.ts';
import { parseAnswer, type TimeSeries } from './answer.ts';
import type { PrometheusServer } from './config.ts';
import { type Credentials, readCredentials } from './credentials.ts';

const CONNECTIONS = 8;
const MAX_ANSWER_BYTES = 64 * 2 ** 20;
/** Prometheus refuses a range of over 11,000 steps. */
const STEPS_PER_QUERY = 10_000;

/** Thanos and VictoriaMetrics read these, and the others ignore them. */
const WHOLE_AND_FRESH = { partial_response: 'false', dedup: 'true', deny_partial_response: '1', latency_offset: '1s' };

/** Seconds since the epoch, and seconds between points. */
export interface TimeRange {
  start: number;
  end: number;
  step: number;
}

type Reply = { status: number; text: string };

/** The query API of Prometheus, Thanos, Mimir or VictoriaMetrics. Every failure is a ReadError. */
export class PrometheusClient {
  readonly server: PrometheusServer;
  readonly #url: URL;
  readonly #maxAnswerBytes: number;
  #connections: { tls: Credentials['tls']; pool: Pool } | undefined;
  #closed = false;

  constructor(server: PrometheusServer, { maxAnswerBytes = MAX_ANSWER_BYTES } = {}) {
    this.server = server;
    this.#url = new URL(server.url);
    this.#maxAnswerBytes = maxAnswerBytes;
  }

  /** Evaluates at the server's own present, so that the two clocks need not agree. */
  instant(query: string): Promise<TimeSeries[]> {
    return this.digest(query, (answer) => answer);
  }

  /**
   * As `instant`, but gives only what is made of the answer. A promise that has waited is in the old heap, and keeps
   * whatever it resolves with until the next full collection. For large answers, that would be most of the garbage.
   */
  async digest<T>(query: string, make: (answer: TimeSeries[]) => T): Promise<T> {
    return make(this.#seriesIn(await this.#post('query', { query })));
  }

  async range(query: string, { start, end, step }: TimeRange): Promise<TimeSeries[]> {
    if (!(step > 0 && Number.isFinite(end - start))) throw new RangeError('a range needs two times and a step');
    const merged = new Map<string, TimeSeries>();
    for (let from = start; from <= end; from += STEPS_PER_QUERY * step) {
      const to = Math.min(end, from + (STEPS_PER_QUERY - 1) * step);
      const part = await this.#post('query_range', { query, start: `${from}`, end: `${to}`, step: `${step}` });
      for (const { labels, points } of this.#seriesIn(part)) {
        const key = JSON.stringify(labels);
        merged.set(key, { labels, points: merged.get(key)?.points.concat(points) ?? points });
      }
    }
    return [...merged.values()];
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#connections?.pool.destroy();
  }

  #seriesIn({ status, text }: Reply): TimeSeries[] {
    return parseAnswer(this.server.name, status, text);
  }

  async #post(endpoint: string, form: Record<string, string>): Promise<Reply> {
    const { timeout } = this.server;
    const { headers, tls } = await readCredentials(this.server);
    const seconds = durationSeconds(timeout);
    // It is slow to load, and most runs of the commands that import this ask no server.
    const undici = await import('undici');
    try {
      const { statusCode, body } = await this.#pool(tls, undici.Pool).request({
        method: 'POST',
        path: `${this.#url.pathname.replace(/\/+$/, '')}/api/v1/${endpoint}${this.#url.search}`,
        headers: { ...headers, 'content-type': 'application/x-www-form-urlencoded', 'user-agent': 'kneescaler' },
        body: new URLSearchParams({ ...form, ...WHOLE_AND_FRESH, timeout: `${seconds}` }).toString(),
        signal: AbortSignal.timeout(Math.ceil(seconds * 1000)),
      });
      return { status: statusCode, text: await body.text() };
    } catch (error) {
      throw error instanceof ReadError ? error : this.#explain(errorCode(error));
    }
  }

  #explain(code: string): ReadError {
    const server = `Prometheus server ${this.server.name}`;
    if (code === 'UND_ERR_RES_EXCEEDED_MAX_SIZE') {
      return new ReadError('InvalidAnswer', `${server} gave an answer of over ${this.#maxAnswerBytes / 2 ** 20} MiB.`);
    }
    const fault =
      code === 'TimeoutError' ? `did not answer within ${this.server.timeout}` : `cannot be reached (${code})`;
    return new ReadError('PrometheusUnavailable', `${server} ${fault}.`);
  }

  /** Connections are replaced when a certificate is rotated. */
  #pool(tls: Credentials['tls'], NewPool: typeof Pool): Pool {
    if (this.#closed) throw this.#explain('closed');
    if (this.#connections && isDeepStrictEqual(this.#connections.tls, tls)) return this.#connections.pool;
    const { serverName, insecureSkipVerify } = this.server.tls ?? {};
    const pool = new NewPool(this.#url.origin, {
      connections: CONNECTIONS,
      keepAliveTimeout: 30_000,
      maxResponseSize: this.#maxAnswerBytes,
      allowH2: false,
      connect: {
        ...tls,
        servername: serverName,
        rejectUnauthorized: !insecureSkipVerify,
        timeout: Math.min(10_000, durationSeconds(this.server.timeout) * 1000),
      },
    });
    this.#connections?.pool.close(() => {});
    this.#connections = { tls, pool };
    return pool;
  }
}
