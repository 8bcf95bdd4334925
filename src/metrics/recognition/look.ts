import type { PodAccess } from '../pods/access.ts';
import { describeEndpoint, type Endpoint, type Place } from '../pods/endpoint.ts';
import { probesOf } from '../probes.ts';
import { asReadError, ReadError } from '../problem.ts';
import type { ServingPod } from '../source.ts';
import type { Candidate } from './candidate.ts';
import { PageSurvey, surveyAllowance } from './page-survey.ts';
import { placeOf } from './places.ts';
import type { Findings } from './survey.ts';
import type { ShownQueue } from './workers.ts';

/** Prometheus' default for scraping, and OpenTelemetry's for sending. */
export const USUAL_LAG_SECONDS = 60;

/** What a policy must say to find a metric, and the page that it was on, unless that was in Prometheus. */
export type Placed = { place: Place; endpoint?: Endpoint };
export type Sighting = Candidate & Placed;

/** What one pod showed. */
export interface Look {
  candidates: Sighting[];
  queues: (ShownQueue & Placed)[];
  latencyFamilies: string[];
  /** On a steady clock; and how much older than that its counts may be. */
  time: number;
  lagSeconds: number;
  /** How many requests the look itself sent to the pod. */
  requests: number;
  /** Where the pod has a page of metrics. */
  pages?: Endpoint[];
}

/** What came of asking at one endpoint. */
export interface Visit {
  endpoint: Endpoint;
  page?: Findings;
  failure?: ReadError;
}

const UNDECLARED = "a port is tried only if the pod declares it, OpenTelemetry's 9464 too, or metrics.port names it";

/** Surveys the pod's pages at all these endpoints at once. */
export function visit(access: PodAccess, pod: ServingPod, endpoints: Endpoint[], onAsk?: () => void): Promise<Visit[]> {
  const allowance = surveyAllowance();
  async function visitOne(endpoint: Endpoint): Promise<Visit> {
    const connection = access.connect(pod, endpoint);
    try {
      onAsk?.();
      return { endpoint, page: (await connection.scrape(new PageSurvey(probesOf([pod]), allowance))).page };
    } catch (error) {
      return { endpoint, failure: asReadError(error) };
    } finally {
      connection.close?.();
    }
  }
  return Promise.all(endpoints.map(visitOne));
}

/** What a pod's pages show together. Throws if it gave none. */
export function lookOf(pod: ServingPod, visits: Visit[], time: number): Look {
  const pages = visits.flatMap(({ page, endpoint }) => (page ? { ...page, endpoint } : []));
  if (pages.length === 0) throw noPage(pod, visits);
  const placed = <Found extends Candidate | ShownQueue>(found: Found[], endpoint: Endpoint) =>
    found.map((each) => ({ ...each, endpoint, place: placeOf(pod, each.preset, endpoint) }));
  const candidates = pages.flatMap((page) => placed(page.candidates, page.endpoint));
  const queues = pages.flatMap((page) => placed(page.queues, page.endpoint));
  // A server that gives one page for every path has only the first.
  const distinct = firstOfEach(candidates, ({ name }) => name);
  return {
    candidates: distinct,
    queues: firstOfEach(queues, ({ preset, queue }) => `${preset} ${queue}`),
    latencyFamilies: [...new Set(pages.flatMap((page) => page.latencyFamilies))],
    time,
    lagSeconds: pages.some(({ areRelayed }) => areRelayed) ? USUAL_LAG_SECONDS : 0,
    requests: visits.length,
    pages: pages
      .filter((page) => page.candidates.length === 0 || distinct.some(({ endpoint }) => endpoint === page.endpoint))
      .map(({ endpoint }) => endpoint),
  };
}

const firstOfEach = <Item>(all: Item[], keyOf: (item: Item) => string) =>
  [...Map.groupBy(all, keyOf).values()].map(([first]) => first as Item);

function noPage({ name }: ServingPod, visits: Visit[]): ReadError {
  const { failure } = visits[0] ?? {};
  if (!failure) return new ReadError('PortUnknown', `Pod ${name} has no port to read; ${UNDECLARED}.`);
  const tried = visits.slice(0, 6).map(({ endpoint }) => describeEndpoint(endpoint));
  const message = `Pod ${name} has no page at ${tried.join(', ')}; ${UNDECLARED}. At the first, ${failure.message}.`;
  return new ReadError(failure.reason, message);
}
