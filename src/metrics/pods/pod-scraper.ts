import type { MetricsSpec } from '../../policy/metrics.ts';
import type { Growth } from '../counters.ts';
import { describeFamilies } from '../exposition/families.ts';
import type { Page } from '../exposition/page.ts';
import type { WantedSamples } from '../exposition/wanted.ts';
import { ReadError } from '../problem.ts';
import { describeUnmatched, type ReadPlan } from '../read-plan.ts';
import type { ServingPod } from '../source.ts';
import { PageFinder } from './page-finder.ts';
import { PodCounters } from './pod-counters.ts';

/** A kept connection stays with one worker. A new one is made after these scrapes, and then every so often. */
const RECONNECT = { early: [4, 8, 16, 32], every: 64 };

export interface PodOutcome {
  /** Unset on a first scrape, after a reset and when the scrape failed. */
  growth?: Growth;
  /** With `growth`, the page was read but has none of the policy's series. */
  error?: ReadError;
}

/** Scrapes one pod, and says what it did since the last time. */
export class PodScraper extends PageFinder<Page> {
  /** The number of the policy's last read that scraped it. */
  lastRead: number | undefined;
  #counters: { origin: string; of: PodCounters } | undefined;

  /** Workers with separate counters are a fault of a whole release, so only one pod of each is checked for them. */
  scrape(pod: ServingPod, metrics: MetricsSpec, standsForRelease: boolean): Promise<void> {
    const isDue = RECONNECT.early.includes(this.fetches) || this.fetches % RECONNECT.every === 0;
    return this.fetch(pod, metrics, (isDue && standsForRelease) || this.#counters?.of.resets.isSuspicious);
  }

  /** What was learned since the last call. A saturated pod's late answer still counts, one read later. */
  collect({ plan, areRelayed }: WantedSamples, intervalSeconds: number): PodOutcome {
    if (!this.latest) return { error: this.excuse };
    const { page, time, answerSeconds, origin } = this.latest;
    this.latest = undefined;
    if (this.#counters?.origin !== origin) this.#counters = { origin, of: new PodCounters(plan) };
    const counters = this.#counters.of;
    const { series, buckets, inFlight, waiting, cpu, started } = page;
    const scrapeSeconds = plan.timesScrapes ? answerSeconds : undefined;
    const snapshot = { time, series, buckets, inFlight, waiting, cpu, started, scrapeSeconds };
    const growth = counters.advance(snapshot, { intervalSeconds, isRelayed: areRelayed });
    const { problem } = counters.resets;
    return problem ? { error: problem } : { growth, error: absence(page, plan) };
  }
}

function absence({ presence, alternatives = [] }: Page, plan: ReadPlan): ReadError | undefined {
  if (presence === 'unmatched') {
    return new ReadError('NoMatchingSeries', describeUnmatched(plan));
  }
  if (presence !== 'absent') return undefined;
  return new ReadError(
    'MetricNotFound',
    `it has no histogram or summary ${plan.latency.family}; ${describeFamilies(alternatives)}`,
  );
}
