import type { PageSink } from '../exposition/lines.ts';
import { ReadError } from '../problem.ts';
import type { ServingPod } from '../source.ts';
import type { Endpoint } from './endpoint.ts';

export const SLOW_ANSWER = new ReadError(
  'ScrapeTimeout',
  'it did not answer in time; check its load and any NetworkPolicy',
);

export interface Scraped<Page> {
  page: Page;
  /** When the answer began, in seconds. A busy pod reads its counters then, long after it was asked. */
  time: number;
  /** How long that took, at the least. */
  answerSeconds: number;
}

/** The way to one page of one pod. */
export interface PageConnection {
  scrape<Page>(reader: PageSink<Page>): Promise<Scraped<Page>>;
  /** The next scrape connects afresh. */
  hangUp?(): void;
  close?(): void;
}

/** How pods are reached: directly, or through the API server. */
export interface PodAccess {
  /** A steady clock, in seconds. */
  now(): number;
  connect(pod: ServingPod, endpoint: Endpoint): PageConnection;
}
