import { type Queue, type QueueSharing, requireBatch, requireNumber } from '../queueing/queue.ts';
import { type Random, sigmaOf } from '../queueing/random.ts';
import { policyRegion, type Region } from '../queueing/region.ts';
import type { Troubles } from './troubles.ts';

/** Each distribution's coefficient of variation. The heavy-tailed one is log-normal. */
export const VARIATIONS = { exponential: 1, constant: 0, heavy: 2 };
export type Distribution = keyof typeof VARIATIONS;

export const BALANCERS = ['random', 'round-robin', 'least-request'] as const;
export type Balancer = (typeof BALANCERS)[number];

/** What a pod shows of itself. */
export interface Instruments {
  /** An `inside` timer starts when a request is let in. Unset, it is where the policy takes it to be. */
  timer?: 'inside' | 'outside';
  /** The page queues with the requests, so the time that a scrape takes shows their wait. */
  scrapesWait?: boolean;
  /**
   * The cores that a fully busy pod uses, its request and its limit. Unset, the controller is told no CPU.
   * With `metricsServer` it comes late from metrics.k8s.io, unless the preset's page has it.
   */
  cpu?: { cores: number; request?: number; limit?: number; metricsServer?: boolean };
}

/** The simulated workload's truth, which no autoscaler but the clairvoyant sees. */
export interface Service extends Troubles, Instruments {
  serviceSeconds: number;
  /** Servers in each pod: workers, or cores. */
  servers?: number;
  /** The requests that a pod lets in at once. Any beyond `servers` share them, as threads share cores. */
  slots?: number;
  /** A request spends this long on other services, halfway through its work, and holds nothing meanwhile. */
  delaySeconds?: number;
  /** Above 1, the one server batches: this many more requests beside a request double its time. */
  batch?: number;
  distribution?: Distribution;
  /** Least-request takes the less busy of two random pods, as Envoy does. */
  balancer?: Balancer;
  queue?: QueueSharing;
  startupSeconds?: number;
  /** A new pod starts slow, and reaches full speed after this long. */
  warmupSeconds?: number;

  /** A request that has waited this long fails. */
  timeoutSeconds?: number;
  /** The most requests that may wait for each pod; the rest are rejected. */
  queueLimit?: number;
}

export type CompleteService = Required<Omit<Service, keyof (Troubles & Instruments)>> & Troubles & Instruments;

export function completeService(service: Service): CompleteService {
  const { serviceSeconds, servers = 1, startupSeconds = 30, warmupSeconds = 0, timeoutSeconds = 30 } = service;
  const { distribution = 'exponential', balancer = 'random', queue = 'PerPod', queueLimit = Infinity } = service;
  requireNumber('serviceSeconds', serviceSeconds, 'a number above 0', serviceSeconds > 0);
  requireNumber('servers', servers, 'a whole number from 1', Number.isInteger(servers) && servers >= 1);
  requireNumber('startupSeconds', startupSeconds, 'a number from 0', startupSeconds >= 0);
  requireNumber('timeoutSeconds', timeoutSeconds, 'a number above 0', timeoutSeconds > 0);
  const pods = { servers, startupSeconds, warmupSeconds, timeoutSeconds, queueLimit };
  const { slots = servers, delaySeconds = 0, batch = 1 } = service;
  requireNumber(
    'slots',
    slots,
    'a whole number, and no fewer than the servers',
    Number.isInteger(slots) && slots >= servers,
  );
  requireNumber('delaySeconds', delaySeconds, 'a number from 0', delaySeconds >= 0);
  requireBatch(batch, servers);
  const complete = { ...service, ...pods, slots, delaySeconds, batch, distribution, balancer, queue };
  if (isAsync(complete) && queue === 'Shared') throw new RangeError('A Shared queue takes no slots, delay or batch');
  return complete;
}

/**
 * What is read for each request, in an object that always has the same shape. Services differ in their keys, and V8
 * reads the properties of such objects several times slower.
 */
export function traitsOf(service: CompleteService) {
  const { servers, slots, batch, distribution, timeoutSeconds, queueLimit, balancer } = service;
  const { servesAbandoned, canary, clients, retries } = service;
  return {
    servers,
    slots,
    batch,
    distribution,
    timeoutSeconds,
    queueLimit,
    balancer,
    servesAbandoned,
    canary,
    clients,
    retries,
  };
}
export type Traits = ReturnType<typeof traitsOf>;

export const isAsync = ({ servers, slots, delaySeconds }: CompleteService) => slots > servers || delaySeconds > 0;

/** The speed of each of the requests that are running, as a share of its speed alone. */
export function paceOf({ servers, batch }: Pick<Traits, 'servers' | 'batch'>, running: number): number {
  return running <= servers ? 1 : batch > 1 ? batch / (batch + running - 1) : servers / running;
}

/** The requests a second that a full pod serves. */
export const fullRate = (service: CompleteService) =>
  (service.slots * paceOf(service, service.slots)) / service.serviceSeconds;

/** The requests that a pod with this load has under way, without those that wait. */
export function runningAt(service: CompleteService, load: number): number {
  const { serviceSeconds, delaySeconds, batch } = service;
  const slowdown = batch > 1 ? 1 / (1 - busyPodsAt(service, serviceSeconds, load)) : 1;
  return load * (serviceSeconds * slowdown + delaySeconds);
}

/** The pods that a rate keeps at a utilization of 1, which a batch would only reach with endless slots. */
export const busyPodsAt = ({ servers, batch }: CompleteService, serviceSeconds: number, rate: number) =>
  (rate * serviceSeconds) / (servers * batch);

const HEAVY_SIGMA = sigmaOf(VARIATIONS.heavy);

/** A service time with mean 1. */
export function drawWork(distribution: Distribution, random: Random): number {
  if (distribution === 'exponential') return random.exponential();
  return distribution === 'constant' ? 1 : random.logNormal(HEAVY_SIGMA);
}

/** Requests that share a server wait as long on average whatever the spread of their work. */
export function trueQueue(service: CompleteService, serviceSeconds: number, servers: number): Queue {
  const { delaySeconds, batch, slots, distribution } = service;
  return {
    serviceSeconds,
    servers,
    delaySeconds,
    batch,
    variation: slots > service.servers ? 1 : VARIATIONS[distribution],
  };
}

/** The default region of the true queue, for `pods` pods whose requests take `serviceSeconds`. */
export function trueRegion(service: CompleteService, serviceSeconds: number, pods: number): Region {
  const servers = service.servers * (service.queue === 'Shared' ? Math.max(1, pods) : 1);
  return policyRegion(trueQueue(service, serviceSeconds, servers)).region;
}
