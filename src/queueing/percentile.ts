import { erlangC } from './erlang.ts';
import { completeQueue, type Queue, requireNumber, responseTime } from './queue.ts';
import { bisect } from './solve.ts';

/** The wait as a chance of waiting at all, and an exponential time for those who do. Exact for M/M/m. */
function waitShape(queue: Queue, utilization: number) {
  const { serviceSeconds, servers, waitFactor } = completeQueue(queue);
  return { chance: erlangC(servers, utilization), mean: (waitFactor * serviceSeconds) / (servers * (1 - utilization)) };
}

/** A service time with the queue's mean and variation: a fixed part, and an exponential one with some chance. */
function serviceShape(queue: Queue) {
  const { serviceSeconds, variation } = completeQueue(queue);
  if (variation <= 1) return { fixed: serviceSeconds * (1 - variation), chance: 1, mean: serviceSeconds * variation };
  const chance = 2 / (1 + variation ** 2);
  return { fixed: 0, chance, mean: serviceSeconds / chance };
}

/** A batch holds so many requests that it slows each of them by about the same factor, and none waits outright. */
const isBatched = ({ batch = 1 }: Queue) => batch > 1;
const slowdownOf = (queue: Queue, utilization: number) =>
  responseTime({ ...queue, delaySeconds: 0 }, utilization) / queue.serviceSeconds;

function tailBeyond(percentile: number): number {
  requireNumber('percentile', percentile, 'between 0 and 100', percentile > 0 && percentile < 100);
  return 1 - percentile / 100;
}

const exponentialTail = (mean: number, time: number) => (mean > 0 ? Math.exp(-time / mean) : 0);

function tailOfSum(a: number, b: number, time: number): number {
  if (Math.abs(a - b) < 1e-7 * a) return (1 + time / a) * exponentialTail(a, time);
  return (a * exponentialTail(a, time) - b * exponentialTail(b, time)) / (a - b);
}

/** The share of arrivals that wait longer than `seconds`. Exact for M/M/m. */
export function waitsBeyond(queue: Queue, utilization: number, seconds: number): number {
  const wait = waitShape(queue, utilization);
  return wait.chance * exponentialTail(wait.mean, seconds);
}

/** The wait that `percentile` percent of requests stay under. Exact for M/M/m. */
export function waitPercentile(queue: Queue, utilization: number, percentile: number): number {
  const tail = tailBeyond(percentile);
  if (utilization >= 1) return Number.POSITIVE_INFINITY;
  if (isBatched(queue))
    return responsePercentile({ ...queue, delaySeconds: 0 }, 0, percentile) * (slowdownOf(queue, utilization) - 1);
  const wait = waitShape(queue, utilization);
  return wait.chance <= tail ? 0 : wait.mean * Math.log(wait.chance / tail);
}

/** The response time that `percentile` percent of requests stay under. Exact for M/M/m. */
export function responsePercentile(queue: Queue, utilization: number, percentile: number): number {
  const tail = tailBeyond(percentile);
  if (utilization >= 1) return Number.POSITIVE_INFINITY;
  const { delaySeconds, serviceSeconds, variation } = completeQueue(queue);
  if (isBatched(queue)) {
    const slowed = { serviceSeconds: serviceSeconds * slowdownOf(queue, utilization), variation, delaySeconds };
    return responsePercentile(slowed, 0, percentile);
  }
  const wait = waitShape(queue, utilization);
  const service = serviceShape(queue);
  const tailAt = (time: number) =>
    service.chance * wait.chance * tailOfSum(service.mean, wait.mean, time) +
    service.chance * (1 - wait.chance) * exponentialTail(service.mean, time) +
    (1 - service.chance) * wait.chance * exponentialTail(wait.mean, time);
  const beyondIt = (service.mean + wait.mean) * (5 - 2 * Math.log(tail));
  return delaySeconds + service.fixed + bisect((time) => tailAt(time) <= tail, 0, beyondIt);
}

/** The response time that an objective is on: a percentile of it, or without one the mean. */
export function objectiveResponse(queue: Queue, utilization: number, percentile: number | undefined): number {
  return percentile === undefined
    ? responseTime(queue, utilization)
    : responsePercentile(queue, utilization, percentile);
}
