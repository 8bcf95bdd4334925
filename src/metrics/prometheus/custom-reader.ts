import type { Traffic } from '../../control/observation.ts';
import type { MetricsSpec } from '../../policy/metrics.ts';
import { problemReading, ReadError } from '../problem.ts';
import { UNIT_SECONDS } from '../read-plan.ts';
import type { PolicyReader, Reading, ReadRequest } from '../source.ts';
import type { TimeSeries } from './answer.ts';
import type { PrometheusServer } from './config.ts';
import type { Subscription } from './shared-query.ts';

export type CustomQueries = NonNullable<NonNullable<MetricsSpec['prometheus']>['queries']>;
type Name = keyof CustomQueries;
type Answers = Map<Name, TimeSeries[] | undefined>;

interface CustomSubscriptions {
  queries: Map<Name, Subscription<TimeSeries[]>>;
  /** The pods whose scrapes are failing. */
  failingPods: Subscription<TimeSeries[]>;
}

/** Reads one policy's traffic from its own PromQL, taking each answer as the rate over one interval. */
export class CustomReader implements PolicyReader {
  readonly #server: PrometheusServer;
  readonly #subscriptions: CustomSubscriptions;

  constructor(server: PrometheusServer, subscriptions: CustomSubscriptions) {
    this.#server = server;
    this.#subscriptions = subscriptions;
  }

  async read(request: ReadRequest): Promise<Reading> {
    const { queries, failingPods } = this.#subscriptions;
    const [failing, ...results] = await Promise.all(
      [failingPods, ...queries.values()].map((subscription) => subscription.answer(request.intervalSeconds)),
    );
    if (!failing || results.includes(undefined)) return { kind: 'waiting' };
    // A rate sags while a scrape fails, by an amount that cannot be known.
    const { namespaceLabel, podLabel } = this.#server;
    const down = failing.filter(({ labels }) => labels[namespaceLabel] === request.namespace);
    const names = new Set(down.map(({ labels }) => labels[podLabel]));
    const covered = request.pods.filter(({ name }) => !names.has(name)).length;
    if (covered === 0 && request.pods.length > 0) {
      throw new ReadError(
        'PartialAnswer',
        `Prometheus server ${this.#server.name} is failing to scrape the target's pods.`,
      );
    }
    const answers: Answers = new Map([...queries.keys()].map((name, index) => [name, results[index]]));
    try {
      return { kind: 'traffic', traffic: trafficOf(answers, request, Math.max(1, covered)) };
    } catch (error) {
      // With no pod there is often no latency, but a request must still wake the workload.
      const counts = [...answers].flatMap(([name, series = []]) => (name === 'latency' ? [] : series));
      const requested = counts.some(({ points }) => points.some(([, value]) => value > 0));
      return { ...problemReading(error), ...(requested && { requested }) };
    }
  }

  close(): void {
    const { queries, failingPods } = this.#subscriptions;
    for (const subscription of [failingPods, ...queries.values()]) subscription.leave();
  }
}

function trafficOf(answers: Answers, { intervalSeconds: seconds, metrics }: ReadRequest, pods: number): Traffic {
  const given = (name: Name) => (answers.get(name)?.length ?? 0) > 0;
  const requests = onlyNumber(answers, 'throughput') * seconds;
  // An idle workload's mean is 0/0, and an error series exists only once something has failed.
  const latency = requests > 0 ? onlyNumber(answers, 'latency') * UNIT_SECONDS[metrics.latency?.unit ?? 's'] : 0;
  const errors = given('errors') ? onlyNumber(answers, 'errors') * seconds : 0;
  const traffic = { seconds, pods, requests, latencySeconds: requests * latency, errors };
  return given('inFlight') ? { ...traffic, inFlight: onlyNumber(answers, 'inFlight') } : traffic;
}

function onlyNumber(answers: Answers, name: Name): number {
  const points = (answers.get(name) ?? []).flatMap((series) => series.points);
  const query = `The query prometheus.queries.${name}`;
  const value = points[0]?.[1];
  if (value === undefined) throw new ReadError('MetricNotFound', `${query} gave no result.`);
  if (points.length > 1) throw new ReadError('InvalidAnswer', `${query} gave several results; add them up with sum().`);
  if (value >= 0 && value < Infinity) return value;
  throw new ReadError('InvalidAnswer', `${query} gave a result that is negative, infinite or not a number.`);
}
