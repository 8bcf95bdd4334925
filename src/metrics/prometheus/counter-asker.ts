import { Backoff } from '../backoff.ts';
import { QueryRefused } from './answer.ts';
import type { PrometheusClient } from './client.ts';
import { type Counters, indexCounters } from './counter-index.ts';
import { type Coverage, counterQuery, type QueryOptions, type QueryShape } from './counter-query.ts';

/** Buckets make an answer several times larger. Past this many series, its policies do without them. */
const MAX_SERIES_WITH_BUCKETS = 50_000;
/** VictoriaMetrics' default, and so the first guess at a server's limit. */
const USUAL_QUERY_LIMIT = 16_384;

/** Asks a server for the counters of all the policies of one shape, in whatever form that server accepts. */
export class CounterAsker {
  readonly #client: PrometheusClient;
  readonly #shape: QueryShape;
  /** The buckets may be what makes a query too large or too slow. */
  readonly #buckets = new Backoff();
  /** VictoriaMetrics and older servers lack the functions for them. */
  readonly #nativeHistograms = new Backoff();
  #maxQueryLength = Infinity;

  constructor(client: PrometheusClient, shape: QueryShape) {
    this.#client = client;
    this.#shape = shape;
  }

  /** Each policy's answer. One that cannot be asked for even alone gets the refusal, which costs no other. */
  async ask(policies: Coverage[]): Promise<Map<Coverage, Counters | QueryRefused>> {
    const options = { buckets: this.#buckets.next(), nativeHistograms: this.#nativeHistograms.next() };
    let series = Infinity;
    try {
      const answers = await this.#askOrSimplify(policies, options);
      series = [...new Set(answers.values())].reduce((sum, each) => sum + ('size' in each ? each.size : 0), 0);
      return answers;
    } finally {
      if (options.buckets) this.#buckets.report(series <= MAX_SERIES_WITH_BUCKETS);
    }
  }

  /** Any refusal is retried without native histograms, as each server words a missing function differently. */
  async #askOrSimplify(policies: Coverage[], options: QueryOptions) {
    try {
      const answers = new Map(await this.#askInParts(policies, options));
      if (options.nativeHistograms) this.#nativeHistograms.report(true);
      return answers;
    } catch (error) {
      if (!options.nativeHistograms || !(error instanceof QueryRefused)) throw error;
      const answers = new Map(await this.#askInParts(policies, { ...options, nativeHistograms: false }));
      this.#nativeHistograms.report(false);
      return answers;
    }
  }

  async #askInParts(policies: Coverage[], options: QueryOptions): Promise<[Coverage, Counters | QueryRefused][]> {
    const all = (key: keyof Coverage) => [...new Set(policies.flatMap((policy) => policy[key]))].sort();
    const query = counterQuery(this.#shape, { scopes: all('scopes'), probePaths: all('probePaths') }, options);
    const isAlone = policies.length === 1;
    if (query.length <= this.#maxQueryLength || isAlone) {
      try {
        const counters = await this.#client.digest(query, (answer) => indexCounters(answer, this.#shape.ownership));
        return policies.map((policy) => [policy, counters]);
      } catch (error) {
        if (!(error instanceof QueryRefused && error.isTooLong) || (isAlone && options.nativeHistograms)) throw error;
        if (isAlone) return policies.map((policy) => [policy, error]);
        const guess = query.length > USUAL_QUERY_LIMIT ? USUAL_QUERY_LIMIT : 0.75 * query.length;
        this.#maxQueryLength = Math.min(this.#maxQueryLength, guess);
      }
    }
    const sorted = policies.toSorted((a, b) => `${a.scopes}`.localeCompare(`${b.scopes}`));
    const halves = [sorted.slice(0, sorted.length / 2), sorted.slice(sorted.length / 2)];
    return (await Promise.all(halves.map((half) => this.#askInParts(half, options)))).flat();
  }
}
