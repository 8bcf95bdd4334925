import type { Traffic } from '../observation.ts';
import { ratio } from '../statistics.ts';
import { type Census, isYoung } from './pods.ts';
import type { Sample } from './sample.ts';
import type { Streams } from './streams.ts';
import { answersOf, latencyOf, type Totals } from './totals.ts';

interface Parts extends Pick<Sample, 'hiddenWait' | 'fullBatch'> {
  /** The ready pods that the traffic stands for, read or not. */
  pods: number;
  comparable: Totals;
  census: Census | undefined;
  streams: Streams;
}

/** One step's traffic as a sample. */
export function sampleOf(
  traffic: Traffic,
  { pods, comparable, census, streams, hiddenWait, fullBatch }: Parts,
): Sample {
  const { seconds, inFlight, cpuSeconds } = traffic;
  const toAll = pods / traffic.pods;
  const podSeconds = comparable.pods * seconds;
  const ownCpu = comparable.cpuSeconds ?? (cpuSeconds && cpuSeconds * ratio(comparable.requests, traffic.requests));
  const hasLatency = comparable.requests > 0;
  // Cold pods get their share of requests but answer late, so their backlog is estimated from the warm pods' rate.
  const unanswered =
    (answersOf(comparable) / comparable.pods) * (traffic.pods - (census?.idle ?? 0)) - answersOf(traffic);
  const hasColdQueues = census?.slow.some(isYoung) && !census.comparable.some(isYoung);
  return {
    seconds,
    pods: Math.max(1, Math.round(pods - (census?.idle ?? 0) * toAll)),
    requests: comparable.requests,
    load: comparable.requests / podSeconds,
    failures: (comparable.errors ?? 0) / podSeconds,
    latency: hasLatency ? (streams.latency ?? latencyOf(comparable)) + hiddenWait : 0,
    hiddenWait: hasLatency ? hiddenWait : 0,
    podCores: ownCpu && ownCpu / podSeconds,
    fullBatch,
    unevenness: census?.unevenness ?? 0,
    slowPods: census?.slow.length ?? 0,
    served: (traffic.requests * toAll) / seconds,
    failed: ((traffic.errors ?? 0) * toAll) / seconds,
    inFlight: inFlight === undefined ? undefined : inFlight * toAll,
    piledUp: hasColdQueues ? (unanswered * toAll) / seconds : undefined,
    cores: cpuSeconds === undefined ? undefined : (cpuSeconds * toAll) / seconds,
  };
}
