import type { Labels } from '../selection.ts';
import type { ReadRequest } from '../source.ts';
import type { TimeSeries } from './answer.ts';
import { PART_LABEL, type Part } from './counter-query.ts';
import { type Ownership, podOwner, relayedPodOwner } from './ownership.ts';
import { exported } from './promql.ts';

export interface Row {
  part: Part;
  labels: Labels;
  /** With the page's own labels in place of the target's, as a policy's matchers mean them. */
  pageLabels: Labels;
  value: number;
}

/** An answer to the counter query. */
export interface Counters {
  /** The server's clock. */
  time: number;
  /** Its rows in all. */
  size: number;
  byOwner: Map<string, Row[]>;
  down: Row[];
  /** For gateways: by job, the time by which all its targets had been scraped, or 0 if one of them is down. */
  jobs: Map<string | undefined, number>;
}

export function indexCounters(answer: TimeSeries[], ownership: Ownership): Counters {
  const counters: Counters = {
    time: answer[0]?.points[0]?.[0] ?? 0,
    size: answer.length,
    byOwner: new Map(),
    down: [],
    jobs: new Map(),
  };
  for (const { labels, points } of answer) {
    const row = {
      part: labels[PART_LABEL] as Part,
      labels,
      pageLabels: asOnPage(labels),
      value: points[0]?.[1] ?? Number.NaN,
    };
    if (row.part === 'down') counters.down.push(row);
    if (row.part === 'job') counters.jobs.set(labels.job, row.value);
    for (const owner of row.part === 'down' || row.part === 'job' ? [] : ownership.ownersOf(labels)) {
      const rows = counters.byOwner.get(owner);
      if (rows) rows.push(row);
      else counters.byOwner.set(owner, [row]);
    }
  }
  return counters;
}

export function asOnPage(labels: Labels): Labels {
  const prefix = exported('');
  const renamed = Object.keys(labels).filter((label) => label.startsWith(prefix));
  if (renamed.length === 0) return labels;
  return { ...labels, ...Object.fromEntries(renamed.map((label) => [label.slice(prefix.length), labels[label]])) };
}

/** Identifies a series among the rows of one scrape target, whichever part it came from. */
export function seriesId({ labels }: Row): string {
  return JSON.stringify(
    Object.entries(labels)
      .filter(([label]) => label !== PART_LABEL)
      .sort(),
  );
}

/** The rows of each of the target's ready pods. */
export function podRows({ byOwner }: Counters, { namespace, pods }: ReadRequest): Map<string, Row[]> {
  const under = (owner: typeof podOwner) =>
    new Map(pods.map(({ name }) => [name, byOwner.get(owner(namespace, name)) ?? []]));
  const hasSeries = (rows: Map<string, Row[]>) => [...rows.values()].flat().some(({ part }) => part === 'time');
  const direct = under(podOwner);
  if (hasSeries(direct)) return direct;
  const relayed = under(relayedPodOwner);
  return hasSeries(relayed) ? relayed : direct;
}
