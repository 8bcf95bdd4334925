import type { Growth } from '../counters.ts';
import { totalTraffic } from '../totals.ts';
import { exported } from './promql.ts';
import type { Row } from './rows.ts';

// Under OTLP each worker process of a pod pushes series of its own, at its own pace. So each is followed as a source of
// its own, and what they did is added up afterwards.

const SEPARATOR = '\n';

export const podOfSource = (source: string) => source.split(SEPARATOR, 1)[0] ?? '';

/** A pod's rows, or those of each of its workers where several have pushed. */
export function bySource(pod: string, rows: Row[], podLabel: string): [source: string, rows: Row[]][] {
  // An instance that was scraped is the pod or a collector, and another one of those is a copy.
  const wasScraped = rows.some(({ part, labels }) => part === 'up' || labels[exported(podLabel)]);
  const jobs = [...Map.groupBy(wasScraped ? [] : rows, ({ labels }) => labels.job).values()];
  const hasWorkers = jobs.some((own) => own.some(({ labels }) => labels.instance !== own[0]?.labels.instance));
  return hasWorkers ? [...Map.groupBy(rows, ({ labels }) => pod + SEPARATOR + labels.instance)] : [[pod, rows]];
}

/** What each pod did, from what its sources did. */
export function byPod(sources: Map<string, Growth>): [string, Growth][] {
  const pods = Map.groupBy(sources, ([source]) => podOfSource(source));
  return [...pods].map(([pod, own]) => [pod, together(own.map(([, growth]) => growth))]);
}

function together(workers: Growth[]): Growth {
  if (workers.length === 1) return workers[0] as Growth;
  const mayHideRequests = workers.some((worker) => worker.mayHideRequests);
  return { errors: 0, ...totalTraffic(workers), mayHideRequests, multiProcess: true };
}
