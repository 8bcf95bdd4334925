import type { MetricsSpec } from '../../policy/metrics.ts';
import { type Growth, growthBetween, type Snapshot } from '../counters.ts';
import { describeFamilies } from '../exposition/families.ts';
import { MAX_SERIES, type Page, PageReader } from '../exposition/page.ts';
import type { WantedSamples } from '../exposition/wanted.ts';
import { asReadError, ReadError } from '../problem.ts';
import type { ServingPod } from '../source.ts';
import { PodConnection, type ScrapeTiming, SLOW_ANSWER } from './connection.ts';
import { type Endpoint, endpointOf } from './endpoint.ts';
import type { Scraped } from './response.ts';

const MAX_REST_SECONDS = 60;
const RESETS_TOLERATED = 2;
/** A span across a longer gap would blur what the load is now. */
const MAX_GAP_SECONDS = 60;

export interface PodOutcome {
  /** Unset on a first scrape, after a reset and when the scrape failed. */
  growth?: Growth;
  /** With `growth`, the page was read but has none of the policy's series. */
  error?: ReadError;
}

/** Scrapes one pod and remembers its counters. */
export class PodScraper {
  /** What its last page cost to read. */
  cost = 0;
  readonly #wanted: WantedSamples;
  readonly #timing: ScrapeTiming;
  #target: { ip: string; endpoint: Endpoint; connection: PodConnection } | undefined;
  #busy = false;
  #latest: Scraped | undefined;
  #failure: ReadError | undefined;
  #baseline: Snapshot | undefined;
  #hasFamily = false;
  #resets = 0;
  #rest = { seconds: 0, until: 0 };

  constructor(wanted: WantedSamples, timing: ScrapeTiming) {
    this.#wanted = wanted;
    this.#timing = timing;
  }

  /** The port and path, for messages. */
  get address(): string {
    return this.#target ? `:${this.#target.endpoint.port}${this.#target.endpoint.path}` : '';
  }

  /** Starts a scrape, unless the last is still running or the pod is resting. Never rejects. */
  async scrape(pod: ServingPod, metrics: MetricsSpec): Promise<void> {
    if (this.#busy || this.#timing.now() < this.#rest.until) return;
    this.#busy = true;
    try {
      this.#latest = await this.#fetch(this.#connect(pod, metrics));
      this.#failure = undefined;
      this.#rest.seconds = 0;
    } catch (error) {
      this.#failure = asReadError(error);
      if (this.#failure.reason === 'PageTooLarge') this.#restLonger();
    } finally {
      this.#busy = false;
    }
  }

  /** What was learned since the last call. A saturated pod's late answer still counts, one read later. */
  collect(intervalSeconds: number): PodOutcome {
    if (!this.#latest) return { error: this.#busy ? SLOW_ANSWER : (this.#failure ?? SLOW_ANSWER) };
    const { page, time, answerSeconds } = this.#latest;
    const recent = this.#baseline && time - this.#baseline.time <= MAX_GAP_SECONDS + intervalSeconds;
    const before = recent ? this.#baseline : undefined;
    const { series, buckets, inFlight, waiting, cpu } = page;
    const scrapeSeconds = this.#wanted.plan.timesScrapes ? answerSeconds : undefined;
    this.#latest = undefined;
    this.#baseline = {
      time,
      series,
      buckets,
      inFlight,
      waiting,
      cpu,
      scrapeSeconds,
      missing: before && missingSeries(before, page),
    };
    const growth = before && growthBetween(before, this.#baseline, this.#wanted.plan);
    this.#resets = before && !growth ? this.#resets + 1 : 0;
    return { growth, error: this.#absence(page) ?? (this.#resets > RESETS_TOLERATED ? unstable() : undefined) };
  }

  close(): void {
    this.#target?.connection.close();
  }

  #connect(pod: ServingPod, metrics: MetricsSpec): PodConnection {
    const endpoint = endpointOf(pod, metrics);
    if (this.#target?.ip === pod.ip && sameEndpoint(this.#target.endpoint, endpoint)) return this.#target.connection;
    this.close();
    this.#baseline = undefined;
    this.#target = { ip: pod.ip, endpoint, connection: new PodConnection(pod.ip, endpoint, this.#timing) };
    return this.#target.connection;
  }

  /** Collecting a page's names is the slow way to read it, so it is done only while the family has no series. */
  async #fetch(connection: PodConnection): Promise<Scraped> {
    const collectNames = !this.#hasFamily;
    const reader = new PageReader(this.#wanted, { collectNames });
    try {
      const scraped = await connection.scrape(reader);
      this.#hasFamily = scraped.page.presence === 'matched' || scraped.page.presence === 'unmatched';
      return this.#hasFamily || collectNames ? scraped : this.#fetch(connection);
    } finally {
      this.cost = reader.cost;
    }
  }

  #restLonger(): void {
    const seconds = Math.min(2 * this.#rest.seconds || 2, MAX_REST_SECONDS);
    this.#rest = { seconds, until: this.#timing.now() + seconds };
  }

  #absence({ presence, alternatives = [] }: Page): ReadError | undefined {
    const { family } = this.#wanted.plan.latency;
    if (presence === 'unmatched') {
      return new ReadError('NoMatchingSeries', `no series of ${family} meets the matchers; check latency.matchers`);
    }
    if (presence !== 'absent') return undefined;
    return new ReadError(
      'MetricNotFound',
      `it has no histogram or summary ${family}; ${describeFamilies(alternatives)}`,
    );
  }
}

const sameEndpoint = (a: Endpoint, b: Endpoint) => a.port === b.port && a.path === b.path && a.scheme === b.scheme;

/** A series that comes back must not be counted from zero, as a new one is. */
function missingSeries(before: Snapshot, { series }: Page): Snapshot['missing'] {
  const missing = [...before.series.keys(), ...(before.missing ?? [])].filter((id) => !series.has(id as number));
  return missing.length > 0 ? new Set(missing.slice(0, MAX_SERIES)) : undefined;
}

function unstable(): ReadError {
  return new ReadError(
    'CountersUnstable',
    'its counters keep falling; if several worker processes answer in turn, have them share one registry',
  );
}
