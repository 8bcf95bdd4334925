import { unitInName } from '../../policy/metrics.ts';
import type { PresetName } from '../../policy/presets.ts';
import { bestOf, isServing } from './choose.ts';
import type { Findings } from './survey.ts';

/** Words that show a timer to be of something other than the requests that a server is sent. */
const NOT_SERVED =
  /(^|_)(clients?|upstream|outbound|outgoing|egress|external|backend|remote|work_?queue|queue|scrape|sd|db|sql|cache)_/;
const SERVED =
  /(^|_)http_requests?_|(^|_)(server|inbound|incoming|ingress)_(\w+_)?(requests?|handling)_|_server_duration_|^(api_)?requests?_/;
const PART_OF_A_REQUEST = /_(read|write|connect|header|body|dns|tls|wait|highr)_/;

/** A policy's `metrics`, and the page that they are on. */
export interface Detection<Page> {
  metrics: { preset: PresetName } | { latency: { name: string } };
  page: Page;
}

/**
 * The best ways to read a pod with these pages, for a person to approve. Unlike the operator, it accepts a stack that
 * has had no request yet, and an unknown metric whose name suggests a server's.
 */
export function detectMetrics<Page extends Findings>(pages: Page[]): Detection<Page>[] {
  const stacks = pages.flatMap((page) => page.stacks.map((stack) => ({ ...stack, page })));
  const serving = stacks.filter(isServing);
  const best = bestOf(serving.length > 0 ? serving : stacks);
  if (best.length > 0) return best.map(({ preset, page }) => ({ metrics: { preset }, page }));

  const named = pages.flatMap((page) =>
    page.latencyFamilies.filter(timesServedRequests).map((name) => ({ name, page })),
  );
  return named
    .filter(({ name }, index) => named.findIndex((other) => other.name === name) === index)
    .map(({ name, page }) => ({ metrics: { latency: { name } }, page }));
}

function timesServedRequests(name: string): boolean {
  const isWhole = /duration|latency|handling/.test(name) && !PART_OF_A_REQUEST.test(name);
  return unitInName(name) !== undefined && isWhole && SERVED.test(name) && !NOT_SERVED.test(name);
}
