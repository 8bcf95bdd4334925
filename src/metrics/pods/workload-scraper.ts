import { type Growth, totalTraffic, withSilentPods } from '../counters.ts';
import { patienceSeconds, within } from '../deadline.ts';
import { WantedSamples } from '../exposition/wanted.ts';
import type { Plan } from '../plan.ts';
import { noReadyPods, problemReading, ReadError } from '../problem.ts';
import type { PolicyReader, Reading, ReadRequest, ServingPod } from '../source.ts';
import type { ScrapeTiming } from './connection.ts';
import { type PodOutcome, PodScraper } from './pod-scraper.ts';
import { samplePods, sampleSize } from './sample.ts';

interface Member {
  pod: ServingPod;
  scraper: PodScraper;
}
type Result = Member & PodOutcome;

/** Reads one policy's traffic from its own pods. */
export class WorkloadScraper implements PolicyReader {
  readonly #wanted: WantedSamples;
  readonly #timing: ScrapeTiming;
  readonly #scrapers = new Map<string, PodScraper>();
  #meanPageCost = 0;

  constructor(plan: Plan, timing: ScrapeTiming) {
    this.#wanted = new WantedSamples(plan);
    this.#timing = timing;
  }

  async read({ pods, metrics, intervalSeconds }: ReadRequest): Promise<Reading> {
    const members = this.#enlist(samplePods(pods, sampleSize(this.#meanPageCost)));
    if (members.length === 0) throw noReadyPods();
    this.#wanted.renewAllowance();
    const scrapes = members.map(({ pod, scraper }) => scraper.scrape(pod, metrics));
    await within(patienceSeconds(intervalSeconds), Promise.all(scrapes));
    this.#meanPageCost = members.reduce((sum, { scraper }) => sum + scraper.cost, 0) / members.length;

    const results = members.map(({ pod, scraper }) => ({ pod, scraper, ...scraper.collect(intervalSeconds) }));
    const growths = usableGrowths(results);
    if (growths.length === 0) return results.every(({ error }) => error) ? explain(results) : { kind: 'waiting' };
    const traffic = totalTraffic(growths);
    if (members.length < pods.length) traffic.sampledPods = members.length;
    return { kind: 'traffic', traffic };
  }

  close(): void {
    this.#enlist([]);
  }

  /** Keeps a scraper for each of these pods, and for no other. */
  #enlist(pods: readonly ServingPod[]): Member[] {
    const members = pods.map((pod) => {
      const scraper = this.#scrapers.get(pod.uid) ?? new PodScraper(this.#wanted, this.#timing);
      this.#scrapers.set(pod.uid, scraper);
      return { pod, scraper };
    });
    for (const [uid, scraper] of this.#scrapers) {
      if (pods.some((pod) => pod.uid === uid)) continue;
      scraper.close();
      this.#scrapers.delete(uid);
    }
    return members;
  }
}

function usableGrowths(results: Result[]): Growth[] {
  const measured: Growth[] = [];
  const silent: Growth[] = [];
  for (const { pod, growth, error } of results) {
    if (growth) (error ? silent : measured).push({ ...growth, pod });
  }
  return withSilentPods(measured, silent);
}

/** Reports the commonest fault, on the same pod each time so that the message holds still. */
function explain(results: Result[]): Reading {
  const byName = results.toSorted((a, b) => (a.pod.name < b.pod.name ? -1 : 1));
  const groups = Map.groupBy(byName, ({ error }) => error?.reason).values();
  const [commonest] = [...groups].sort((a, b) => b.length - a.length);
  const example = commonest?.[0];
  if (!example?.error) return { kind: 'waiting' };
  const { pod, scraper, error } = example;
  if (error.reason === 'MatcherTooCostly' || error.reason === 'InternalError') return problemReading(error);
  const message = `No pod could be read. At ${pod.name}${scraper.address}, ${error.message}.`;
  return problemReading(new ReadError(error.reason, message));
}
