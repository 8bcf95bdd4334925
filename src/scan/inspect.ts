// How `init` and `scan` find a workload's metrics: by the operator's look and its rule, without waiting for growth.
import type { PodAccess } from '../metrics/pods/access.ts';
import { describeEndpoint, type Endpoint, type Place } from '../metrics/pods/endpoint.ts';
import { asReadError } from '../metrics/problem.ts';
import { listQueues } from '../metrics/queue/names.ts';
import { whyUnknown } from '../metrics/recognition/advice.ts';
import { bestSoFar } from '../metrics/recognition/choose.ts';
import { type Look, lookOf, type Placed, type Visit, visit } from '../metrics/recognition/look.ts';
import { candidateEndpoints } from '../metrics/recognition/places.ts';
import { hasServed } from '../metrics/recognition/workers.ts';
import type { ServingPod } from '../metrics/source.ts';
import type { PolicySpecInput } from '../policy/spec.ts';
import { Denied, Unreached } from './proxy-access.ts';

export const MOST_PODS = 3;

export interface Inspection {
  /**
   * `found`: `metrics` is the way to read the pods. `tied`: it is the likeliest of several, so a policy should leave the
   * choice to the operator. `queues`: they show several, or not the one that was asked for. `nothing`: they show no
   * metric to read. `unread`, `denied`: it is not known what they show.
   */
  outcome: 'found' | 'tied' | 'queues' | 'nothing' | 'unread' | 'denied';
  metrics?: PolicySpecInput['metrics'];
  /** Where they were found, or why they were not. */
  message: string;
}

interface Options {
  place?: Place;
  /** The pods are workers on this queue, whatever else they serve. */
  queue?: string;
  /** Whether to try the presets' usual ports though a pod does not declare them, and every path of every port. */
  isThorough?: boolean;
  onProgress?(fraction: number): void;
}

/** Asks one pod after another, as a pod that has had no request may not show its metric yet. */
export async function inspect(access: PodAccess, pods: readonly ServingPod[], options: Options): Promise<Inspection> {
  const { place, queue, isThorough } = options;
  let inspection: Inspection = { outcome: 'nothing', message: 'It has no ready pod.' };
  for (const [at, pod] of pods.entries()) {
    options.onProgress?.(at / pods.length);
    const endpoints = candidateEndpoints(pod, place, { guesses: isThorough });
    const visits = await (isThorough ? visit : visitSparingly)(access, pod, endpoints);
    try {
      inspection = choose(pod, lookOf(pod, visits, access.now()), queue);
    } catch (error) {
      inspection = { outcome: 'nothing', message: asReadError(error).message };
    }
    if (inspection.outcome === 'nothing') inspection = whyUnread(pod, visits) ?? inspection;
    const mayDiffer = inspection.outcome === 'nothing' && visits.some(({ page }) => page);
    if (!mayDiffer && inspection.outcome !== 'unread') break;
  }
  return inspection;
}

/** Tries a port's other paths only if its first shows neither requests nor a queue, and was cheap to ask. */
async function visitSparingly(access: PodAccess, pod: ServingPod, endpoints: Endpoint[]): Promise<Visit[]> {
  const firsts = endpoints.filter((each) => endpoints.find(({ port }) => port === each.port) === each);
  const visits = await visit(access, pod, firsts);
  const isDone = ({ page, failure }: Visit) =>
    page
      ? page.queues.length > 0 || bestSoFar(page.candidates).some(({ requests }) => requests > 0)
      : failure instanceof Denied || failure?.kind === 'late' || failure?.kind === 'tooLarge';
  const done = visits.filter(isDone).map(({ endpoint }) => endpoint.port);
  const others = endpoints.filter((each) => !firsts.includes(each) && !done.includes(each.port));
  return [...visits, ...(await visit(access, pod, others))];
}

function choose({ name }: ServingPod, look: Look, chosen: string | undefined): Inspection {
  const found = (metrics: Inspection['metrics'], { place, endpoint }: Placed, more = ''): Inspection => ({
    outcome: 'found',
    metrics: { ...metrics, ...place },
    message: `Found on pod ${name}, at ${describeEndpoint(endpoint as Endpoint)}.${more}`,
  });
  const [worker, ...others] = look.queues.filter(({ queue }) => (chosen ? queue === chosen : !hasServed(look)));
  if (worker && others.length === 0) return found({ preset: worker.preset, queue: worker.queue }, worker);
  if (worker || chosen) {
    const names = listQueues(look.queues.map(({ queue }) => queue));
    const cure = names ? `It shows ${names}.` : "For a broker's queue, give --preset too.";
    const fact = worker ? `the queues ${names}. Choose one with init --queue.` : `no queue named ${chosen}. ${cure}`;
    return { outcome: 'queues', message: `Pod ${name} shows ${fact}` };
  }

  const all = bestSoFar(look.candidates);
  const [best] = all;
  if (!best || best.obstacle) return { outcome: 'nothing', message: whyUnknown(look, best).message };
  const metrics = best.preset ? { preset: best.preset } : { latency: { name: best.name } };
  if (all.length > 1) {
    const message = `Pod ${name} could be read by any of ${all.map((each) => each.name).join(', ')}.`;
    return { ...found(metrics, best), outcome: 'tied', message };
  }
  const unchosen = best.preset ? [] : look.latencyFamilies.filter((family) => family !== best.name).slice(0, 4);
  return found(metrics, best, unchosen.length > 0 ? ` It also has ${unchosen.join(', ')}.` : '');
}

/** Why the pod may have a metric that was not seen. */
function whyUnread({ name }: ServingPod, visits: Visit[]): Inspection | undefined {
  const failures = visits.flatMap(({ failure }) => failure ?? []);
  const denial = failures.find((failure) => failure instanceof Denied);
  const unread = (message: string): Inspection => ({ outcome: denial ? 'denied' : 'unread', message });
  if (denial) return unread(`You may not read pods' pages, which takes get on pods/proxy: ${denial.message}.`);
  if (failures.some(({ kind }) => kind === 'tooLarge')) return unread(`The page of pod ${name} is too large to read.`);
  if (visits.some(({ page }) => page)) return undefined;
  if (failures.some(({ kind }) => kind === 'late')) return unread(`Pod ${name} did not answer.`);
  const isUnreached = failures.length > 0 && failures.every((failure) => failure instanceof Unreached);
  return isUnreached ? unread(`Pod ${name} could not be read: ${failures[0]?.message}.`) : undefined;
}
