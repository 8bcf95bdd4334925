import { erlangC, relativeWait } from './erlang.ts';
import { findZero } from './solve.ts';

/** One queue and the servers behind it. */
export interface Queue {
  serviceSeconds: number;
  /** Defaults to 1. */
  servers?: number;
  /** The coefficient of variation of service time, ν. Defaults to 1 (exponential). */
  variation?: number;
  /** The mean wait as a multiple of M/M/m's. Defaults to (1 + ν²)/2; an even balancer makes it smaller. */
  waitFactor?: number;
  /** D, the time that a request spends on other services, holding no server. It leaves the region as it is. Defaults to 0. */
  delaySeconds?: number;
  /** Above 1, the one server batches: it has this many times the capacity, on the same curve. Defaults to 1. */
  batch?: number;
}

export type QueueSharing = 'PerPod' | 'Shared';

export function requireNumber(name: string, value: number, wanted: string, holds: boolean): void {
  if (!Number.isFinite(value) || !holds) throw new RangeError(`${name} must be ${wanted}, not ${value}`);
}

export function requireBatch(batch: number, servers: number): void {
  requireNumber(
    'batch',
    batch,
    'a number from 1, and 1 unless there is one server',
    batch === 1 || (batch > 1 && servers === 1),
  );
}

/** Fills in a queue's defaults, and refuses figures that describe no queue. */
export function completeQueue(queue: Queue): Required<Queue> {
  const { serviceSeconds, servers = 1, variation = 1, waitFactor = (1 + variation ** 2) / 2 } = queue;
  requireNumber('serviceSeconds', serviceSeconds, 'a number above 0', serviceSeconds > 0);
  requireNumber('servers', servers, 'a whole number from 1', Number.isInteger(servers) && servers >= 1);
  requireNumber('variation', variation, 'a number from 0', variation >= 0);
  requireNumber('waitFactor', waitFactor, 'a number above 0', waitFactor > 0);
  const { delaySeconds = 0, batch = 1 } = queue;
  requireNumber('delaySeconds', delaySeconds, 'a number from 0', delaySeconds >= 0);
  requireBatch(batch, servers);
  return { serviceSeconds, servers, variation, waitFactor, delaySeconds, batch };
}

/** The queue of requests that each need `cpuSeconds` and share `cores`. A part of a core is a slower whole one. */
export function sharedCores(cpuSeconds: number, cores: number) {
  requireNumber('cores', cores, 'a number above 0', cores > 0);
  const servers = Math.ceil(cores);
  return { servers, serviceSeconds: (cpuSeconds * servers) / cores };
}

/** How pods form queues: one each behind a Service, or one for all when workers pull. */
export function arrangeQueues(pods: number, serversPerPod: number, sharing: QueueSharing) {
  return sharing === 'Shared' ? { queues: 1, servers: pods * serversPerPod } : { queues: pods, servers: serversPerPod };
}

/** A name such as `6 × M/M/4`. */
export function describeQueues(queues: number, servers: number, variation = 1): string {
  const service = variation === 1 ? 'M' : variation === 0 ? 'D' : 'G';
  return `${queues} × M/${service}/${servers}`;
}

/** R(U), the mean response time: exact for M/M/m and M/G/1, and infinite from U = 1. */
export function responseTime(queue: Queue, utilization: number): number {
  const { serviceSeconds, servers, waitFactor, delaySeconds } = completeQueue(queue);
  requireNumber('utilization', utilization, 'a number from 0', utilization >= 0);
  return delaySeconds + serviceSeconds * (1 + waitFactor * relativeWait(servers, utilization));
}

/** What one queue was seen to do. */
export interface QueueMeasurement extends Omit<Queue, 'serviceSeconds'> {
  /** Requests a second through this one queue. */
  throughput: number;
  /** Mean response time, wait included. */
  responseSeconds: number;
}

/** The service time and utilization at which the queue gives this throughput and response time. */
export function invertResponse(measured: QueueMeasurement): { serviceSeconds: number; utilization: number } {
  const { throughput, responseSeconds } = measured;
  requireNumber('throughput', throughput, 'a number from 0', throughput >= 0);
  requireNumber('responseSeconds', responseSeconds, 'a number above 0', responseSeconds > 0);
  const { servers, waitFactor, delaySeconds, batch } = completeQueue({ ...measured, serviceSeconds: responseSeconds });
  const atQueue = responseSeconds - delaySeconds;
  requireNumber('responseSeconds', responseSeconds, `longer than the delay of ${delaySeconds} s`, atQueue > 0);
  if (throughput === 0) return { serviceSeconds: atQueue, utilization: 0 };
  const utilization = utilizationHolding((throughput * atQueue) / (servers * batch), servers, waitFactor);
  return { serviceSeconds: (utilization * servers * batch) / throughput, utilization };
}

/** The utilization at which a queue holds `perServer` requests for each server, waiting ones included. */
export function utilizationHolding(perServer: number, servers: number, waitFactor: number): number {
  // Little's law, multiplied by 1 − U to remove its pole.
  const surplus = (u: number) => (1 - u) * (u - perServer) + (waitFactor * u * erlangC(servers, u)) / servers;
  return findZero(surplus, 0, Math.min(1, perServer));
}
