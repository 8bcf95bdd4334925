import { patienceSeconds, within } from '../deadline.ts';
import { readAllowance } from '../exposition/lines.ts';
import { noReadyPods, ReadError } from '../problem.ts';
import { QueueMeter } from '../queue/meter.ts';
import { listQueues } from '../queue/names.ts';
import { JobPageReader } from '../queue/page-reader.ts';
import type { JobSample } from '../queue/pages.ts';
import { type QueuePlan, wantedBy } from '../queue/plan.ts';
import type { PolicyReader, Reading, ReadProblem, ReadRequest, ServingPod } from '../source.ts';
import { type PodAccess, SLOW_ANSWER } from './access.ts';
import { enlist, PageFinder, type ScrapeContext } from './page-finder.ts';
import { MAX_SAMPLE, samplePods } from './sample.ts';

/** Where every page shows the whole queue, a few will do, and each costs the broker a query. */
const COPIES = 3;

/** Reads one policy's queue from its workers' own pages. */
export class QueueScraper implements PolicyReader {
  readonly #plan: QueuePlan;
  readonly #context: ScrapeContext<JobSample[]>;
  readonly #meter: QueueMeter;
  readonly #finders = new Map<string, PageFinder<JobSample[]>>();
  #allowance = readAllowance();

  constructor(plan: QueuePlan, access: PodAccess) {
    this.#plan = plan;
    this.#meter = new QueueMeter(plan);
    const newReader = () => new JobPageReader(plan, this.#allowance);
    this.#context = { access, newReader, presenceOn: (samples) => (samples.length > 0 ? 'matched' : 'absent') };
  }

  async read({ pods, reachable = pods, metrics, intervalSeconds, mostPods = Infinity }: ReadRequest): Promise<Reading> {
    const size = Math.min(mostPods, wantedBy(this.#plan).some(({ isWorkers }) => isWorkers) ? MAX_SAMPLE : COPIES);
    const members = enlist(this.#finders, samplePods(reachable, size), () => new PageFinder(this.#context));
    const [first] = members.toSorted((a, b) => (a.pod.name < b.pod.name ? -1 : 1));
    if (!first) throw noReadyPods();
    this.#allowance = readAllowance();
    await within(
      patienceSeconds(intervalSeconds),
      Promise.all(members.map(({ pod, finder }) => finder.fetch(pod, metrics))),
    );
    const pages = members.flatMap(({ pod, finder: { latest, failure } }) =>
      latest && !failure
        ? { id: `${pod.uid} ${latest.origin}`, pod: pod.name, time: latest.time, samples: latest.page }
        : [],
    );
    const explainAbsence = (others: string[]) => this.#explain(first.pod, first.finder, others);
    return this.#meter.read({ pages, pods, isOutside: false, explainAbsence });
  }

  warning(): ReadProblem | undefined {
    return this.#meter.warning();
  }

  close(): void {
    for (const finder of this.#finders.values()) finder.close();
  }

  #explain(pod: ServingPod, { latest, failure, address }: PageFinder<JobSample[]>, others: string[]): ReadError {
    const { waiting, ifMissing } = this.#plan;
    const absence =
      others.length > 0
        ? new ReadError(
            'NoMatchingSeries',
            `the queues are ${listQueues(others)}; check metrics.queue and any matchers`,
          )
        : new ReadError('MetricNotFound', `it has no ${waiting.names.join(' or ')}; ${ifMissing}`);
    const { reason, message } = failure ?? (latest ? absence : SLOW_ANSWER);
    return new ReadError(reason, `No pod shows the queue. At ${pod.name}${address}, ${message}.`);
  }
}
