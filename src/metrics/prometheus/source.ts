import { Backoff } from '../backoff.ts';
import { planOf, presetOf } from '../plan.ts';
import { ReadError } from '../problem.ts';
import type { PolicyReader, Subject } from '../source.ts';
import { refusesNativeHistograms, type TimeSeries } from './answer.ts';
import { PrometheusClient } from './client.ts';
import type { PrometheusServer } from './config.ts';
import { type Counters, counterQuery, indexCounters, type QueryShape } from './counter-query.ts';
import { CounterReader } from './counter-reader.ts';
import { type CustomQueries, CustomReader } from './custom-reader.ts';
import { ownershipOf } from './ownership.ts';
import { aggregate, selector } from './promql.ts';
import { SharedQueries } from './shared-query.ts';

const MAX_CUSTOM_ANSWER_BYTES = 2 ** 20;
/** Buckets make an answer several times larger. Past this many series, its policies do without them. */
const MAX_SERIES_WITH_BUCKETS = 50_000;

/** Custom queries have connections of their own, so that slow ones cannot hold up generated ones. */
interface Clients {
  generated: PrometheusClient;
  custom: PrometheusClient;
  nativeHistograms: boolean;
}

/** The administrator's servers, and the queries that policies share on them. */
export class PrometheusSource {
  readonly #servers = new Map<string, Clients>();
  readonly #counters: SharedQueries<Counters>;
  readonly #series: SharedQueries<TimeSeries[]>;

  constructor(servers: readonly PrometheusServer[], now: () => number) {
    this.#counters = new SharedQueries(now);
    this.#series = new SharedQueries(now);
    for (const server of servers) {
      const custom = new PrometheusClient(server, { maxAnswerBytes: MAX_CUSTOM_ANSWER_BYTES });
      this.#servers.set(server.name, { generated: new PrometheusClient(server), custom, nativeHistograms: true });
    }
  }

  readerFor(subject: Subject): PolicyReader {
    const { server, queries } = subject.metrics.prometheus ?? {};
    const clients = this.#choose(server);
    return queries ? this.#customReader(clients, subject, queries) : this.#counterReader(clients, subject);
  }

  async close(): Promise<void> {
    await Promise.all(
      [...this.#servers.values()].flatMap(({ generated, custom }) => [generated.close(), custom.close()]),
    );
  }

  #choose(name: string | undefined): Clients {
    const names = [...this.#servers.keys()];
    const clients = this.#servers.get(name ?? (names.length === 1 ? `${names[0]}` : 'default'));
    if (clients) return clients;
    const fault = name ? `There is no Prometheus server named ${name}` : 'The policy names no Prometheus server';
    const cure =
      names.length > 0
        ? `set metrics.prometheus.server to one of ${names.join(', ')}`
        : "the administrator must add one to the chart's prometheus.servers";
    throw new ReadError('PrometheusNotConfigured', `${fault}; ${cure}.`);
  }

  #counterReader(clients: Clients, subject: Subject): PolicyReader {
    const { server } = clients.generated;
    const { metrics } = subject;
    const ownership = ownershipOf(server, metrics);
    const shape = { server, plan: planOf(metrics), ownership, commonExclusions: presetOf(metrics)?.exclude ?? [] };
    const key = `${server.name}\n${counterQuery(shape, [], { nativeHistograms: true, buckets: true })}`;
    const backoff = new Backoff();
    const ask = async (scopes: string[]) =>
      indexCounters(await askWithBuckets(clients, shape, scopes, backoff), ownership);
    return new CounterReader(shape, this.#counters.join(key, ownership.scopeOf(subject), ask));
  }

  #customReader({ generated, custom }: Clients, { namespace, metrics }: Subject, queries: CustomQueries): PolicyReader {
    const { server } = custom;
    if (!server.allowCustomQueries) {
      const message = `Prometheus server ${server.name} takes no custom queries until the administrator sets allowCustomQueries.`;
      throw new ReadError('CustomQueriesDisabled', message);
    }
    const ownership = ownershipOf(server, { source: metrics.source });
    const failingPods = this.#series.join(`${server.name} up`, namespace, (scopes) => {
      const up = selector('up', ownership.confine(scopes)[0] ?? []);
      return generated.instant(`${aggregate('max', [server.namespaceLabel, server.podLabel, 'job'], up)} == 0`);
    });
    const join = (query: string) => this.#series.join(`${server.name}\n${query}`, '', () => custom.instant(query));
    const named = Object.entries(queries).map(([name, query]) => [name as keyof CustomQueries, join(query)] as const);
    return new CustomReader(server, { queries: new Map(named), failingPods });
  }
}

/** The buckets may be what makes a query too large or too slow, so the next ones after a failure go without. */
async function askWithBuckets(clients: Clients, shape: QueryShape, scopes: string[], backoff: Backoff) {
  if (!backoff.next()) return askCounters(clients, shape, scopes, false);
  let answer: TimeSeries[] | undefined;
  try {
    answer = await askCounters(clients, shape, scopes, true);
    return answer;
  } finally {
    backoff.report(answer !== undefined && answer.length <= MAX_SERIES_WITH_BUCKETS);
  }
}

/** VictoriaMetrics and older servers refuse the functions for native histograms, and are then asked without them. */
async function askCounters(
  clients: Clients,
  shape: QueryShape,
  scopes: string[],
  buckets: boolean,
): Promise<TimeSeries[]> {
  const ask = (nativeHistograms: boolean) =>
    clients.generated.instant(counterQuery(shape, scopes, { nativeHistograms, buckets }));
  try {
    return await ask(clients.nativeHistograms);
  } catch (error) {
    if (!clients.nativeHistograms || !refusesNativeHistograms(error)) throw error;
    const answer = await ask(false);
    clients.nativeHistograms = false;
    return answer;
  }
}
