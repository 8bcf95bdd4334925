import { type QueueSharing, requireNumber } from '../queueing/queue.ts';
import { type Region, usableRegion } from '../queueing/region.ts';
import type { Random } from './random.ts';
import type { Troubles } from './troubles.ts';

/** Each distribution's coefficient of variation. The heavy-tailed one is log-normal. */
export const VARIATIONS = { exponential: 1, constant: 0, heavy: 2 };
export type Distribution = keyof typeof VARIATIONS;

export const BALANCERS = ['random', 'round-robin', 'least-request'] as const;
export type Balancer = (typeof BALANCERS)[number];

/** The simulated workload's truth, which no autoscaler but the clairvoyant sees. */
export interface Service extends Troubles {
  serviceSeconds: number;
  /** Servers in each pod. */
  servers?: number;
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

export type CompleteService = Required<Omit<Service, keyof Troubles>> & Troubles;

export function completeService(service: Service): CompleteService {
  const { serviceSeconds, servers = 1, startupSeconds = 30, warmupSeconds = 0, timeoutSeconds = 30 } = service;
  const { distribution = 'exponential', balancer = 'random', queue = 'PerPod', queueLimit = Infinity } = service;
  requireNumber('serviceSeconds', serviceSeconds, 'a number above 0', serviceSeconds > 0);
  requireNumber('servers', servers, 'a whole number from 1', Number.isInteger(servers) && servers >= 1);
  requireNumber('startupSeconds', startupSeconds, 'a number from 0', startupSeconds >= 0);
  requireNumber('timeoutSeconds', timeoutSeconds, 'a number above 0', timeoutSeconds > 0);
  const pods = { servers, startupSeconds, warmupSeconds, timeoutSeconds, queueLimit };
  return { ...service, ...pods, distribution, balancer, queue };
}

const HEAVY_SIGMA = Math.sqrt(Math.log(1 + VARIATIONS.heavy ** 2));

/** A service time with mean 1. */
export function drawWork(distribution: Distribution, random: Random): number {
  if (distribution === 'exponential') return random.exponential();
  return distribution === 'constant' ? 1 : Math.exp(HEAVY_SIGMA * (random.normal() - HEAVY_SIGMA / 2));
}

/** The default region of the true queue, for `pods` pods whose requests take `serviceSeconds`. */
export function trueRegion(service: CompleteService, serviceSeconds: number, pods: number): Region {
  const servers = service.servers * (service.queue === 'Shared' ? Math.max(1, pods) : 1);
  const { p, v, q } = usableRegion({ serviceSeconds, servers, variation: VARIATIONS[service.distribution] });
  return { p, v, q };
}
