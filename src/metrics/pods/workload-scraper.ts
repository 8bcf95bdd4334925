import { sum } from '../../control/statistics.ts';
import type { Growth } from '../counters.ts';
import { patienceSeconds, within } from '../deadline.ts';
import { type Page, PageReader } from '../exposition/page.ts';
import { WantedSamples } from '../exposition/wanted.ts';
import { noReadyPods, problemReading, ReadError } from '../problem.ts';
import type { ReadPlan } from '../read-plan.ts';
import { faultsOfReleases } from '../resets.ts';
import type { PolicyReader, Reading, ReadProblem, ReadRequest, ServingPod } from '../source.ts';
import { readingOf, totalTraffic, withSilentPods } from '../totals.ts';
import type { PodAccess } from './access.ts';
import { enlist, type ScrapeContext } from './page-finder.ts';
import { type PodOutcome, PodScraper } from './pod-scraper.ts';
import { samplePods, sampleSize } from './sample.ts';
import { hasTurn, isUnlike, withRejoined } from './spot-checks.ts';

type Member = { pod: ServingPod; finder: PodScraper };
/** `satOut`: the read before left the pod out, so its growth is over a longer span. */
type Result = Member & PodOutcome & { satOut: boolean };

/** Reads one policy's traffic from its own pods. */
export class WorkloadScraper implements PolicyReader {
  readonly #wanted: WantedSamples;
  readonly #context: ScrapeContext<Page>;
  readonly #scrapers = new Map<string, PodScraper>();
  #meanPageCost = 0;
  #reads = 0;
  #readAt: number | undefined;

  constructor(plan: ReadPlan, access: PodAccess) {
    this.#wanted = new WantedSamples(plan);
    const newReader = (collectNames: boolean) => new PageReader(this.#wanted, { collectNames });
    this.#context = { access, newReader, presenceOn: ({ presence }) => presence };
  }

  async read(request: ReadRequest): Promise<Reading> {
    const { sample, checked } = this.#choose(request);
    if (sample.length === 0) throw noReadyPods();
    const results = withFaultsOfReleases(await this.#scrape([...sample, ...checked], request));
    const [ofSample, checks] = [results.slice(0, sample.length), results.slice(sample.length)];
    const regular = ofSample.filter(({ satOut }) => !satOut);
    const recent = usableGrowths(regular, request);
    if (recent.length === 0) return regular.every(({ error }) => error) ? explain(regular) : { kind: 'waiting' };
    const rejoined = ofSample.flatMap(({ satOut, pod, growth, error }) =>
      satOut && growth && !error ? { ...growth, pod } : [],
    );
    const growths = withRejoined(recent, rejoined);
    const traffic = totalTraffic(growths);
    if (sample.length < request.pods.length) traffic.sampledPods = sample.length;
    const isUneven = checks.some(({ growth, error }) => error || (growth && isUnlike(growth, traffic)));
    return { ...readingOf(growths, traffic), ...(isUneven && { isUneven }) };
  }

  warning(): ReadProblem | undefined {
    const { judge, plan } = this.#wanted;
    return judge.missesOutcomes ? plan.unseenFailures : undefined;
  }

  close(): void {
    for (const scraper of this.#scrapers.values()) scraper.close();
  }

  /** The pods to read now: the sample, and those of the others whose turn it is. */
  #choose({ pods, reachable = pods, intervalSeconds, mostPods = Infinity }: ReadRequest) {
    const all = samplePods(reachable, sampleSize(this.#meanPageCost));
    // Relayed counts are timed by when they are seen to move, so they give no rate if they are read only now and then.
    const sampled = this.#wanted.areRelayed ? all : samplePods(all, mostPods);
    const now = this.#context.access.now();
    const read = { last: this.#readAt ?? now, now, intervalSeconds };
    this.#readAt = now;
    const members = enlist(this.#scrapers, all, () => new PodScraper(this.#context));
    return {
      sample: members.filter(({ pod }) => sampled.includes(pod)),
      checked: members.filter(({ pod }) => !sampled.includes(pod) && hasTurn(pod, read)),
    };
  }

  async #scrape(members: Member[], { metrics, intervalSeconds }: ReadRequest): Promise<Result[]> {
    const previous = this.#reads++;
    this.#wanted.renewAllowance();
    const scrapes = members.map(({ pod, finder }, at) =>
      finder.scrape(pod, metrics, pod.revision !== members[at - 1]?.pod.revision || at === 0),
    );
    await within(patienceSeconds(intervalSeconds), Promise.all(scrapes));
    this.#meanPageCost = sum(members, ({ finder }) => finder.cost) / members.length;
    return members.map(({ pod, finder }) => {
      const { lastRead = previous } = finder;
      finder.lastRead = this.#reads;
      return { pod, finder, satOut: lastRead < previous, ...finder.collect(this.#wanted, intervalSeconds) };
    });
  }
}

function withFaultsOfReleases(results: Result[]): Result[] {
  const faults = faultsOfReleases(results.map(({ pod, error }) => ({ revision: pod.revision, problem: error })));
  return results.map((result) => {
    const error = faults.get(result.pod.revision);
    return error ? { ...result, growth: undefined, error } : result;
  });
}

function usableGrowths(results: Result[], request: ReadRequest): Growth[] {
  const measured: Growth[] = [];
  const silent: Growth[] = [];
  for (const { pod, growth, error } of results) {
    if (growth) (error ? silent : measured).push({ ...growth, pod });
  }
  return withSilentPods(measured, silent, request);
}

/** Reports the commonest fault, on the same pod each time so that the message holds still. */
function explain(results: Result[]): Reading {
  const byName = results.toSorted((a, b) => (a.pod.name < b.pod.name ? -1 : 1));
  const groups = Map.groupBy(byName, ({ error }) => error?.kind).values();
  const [commonest] = [...groups].sort((a, b) => b.length - a.length);
  const example = commonest?.[0];
  if (!example?.error) return { kind: 'waiting' };
  const { pod, finder, error } = example;
  if (error.kind === 'own') return problemReading(error);
  const message = `No pod could be read. At ${pod.name}${finder.address}, ${error.message}.`;
  return problemReading(new ReadError(error.reason, message));
}
