// What a sample shows of queue workers.
import type { Estimate } from '../control/decision.ts';
import { CONFIDENT } from '../control/size/situation.ts';
import { sum } from '../control/statistics.ts';
import type { Sample } from './sample.ts';

/** A worker's queue. The figures are unset where it could not be read. */
export interface QueueStanding {
  name?: string;
  waiting?: number;
  /** Jobs a second. */
  arrivals?: number;
  finished?: number;
  /** The part of the size that is there only to drain the backlog. */
  drainReplicas?: number;
}

type Fitted = Pick<Estimate, 'utilization' | 'region' | 'timeUnit'>;

const samplesOf = ({ steps }: Sample) => steps.flatMap(({ observation }) => observation?.queue ?? []);

export function workerStanding(sample: Sample): { queue: QueueStanding; replicas?: number } & Partial<Fitted> {
  const [samples, name] = [samplesOf(sample), sample.metrics?.queue];
  if (samples.length === 0) return { queue: { name } };
  const finished = sum(samples, (each) => each.finished) / sum(samples, (each) => each.seconds);
  const queue = { name, waiting: samples.at(-1)?.waiting, finished };
  const {
    estimate,
    wantedReplicas,
    queue: told,
  } = sample.steps.findLast((step) => step.decision?.queue)?.decision ?? {};
  // The controller takes a while to tell arrivals from a dump, and wishes for nothing new until then.
  if (!estimate || !told || wantedReplicas === undefined || told.arrivals === 0) return { queue };
  const { arrivals, drainReplicas } = told;
  // What a pod can serve is only a guess until jobs have waited for it.
  if (estimate.confidence < CONFIDENT) return { queue: { ...queue, arrivals } };
  const { utilization, region, timeUnit } = estimate;
  return { queue: { ...queue, arrivals, drainReplicas }, utilization, region, timeUnit, replicas: wantedReplicas };
}

/** Why a worker whose page was read has no size. */
export function whyUnsized(sample: Sample, { waiting, finished }: QueueStanding): string {
  const { reading } = sample.steps.at(-1) ?? {};
  if (waiting === undefined) return 'Its pods could not be read twice.';
  if (finished === 0) return reading?.warnings?.[0]?.message ?? 'No job was counted as finished during the sample.';
  return 'The sample does not show how many jobs a pod can serve, which takes a lasting backlog. A Recommend policy can.';
}
