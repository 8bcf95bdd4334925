import type { MetricsSpec } from '../../policy/metrics.ts';
import type { LineScanner, PageSink } from '../exposition/lines.ts';
import type { Page } from '../exposition/page.ts';
import { asReadError, type ReadError } from '../problem.ts';
import type { ServingPod } from '../source.ts';
import { type PageConnection, type PodAccess, type Scraped, SLOW_ANSWER } from './access.ts';
import { describeEndpoint, type Endpoint, endpointKey, endpointsOf } from './endpoint.ts';

const MAX_REST_SECONDS = 60;

/** What a policy's pods have in common. */
export interface ScrapeContext<Content> {
  access: PodAccess;
  /** `isSearching`: the pod's last page had no series, so it is of use to know what else this one has. */
  newReader(isSearching: boolean): LineScanner & PageSink<Content>;
  presenceOn(page: Content): Page['presence'];
  /** The endpoint at which some pod last had the metric, which new pods try first. */
  provenEndpoint?: string;
}

/** With the address and endpoint that gave it. */
type Found<Content> = Scraped<Content> & { origin: string };

interface OpenPage {
  endpoint: Endpoint;
  origin: string;
  connection: PageConnection;
  hasSeries: boolean;
}

/** Fetches one pod's page, from the first of its endpoints that has the policy's metric. */
export class PageFinder<Content> {
  /** Its newest page, and why the last fetch failed, if it did. */
  latest: Found<Content> | undefined;
  failure: ReadError | undefined;
  /** What its last page cost to read. */
  cost = 0;
  protected fetches = 0;
  readonly #context: ScrapeContext<Content>;
  /** Worked out again only for a new copy of the pod. */
  #places: { of: ServingPod; endpoints: Endpoint[] } | undefined;
  #open: OpenPage | undefined;
  /** The one to name in a message. */
  #endpoint: Endpoint | undefined;
  #rest = { seconds: 0, until: 0 };
  #busy = false;
  #closed = false;

  constructor(context: ScrapeContext<Content>) {
    this.#context = context;
  }

  /** The port and path, for messages. */
  get address(): string {
    return this.#endpoint ? `:${describeEndpoint(this.#endpoint)}` : '';
  }

  /** Why there is no new page. */
  get excuse(): ReadError {
    return (this.#busy ? undefined : this.failure) ?? SLOW_ANSWER;
  }

  /** Starts a fetch, unless the last is still running or the pod rests after too large a page. Never rejects. */
  async fetch(pod: ServingPod, metrics: MetricsSpec, reconnects = false): Promise<void> {
    const { access } = this.#context;
    if (this.#busy || access.now() < this.#rest.until) return;
    this.#busy = true;
    try {
      const open = this.#open;
      if (reconnects) open?.connection.hangUp?.();
      if (this.#places?.of !== pod) {
        this.#places = { of: pod, endpoints: endpointsOf(pod, metrics) };
        if (open) open.hasSeries &&= this.#places.endpoints.some((each) => originOf(pod, each) === open.origin);
      }
      if (open?.hasSeries) this.#endpoint = open.endpoint;
      this.latest = await (open?.hasSeries ? this.#read(open) : this.#search(pod, this.#places.endpoints));
      this.fetches++;
      this.failure = undefined;
      this.#rest.seconds = 0;
    } catch (error) {
      this.failure = asReadError(error);
      const seconds = Math.min(2 * this.#rest.seconds || 2, MAX_REST_SECONDS);
      if (this.failure.kind === 'tooLarge') this.#rest = { seconds, until: access.now() + seconds };
    } finally {
      this.#busy = false;
    }
  }

  close(): void {
    this.#closed = true;
    this.#open?.connection.close?.();
  }

  async #search(pod: ServingPod, endpoints: Endpoint[]): Promise<Found<Content>> {
    const isProven = (endpoint: Endpoint) => endpointKey(endpoint) === this.#context.provenEndpoint;
    const ranked = endpoints.toSorted((a, b) => +isProven(b) - +isProven(a));
    let first: Promise<Found<Content>> | undefined;
    this.#endpoint = ranked[0];
    for (const endpoint of ranked) {
      const next = this.#read(this.#connect(pod, endpoint));
      first ??= next;
      const found = await next.catch(() => undefined);
      if (found && this.#context.presenceOn(found.page) !== 'absent') return found;
    }
    return first as Promise<Found<Content>>;
  }

  /** Searching a page is the slow way to read it, so it is done only while the metric has no series. */
  async #read(open: OpenPage): Promise<Found<Content>> {
    const isSearching = !open.hasSeries;
    const reader = this.#context.newReader(isSearching);
    try {
      const { page, time, answerSeconds } = await open.connection.scrape(reader);
      const presence = this.#context.presenceOn(page);
      open.hasSeries = presence === 'matched' || presence === 'unmatched';
      if (open.hasSeries && isSearching) this.#context.provenEndpoint = endpointKey(open.endpoint);
      return open.hasSeries || isSearching ? { page, time, answerSeconds, origin: open.origin } : this.#read(open);
    } finally {
      this.cost = reader.cost;
    }
  }

  #connect(pod: ServingPod, endpoint: Endpoint): OpenPage {
    const origin = originOf(pod, endpoint);
    if (this.#open && (this.#open.origin === origin || this.#closed)) return this.#open;
    this.#open?.connection.close?.();
    this.#open = { endpoint, origin, connection: this.#context.access.connect(pod, endpoint), hasSeries: false };
    return this.#open;
  }
}

const originOf = ({ ip }: ServingPod, endpoint: Endpoint) => `${ip} ${endpointKey(endpoint)}`;

/** Keeps a finder for each of these pods, by its UID, and closes those of any other. */
export function enlist<Finder extends { close(): void }>(
  finders: Map<string, Finder>,
  pods: readonly ServingPod[],
  newFinder: () => Finder,
): { pod: ServingPod; finder: Finder }[] {
  for (const [uid, finder] of finders) {
    if (pods.some((pod) => pod.uid === uid)) continue;
    finder.close();
    finders.delete(uid);
  }
  return pods.map((pod) => {
    const finder = finders.get(pod.uid) ?? newFinder();
    finders.set(pod.uid, finder);
    return { pod, finder };
  });
}
