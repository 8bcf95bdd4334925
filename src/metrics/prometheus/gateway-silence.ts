import type { Traffic } from '../../control/observation.ts';
import { answersOf } from '../../control/observe/totals.ts';
import type { Reading } from '../source.ts';
import type { Counters } from './counter-index.ts';
import type { Stream } from './streams.ts';

/**
 * A gateway that restarts has no series for a Service until its next request. If the Service had gone silent before
 * that, and all of the gateway's pods are scraped, it is silent still. Series that end under load prove nothing.
 */
export class GatewaySilence {
  /** The jobs that showed the silence, and the sample at which it was last seen. */
  #known: { jobs: Set<string | undefined>; time: number } | undefined;

  see(traffic: Traffic, streams: Stream[]): void {
    const isSilent = answersOf(traffic) === 0 && !traffic.inFlight;
    const time = streams.reduce((latest, stream) => Math.max(latest, stream.time), 0);
    this.#known = isSilent ? { jobs: new Set(streams.map(({ job }) => job)), time } : undefined;
  }

  /** The reading for a Service that has no series, if its silence is known. Samples before `oldest` are stale. */
  goesOn({ jobs }: Counters, oldest: number, readyPods: number): Reading | undefined {
    const known = this.#known;
    const time = Math.min(...[...(known?.jobs ?? [])].map((job) => jobs.get(job) ?? 0));
    if (!known || time < oldest) return undefined;
    const seconds = time - Math.max(known.time, oldest);
    if (seconds <= 0) return { kind: 'waiting' };
    known.time = time;
    const traffic = { seconds, pods: Math.max(1, readyPods), requests: 0, errors: 0, latencySeconds: 0 };
    return { kind: 'traffic', traffic };
  }
}
