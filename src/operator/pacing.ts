import { findCondition, type PolicyStatus } from '../policy/status.ts';
import { MOST_AT_FULL_RATE } from './attention.ts';

/** Figures that have moved are rewritten about this often. */
const REFRESH_SECONDS = 60;
const JITTER_SECONDS = 20;
/** Figures that have hardly moved wait this many times as long. */
const IDLE_REFRESHES = 5;
const NOTABLE_CHANGE = 0.1;
/** A state that comes back within this many seconds is flapping, and gets no immediate write. */
const NEWS_SECONDS = 600;
/** A new zone or condition has to last this many steps, as one noisy sample can make either. */
const NEWS_STEPS = 3;
/** Prompt writes come from a budget, which regains one a minute. */
const PROMPT_WRITES = 12;

/** Decides when status is worth a write: at once for news, and otherwise at most once a minute. */
export class StatusPacer {
  #lastWrite = Number.NEGATIVE_INFINITY;
  #stepsOfNews = 0;
  #budget = PROMPT_WRITES;
  #published: PolicyStatus = {};
  /** When each facet stopped being true of the published status, at the present size. */
  readonly #ended = new Map<string, number>();

  readonly #jitter: number;
  #firstAsked: number | undefined;

  /** `jitter`, from 0 to 1, keeps policies that started together from writing together ever after. */
  constructor(jitter = Math.random()) {
    this.#jitter = jitter;
  }

  /** `now` is in seconds from any origin. `policies` is how many this operator runs. */
  isDue(status: PolicyStatus, published: PolicyStatus, now: number, policies = 1): boolean {
    this.#firstAsked ??= now;
    if (epochOf(status) !== epochOf(published)) return true;
    const known = this.#knownFacets(published, now);
    const differs = (pick: (from: PolicyStatus) => unknown[]) => pick(status).join() !== pick(published).join();

    const isNews = hasLeapt(status, published) || facetsOf(status).some((facet) => !known.includes(facet));
    this.#stepsOfNews = isNews ? this.#stepsOfNews + 1 : 0;
    const isPrompt =
      this.#stepsOfNews >= NEWS_STEPS ||
      differs((from) => [readinessOf(from), from.preset, from.metric, from.zone === undefined, ...hasReadOf(from)]);
    if (isPrompt && this.#budgetAt(now) >= 1) return true;
    const age = now - this.#lastWrite;
    // A write costs the API server more than a step costs here, so with many policies each is refreshed less.
    const stretch = Math.max(1, policies / MOST_AT_FULL_RATE);
    const refreshSeconds = stretch * (REFRESH_SECONDS + this.#jitter * JITTER_SECONDS);
    // A new leader has every status to refresh, so with many policies it spreads those first writes.
    const isItsTurn = stretch === 1 || now - this.#firstAsked >= this.#jitter * refreshSeconds;
    if (age < refreshSeconds || !isItsTurn) return false;
    if (differs((from) => [from.reason, facetsOf(from)]) || hasMoved(status, published)) return true;
    return age >= IDLE_REFRESHES * refreshSeconds;
  }

  wrote(now: number): void {
    this.#budget = Math.max(0, this.#budgetAt(now) - 1);
    this.#lastWrite = now;
    this.#stepsOfNews = 0;
  }

  /** The facets (see `facetsOf`) that the published status has, or lately had. */
  #knownFacets(published: PolicyStatus, now: number): string[] {
    const [before, standing] = [this.#published, facetsOf(published)];
    this.#published = published;
    // After a resize or an edit, each facet is news again.
    if (epochOf(published) !== epochOf(before)) this.#ended.clear();
    else if (published !== before)
      for (const facet of facetsOf(before)) if (!standing.includes(facet)) this.#ended.set(facet, now);
    for (const [facet, time] of this.#ended) if (now - time > NEWS_SECONDS) this.#ended.delete(facet);
    return [...standing, ...this.#ended.keys()];
  }

  #budgetAt(now: number): number {
    return Math.min(PROMPT_WRITES, this.#budget + (now - this.#lastWrite) / REFRESH_SECONDS);
  }
}

function readinessOf(status: PolicyStatus): string {
  const ready = findCondition(status, 'ScalingActive');
  return `${ready?.status} ${ready?.reason}`;
}

/** Whether latency and CPU were ever read. The next leader needs this to tell an outage from a missing source. */
const hasReadOf = ({ learned }: PolicyStatus) => [
  learned?.hasRead?.latency ?? learned !== undefined,
  learned?.hasRead?.cpu === true,
];

/** What is written at once when it changes: the generation, the size, sleep, and another autoscaler's minimum. */
const epochOf = (status: PolicyStatus) =>
  `${status.observedGeneration} ${status.currentReplicas} ${status.lastScaleTime} ${status.asleepSince} ${status.through?.minReplicas} ${status.through?.ownMinReplicas}`;

/** Facets are a status's zone, reasons and conditions, without its figures. A new one is news, unless it is one calm reason for another. */
function facetsOf(status: PolicyStatus): string[] {
  return [
    `zone ${status.zone}`,
    `ready ${status.readyReplicas === status.currentReplicas}`,
    `desired ${status.desiredReplicas}`,
    `draining ${Boolean(status.queue?.drainReplicas)}`,
    `schedule ${status.schedule?.start} ${status.schedule?.active}`,
    `servers ${status.serversPerPod} ${status.learned?.serviceSeconds !== undefined}`,
    `baseline ${status.baseline?.replicas !== undefined} ${status.baseline?.unreadable}`,
    ...(status.conditions ?? []).map(
      ({ type, status: holds, reason }) =>
        `${type} ${holds} ${type === 'InRegion' && status.posture === 'Calm' ? '' : reason}`,
    ),
  ];
}

/** Whether the load has doubled or halved, by more than a trickle. */
function hasLeapt({ throughput: next = 0 }: PolicyStatus, { throughput: last = 0 }: PolicyStatus): boolean {
  return Math.max(next, last) > 2 * Math.min(next, last) + 1;
}

function hasMoved(status: PolicyStatus, published: PolicyStatus): boolean {
  const figures = [
    'readyReplicas',
    'utilization',
    'cpuUtilization',
    'throughput',
    'responseSeconds',
    'serviceSeconds',
    'confidence',
  ] as const;
  const differ = (next = 0, last = 0) => Math.abs(next - last) > NOTABLE_CHANGE * Math.max(next, last);
  return (
    figures.some((name) => differ(status[name], published[name])) ||
    differ(status.baseline?.replicas, published.baseline?.replicas) ||
    differ(status.queue?.waiting, published.queue?.waiting) ||
    differ(status.queue?.arrivals, published.queue?.arrivals)
  );
}
