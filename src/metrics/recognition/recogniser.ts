import { readsQueue, readsRequests, withRecognised } from '../../policy/metrics.ts';
import { isQueuePreset } from '../../policy/presets.ts';
import { patienceSeconds, within } from '../deadline.ts';
import type { Place } from '../pods/endpoint.ts';
import { kindOf, noReadyPods, type ProblemKind, problemReading } from '../problem.ts';
import { presetOf } from '../read-plan.ts';
import type { Reading, ReadProblem, ReadRequest } from '../source.ts';
import { areAllFresh } from '../totals.ts';
import { outgrownBy, severalQueues, whyNoQueue, whyUnknown } from './advice.ts';
import { batches, carriers, outgrows } from './choose.ts';
import { type LookAt, Lookout, type Report } from './lookout.ts';
import { hasServed } from './workers.ts';

/** The problems that a release which took the metric away would give. */
const LOST: ProblemKind[] = ['absent', 'unreachable', 'malformed'];
/** A sidecar has counted a request by this many reads later. */
const READS_TO_COUNT = 3;
const WAITING: Reading = { kind: 'waiting' };

export interface Senses {
  read(request: ReadRequest): Promise<Reading>;
  /** Calls `onAsk` just before each request that it sends to the pod. */
  look(...call: [...Parameters<LookAt>, onAsk: () => void]): ReturnType<LookAt>;
}

/** Reads a policy that names no metric. It chooses the family whose count grows, and keeps it until another outgrows it. */
export class Recogniser {
  readonly #senses: Senses;
  readonly #lookout: Lookout;
  #choice: { name: string; place: Place } | undefined;
  /** The release in which the choice last stood a comparison. */
  #confirmed: { revision: string | undefined } | undefined;
  /** What the last look would have chosen in its place. It takes two in a row, as one page may fail by chance. */
  #challenger: string | undefined;
  /** Why there is no choice, or why the choice cannot stand. */
  #doubt: Reading | undefined;
  #warning: ReadProblem | undefined;
  #firstLook: number | undefined;
  #looking: Promise<void> | undefined;
  /** The looks' own requests, which a sidecar counts as traffic, and the reads that may yet show them. */
  readonly #own = { requests: 0, reads: 0 };

  constructor(senses: Senses, { metrics, recognised }: ReadRequest) {
    this.#senses = senses;
    this.#lookout = new Lookout((pod, request, known) => senses.look(pod, request, known, () => this.#countOwn()));
    if (recognised && withRecognised(metrics, recognised) !== metrics) this.#choice = { name: recognised, place: {} };
  }

