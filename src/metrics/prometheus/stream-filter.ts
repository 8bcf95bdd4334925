import { ExportClock } from '../export-clock.ts';
import { ReadError } from '../problem.ts';
import { faultsOfReleases, ResetWatch } from '../resets.ts';
import type { ServingPod } from '../source.ts';
import type { Stream } from './streams.ts';
import { podOfSource } from './workers.ts';

/** Follows one copy of a pod's counters, and passes on only those samples that can be subtracted. */
export class StreamFilter {
  readonly #resets = new ResetWatch();
  readonly #clock: ExportClock;
  #previous: Stream | undefined;
  #passed: Stream | undefined;
  #wasTorn = false;
  /** Changes the copy's identity, so that spans start afresh. */
  #epoch = 0;

  constructor(maxSampleAge: number) {
    this.#clock = new ExportClock(maxSampleAge);
  }

  get problem(): ReadError | undefined {
    return this.#resets.problem;
  }

  /** The stream as it is now, or as it last was if this sample has nothing to add. */
  pass(stream: Stream): Stream {
    // Remote write may deliver a scrape in parts, so a partial one is skipped. Two in a row mean that a series has
    // ended.
    const isArriving = stream.isTorn && !this.#wasTorn;
    this.#wasTorn = stream.isTorn;
    const previous = this.#previous;
    if (this.#passed && isArriving) return this.#passed;

    this.#previous = stream;
    if (previous && stream.time > previous.time && stream.size >= previous.size) this.#resets.see(previous, stream);
    const news = stream.isRelayed ? this.#clock.see(stream) : 'next';
    if (news === 'first') this.#epoch++;
    if (news === 'repeat' && this.#passed) return this.#passed;
    this.#passed = this.#epoch > 0 ? { ...stream, id: `${stream.id}\n${this.#epoch}` } : stream;
    return this.#passed;
  }
}

/** A filter for each copy of each pod that is there. */
export class PodFilters {
  readonly #maxSampleAge: number;
  #filters = new Map<string, StreamFilter>();

  constructor(maxSampleAge: number) {
    this.#maxSampleAge = maxSampleAge;
  }

  /** The copies of the pods whose counters can be trusted. Throws if that is none of them. */
  pass(streams: Map<string, Stream[]>, pods: readonly ServingPod[]): Map<string, Stream[]> {
    const known = this.#filters;
    this.#filters = new Map();
    const revisions = new Map(pods.map(({ name, revision }) => [name, revision]));
    const results = [...streams].map(([pod, own]) => {
      let problem: ReadError | undefined;
      const copies = own.map((stream) => {
        const key = `${pod}\n${stream.id}`;
        const filter = known.get(key) ?? new StreamFilter(this.#maxSampleAge);
        this.#filters.set(key, filter);
        const passed = filter.pass(stream);
        problem ??= filter.problem;
        return passed;
      });
      return { pod, copies, problem, revision: revisions.get(podOfSource(pod)) };
    });
    const faults = faultsOfReleases(results);
    const sound = results.filter(({ problem, revision }) => !problem && !faults.has(revision));
    const { pod, problem } = results.find(({ problem }) => problem) ?? {};
    if (sound.length === 0 && problem)
      throw new ReadError(problem.reason, `At ${podOfSource(pod ?? '')}, ${problem.message}.`);
    return new Map(sound.map(({ pod, copies }) => [pod, copies]));
  }
}
