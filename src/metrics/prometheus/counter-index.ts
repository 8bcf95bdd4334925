import type { Labels } from '../selection.ts';
import type { ReadRequest } from '../source.ts';
import type { TimeSeries } from './answer.ts';
import { type Ownership, podOwner, relayedPodOwner } from './ownership.ts';
import { NO_ROWS, type PackedRows, pack, partOf, sampleOf } from './rows.ts';

/** An answer to the counter query. */
export interface Counters {
  /** The server's clock. */
  time: number;
  /** Its rows in all. */
  size: number;
  byOwner: Map<string, PackedRows>;
  /** For gateways: the targets whose scrape failed. */
  down: Labels[];
  /** For gateways: by job, the time by which all its targets had been scraped, or 0 if one of them is down. */
  jobs: Map<string | undefined, number>;
}

export function indexCounters(answer: TimeSeries[], ownership: Ownership): Counters {
  const owned = new Map<string, TimeSeries[]>();
  const down: Counters['down'] = [];
  const jobs: Counters['jobs'] = new Map();
  for (const series of answer) {
    const { labels } = series;
    if (partOf(series) === 'down') down.push(labels);
    else if (partOf(series) === 'job') jobs.set(labels.job, sampleOf(series));
    else for (const owner of ownership.ownersOf(labels)) owned.get(owner)?.push(series) ?? owned.set(owner, [series]);
  }
  const byOwner = new Map([...owned].map(([owner, all]) => [owner, pack(all)]));
  return { time: answer[0]?.points[0]?.[0] ?? 0, size: answer.length, byOwner, down, jobs };
}

/** The rows of each of the target's ready pods. */
export function podRows({ byOwner }: Counters, { namespace, pods }: ReadRequest): Map<string, PackedRows> {
  const under = (owner: typeof podOwner) =>
    new Map(pods.map(({ name }) => [name, byOwner.get(owner(namespace, name)) ?? NO_ROWS]));
  const hasSeries = (rows: Map<string, PackedRows>) => [...rows.values()].some((each) => each.hasSeries);
  const direct = under(podOwner);
  if (hasSeries(direct)) return direct;
  const relayed = under(relayedPodOwner);
  return hasSeries(relayed) ? relayed : direct;
}