  async read(request: ReadRequest): Promise<Reading> {
    if (!this.#looking && this.#own.reads-- <= 0) this.#own.requests = 0;
    const choice = this.#choice;
    if (!choice) {
      if (request.pods.length === 0) return problemReading(noReadyPods());
      await within(patienceSeconds(request.intervalSeconds), this.#lookIfDue(request, false));
      const warnings = this.#warning && [this.#warning];
      return { ...(this.#doubt ?? WAITING), ...(warnings && { warnings }), recognised: this.#choice?.name };
    }
    const metrics = withRecognised({ ...request.metrics, ...choice.place }, choice.name);
    const read = await this.#senses.read({ ...request, metrics });
    const reading = presetOf(metrics)?.sidecar ? this.#withoutOwnRequests(read) : read;
    const isLost = reading.kind === 'problem' && LOST.includes(kindOf(reading.problem));
    const isConfirmed = this.#confirmed !== undefined && this.#confirmed.revision === newestRevision(request);
    void this.#lookIfDue(request, isConfirmed && !isLost);
    // Silence in a family that another has outgrown must not be read as idleness.
    const told =
      (reading.kind !== 'waiting' && reading.kind !== 'queue' && answersIn(reading) === 0 && this.#doubt) || reading;
    const warnings = this.#warning && [...(told.warnings ?? []), this.#warning];
    return { ...told, ...(warnings && { warnings }), recognised: choice.name };
  }

  async #lookIfDue(request: ReadRequest, isSettled: boolean): Promise<void> {
    const wasScraped = this.#choice !== undefined && request.metrics.source === 'Pods';
    if (this.#lookout.isDue(request, { isSettled, wasScraped })) {
      this.#looking ??= this.#look(request, isSettled).finally(() => {
        this.#looking = undefined;
      });
    }
    await this.#looking;
  }

  async #look(request: ReadRequest, isSettled: boolean): Promise<void> {
    try {
      const report = await this.#lookout.look(request, isSettled);
      if (this.#takesAsWorker(report, request)) return;
      if (this.#choice) this.#review(report, this.#choice.name, request);
      else this.#choose(report, newestRevision(request));
    } catch (error) {
      this.#challenger = undefined;
      this.#doubt = this.#choice ? undefined : problemReading(error);
    }
  }

  /** Whether the pods are, or stay, workers on a queue. Requests that grow make them a service, whatever else they show. */
  #takesAsWorker({ look, grown }: Report, request: ReadRequest): boolean {
    const { metrics } = request;
    const isWorker = isQueuePreset(this.#choice?.name);
    if ((this.#choice && !isWorker) || readsRequests(metrics)) return false;
    const isTold = readsQueue(metrics);
    const queues = look.queues.filter(({ queue }) => !isTold || queue === metrics.queue);
    const mayServe = !isTold && look.candidates.length > 0;
    const serves = mayServe && (carriers(grown ?? []).length > 0 || (!isWorker && hasServed(look)));
    if (!isWorker) this.#warning = queues.length > 1 && !serves ? severalQueues(queues) : undefined;
    if (serves) return false;
    const [first] = queues;
    if (first && (isWorker || (queues.length === 1 && (grown || !mayServe)))) {
      this.#settle({ name: first.preset, place: first.place }, newestRevision(request));
      // Its timer of requests must still be watched.
      if (mayServe) this.#confirmed = undefined;
      return true;
    }
    if (isTold) this.#doubt = { kind: 'problem', problem: whyNoQueue(look) };
    return isTold;
  }

  #choose({ look, grown }: Report, revision: string | undefined): void {
    const [best] = carriers(grown ?? look.candidates.map((each) => ({ ...each, requests: 0 })));
    this.#firstLook ??= look.time;
    // It is too early to say that nothing grows until the counts can have moved.
    const isEarly = look.candidates.length > 0 && look.time - this.#firstLook <= look.lagSeconds;
    if (best && !best.obstacle) this.#settle(best, revision);
    else if (isEarly && !best) this.#doubt = undefined;
    else if (grown || !this.#doubt || look.candidates.length === 0)
      this.#doubt = { kind: 'problem', problem: whyUnknown(look, best) };
  }

  #review({ look, grown }: Report, chosen: string, request: ReadRequest): void {
    const revision = newestRevision(request);
    // After a restart, only the name is known.
    if (!this.#confirmed) this.#choice = look.candidates.find(({ name }) => name === chosen) ?? this.#choice;
    if (!grown) return;
    const [kept, [best]] = [grown.find(({ name }) => name === chosen), carriers(grown)];
    const isOutgrown = best && best !== kept && (outgrows(best, kept) || (batches(best) && !kept?.requests));
    const isAgreed = isOutgrown && best.name === this.#challenger;
    this.#challenger = isOutgrown ? best.name : undefined;
    this.#confirmed = undefined;
    if (kept && !kept.obstacle && !isOutgrown) this.#settle(kept, revision);
    // Fresh pods have no series until their first request.
    else if (!kept && !best && areAllFresh(request)) this.#doubt = undefined;
    else if (!isOutgrown) this.#doubt = { kind: 'problem', problem: whyUnknown(look, kept) };
    else if (!isAgreed) {
      this.#doubt = WAITING;
      this.#lookout.hurry();
    } else if (!best.obstacle) this.#settle(best, revision);
    else {
      this.#warning = outgrownBy(best, kept?.family ?? chosen);
      this.#doubt = { kind: 'problem', problem: whyUnknown(look, best) };
    }
  }

  #settle({ name, place }: { name: string; place: Place }, revision: string | undefined): void {
    this.#choice = { name, place };
    this.#confirmed = { revision };
    this.#doubt = this.#warning = this.#challenger = undefined;
  }

  /** A request is counted as it leaves, since a read can show it long before its look ends. */
  #countOwn(): void {
    this.#own.requests++;
    this.#own.reads = READS_TO_COUNT;
  }

  /** Otherwise the looks themselves would keep a workload in a mesh from ever being idle. */
  #withoutOwnRequests(reading: Reading): Reading {
    const answers = Math.round(answersIn(reading));
    if (reading.kind !== 'traffic' || answers === 0 || answers > this.#own.requests) return reading;
    this.#own.requests -= answers;
    const none = { requests: 0, errors: 0, latencySeconds: 0 };
    const perPod = reading.traffic.perPod?.map((pod) => ({ ...pod, ...none }));
    return { ...reading, traffic: { ...reading.traffic, ...none, perPod, buckets: undefined } };
  }
}

const newestRevision = ({ pods }: ReadRequest) => pods.find(({ outdated }) => !outdated)?.revision;

const answersIn = (reading: Reading) =>
  reading.kind === 'traffic' ? reading.traffic.requests + (reading.traffic.errors ?? 0) : 0;
