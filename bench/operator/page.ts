import { LATENCY_METRIC } from '../../test/cluster/support/scripted.ts';

export const PAGE_BYTES = 15_000;

const ROUTES = ['/', '/cart', '/items/:id', '/search'];
const BOUNDS = ['0.005', '0.01', '0.025', '0.05', '0.1', '0.25', '0.5', '1', '2.5', '5', '10', '+Inf'];

/** A page like a client library's: the runtime's gauges, then a histogram with four routes. */
export function realisticPage({ requests, seconds }): string {
  return RUNTIME + histogram(Math.round(requests), seconds);
}

/** A pod's series as a federating server gives them: a summary with no route, and that the pod was scraped. */
export function federatedSeries(namespace: string, pod: string, { requests, seconds }): string {
  const labels = `namespace="${namespace}",pod="${pod}",instance="${pod}"`;
  const summary = `${LATENCY_METRIC}_sum{${labels},code="200"} ${seconds}\n${LATENCY_METRIC}_count{${labels},code="200"} ${requests}\n`;
  return `${summary}up{${labels}} 1\n`;
}

function histogram(requests: number, seconds: number): string {
  let text = `# TYPE ${LATENCY_METRIC} histogram\n`;
  for (const [at, route] of ROUTES.entries()) {
    // The routes take turns, so that rounding adds no noise to the total.
    const [count, sum] = [Math.floor((requests + at) / ROUTES.length), seconds / ROUTES.length];
    const labels = `method="GET",route="${route}",code="200"`;
    for (const bound of BOUNDS) text += `${LATENCY_METRIC}_bucket{${labels},le="${bound}"} ${count}\n`;
    text += `${LATENCY_METRIC}_sum{${labels}} ${sum}\n${LATENCY_METRIC}_count{${labels}} ${count}\n`;
  }
  return text;
}

function gauges(bytes: number): string {
  let text = '';
  for (let index = 0; text.length < bytes; index++) {
    const name = `runtime_memory_pool_${index}_bytes`;
    text += `# HELP ${name} Bytes in the pool.\n# TYPE ${name} gauge\n`;
    text += `${name}{state="used"} 1048576\n${name}{state="free"} 524288\n`;
  }
  return text;
}

const RUNTIME = gauges(PAGE_BYTES - histogram(0, 0).length);
