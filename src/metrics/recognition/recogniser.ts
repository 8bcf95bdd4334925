import { withRecognised } from '../../policy/metrics.ts';
import type { PresetName } from '../../policy/presets.ts';
import { Backoff } from '../backoff.ts';
import { patienceSeconds, within } from '../deadline.ts';
import { describeFamilies } from '../exposition/families.ts';
import type { Place } from '../pods/endpoint.ts';
import { noReadyPods, problemReading, ReadError } from '../problem.ts';
import type { Reading, ReadRequest, ServingPod } from '../source.ts';
import { bestOf, isServing } from './choose.ts';
import type { Look } from './look.ts';

/** While there is no answer, it looks again after at most this many reads. */
const LONGEST_PAUSE = 12;
/** The problems that a release which took the metric away would give. */
const LOST = ['MetricNotFound', 'NoMatchingSeries', 'ScrapeFailed', 'PortUnknown', 'PageMalformed'];

export interface Senses {
  read(request: ReadRequest): Promise<Reading>;
  look(pod: ServingPod, request: ReadRequest): Promise<Look>;
}

/**
 * Reads a policy that names no metric. It chooses a preset, and keeps it for as long as the pods' requests show in it.
 */
export class Recogniser {
  readonly #senses: Senses;
  #choice: { preset: PresetName; place: Place } | undefined;
  /** The release in which the choice was last seen to serve. */
  #confirmed: { revision: string | undefined } | undefined;
  /** What the last look would have chosen in its place. It takes two in a row, as one page may fail by chance. */
  #challenger: string | undefined;
  /** Why there is no choice, or why the choice cannot stand. */
  #doubt: Reading | undefined;
  #looking: Promise<void> | undefined;
  #looks = 0;
  #pauses = new Backoff(LONGEST_PAUSE);
  #revision: string | undefined;

  constructor(senses: Senses, { metrics, recognised }: ReadRequest) {
    this.#senses = senses;
    const { preset } = withRecognised(metrics, recognised);
    this.#choice = preset && { preset, place: {} };
  }

  async read(request: ReadRequest): Promise<Reading> {
    const choice = this.#choice;
    if (!choice) {
      if (request.pods.length === 0) return problemReading(noReadyPods());
      await within(patienceSeconds(request.intervalSeconds), this.#lookIfDue(request));
      return { ...(this.#doubt ?? { kind: 'waiting' }), recognised: this.#choice?.preset };
    }
    const metrics = { ...request.metrics, ...choice.place, preset: choice.preset };
    const reading = await this.#senses.read({ ...request, metrics });
    const isLost = reading.kind === 'problem' && LOST.includes(reading.problem.reason);
    const isConfirmed = this.#confirmed && this.#confirmed.revision === newestPods(request)[0]?.revision;
    if (isLost || !isConfirmed) void this.#lookIfDue(request);
    // In a rollout, old pods may still have the chosen metric. Once none does, no traffic in it must not be read as
    // idleness.
    const isSilent = reading.kind !== 'traffic' || reading.traffic.requests + (reading.traffic.errors ?? 0) === 0;
    const doubt = isLost || (isSilent && !isConfirmed) ? this.#doubt : undefined;
    return { ...(doubt ?? reading), recognised: choice.preset };
  }

  async #lookIfDue(request: ReadRequest): Promise<void> {
    const pods = newestPods(request);
    const pod = pods[this.#looks % pods.length];
    if (!pod) return;
    if (pod.revision !== this.#revision) this.#pauses = new Backoff(LONGEST_PAUSE);
    this.#revision = pod.revision;
    if (!this.#looking && this.#pauses.next()) {
      this.#looks++;
      this.#pauses.report(false);
      this.#looking = this.#look(pod, request).finally(() => {
        this.#looking = undefined;
      });
    }
    await this.#looking;
  }

  async #look(pod: ServingPod, request: ReadRequest): Promise<void> {
    try {
      this.#weigh(await this.#senses.look(pod, request), pod);
    } catch (error) {
      this.#challenger = undefined;
      this.#doubt = this.#choice ? undefined : problemReading(error);
    }
  }

  #weigh(look: Look, { revision }: ServingPod): void {
    const serving = look.stacks.filter(isServing);
    const kept = (serving.length > 0 ? serving : look.stacks).find(({ preset }) => preset === this.#choice?.preset);
    const best = kept ? [kept] : bestOf(serving);
    const [only] = best.length === 1 ? best : [];
    const isAgreed = kept !== undefined || !this.#choice || this.#challenger === only?.preset;
    this.#challenger = kept ? undefined : only?.preset;
    if (only && isAgreed) {
      this.#choice = { preset: only.preset, place: only.place };
      this.#confirmed = isServing(only) ? { revision } : undefined;
      this.#doubt = undefined;
    } else if (only) {
      this.#pauses.report(true);
      this.#doubt = { kind: 'waiting' };
    } else this.#doubt = problemReading(unknownStack(look, best));
  }
}

const newestPods = ({ pods }: ReadRequest) => pods.filter(({ outdated }) => !outdated);

function unknownStack({ stacks, latencyFamilies }: Look, rivals: Look['stacks']): ReadError {
  const names = (some: Look['stacks']) => [...new Set(some.map(({ preset }) => preset))].join(' and ');
  const message =
    rivals.length > 0
      ? `The pods serve requests by ${names(rivals)}; set metrics.preset to the one that carries the load.`
      : stacks.length > 0
        ? `The pods look like ${names(stacks)}, but have served no request by it yet; wait for one, or set metrics.preset.`
        : `No preset fits the pod, and ${describeFamilies(latencyFamilies)}; set metrics.latency.name, or wait for a first request.`;
  return new ReadError('StackUnknown', message);
}
