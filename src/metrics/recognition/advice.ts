import { describeFamilies } from '../exposition/families.ts';
import type { Problem } from '../problem.ts';
import { describeSeveral, listQueues } from '../queue/names.ts';
import type { ReadProblem } from '../source.ts';
import type { Candidate } from './candidate.ts';
import type { Look } from './look.ts';
import type { ShownQueue } from './workers.ts';

/** Why a look gave nothing to read. `carrier` is the family that has the requests, if one has. */
export function whyUnknown({ candidates, latencyFamilies }: Look, carrier?: Candidate): Problem {
  const reason = 'StackUnknown';
  if (carrier) return { reason, message: `The pods' requests are in ${carrier.family}, but ${carrier.obstacle}.` };
  if (candidates.length > 0) {
    const names = candidates.slice(0, 4).map(({ name }) => name);
    const message = `The pods could be read by ${names.join(' or ')}, which has counted too few requests beyond probes and scrapes. It is taken up when they come.`;
    return { reason, message };
  }
  const cure =
    latencyFamilies.length > 0
      ? 'if one does time them, set metrics.latency.name'
      : 'add a metrics library, a mesh or a gateway, though some show nothing before their first request';
  return {
    reason,
    message: `No metric plainly times the pod's own requests, as ${describeFamilies(latencyFamilies)}; ${cure}.`,
  };
}

export function outgrownBy({ family, obstacle }: Candidate, chosen: string): ReadProblem {
  return {
    reason: 'MetricOutgrown',
    message: `Far more requests are in ${family} than in ${chosen}, but ${obstacle}.`,
  };
}

export function severalQueues(queues: ShownQueue[]): ReadProblem {
  return { reason: 'QueueUnclear', message: describeSeveral(queues.map(({ queue }) => queue)) };
}

/** Why the queue that a policy names was not found. */
export function whyNoQueue({ queues }: Look): Problem {
  const message =
    queues.length > 0
      ? `The pods' queues are ${listQueues(queues.map(({ queue }) => queue))}; check metrics.queue.`
      : "The pods show no queue of BullMQ or Sidekiq; set the broker's metrics.preset, or name its metrics in metrics.jobs.";
  return { reason: 'StackUnknown', message };
}
