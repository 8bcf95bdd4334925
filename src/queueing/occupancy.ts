import { erlangC, relativeWait } from './erlang.ts';
import { completeQueue, type Queue } from './queue.ts';

const NEGLIGIBLE = 1e-30;

/**
 * The probability of 0 to `most` requests at one queue: waiting, in service or at other services. Exact for M/M/m;
 * otherwise the tail is the geometric one that gives the right mean.
 */
export function occupancy(queue: Queue, utilization: number, most: number): Float64Array {
  const { serviceSeconds, servers, delaySeconds, batch } = completeQueue(queue);
  // A batch's count is negative binomial, and that of the requests at other services is Poisson.
  const atServers =
    batch > 1
      ? series(batch * Math.log1p(-utilization), (count) => (utilization * (batch + count - 1)) / count, most)
      : queueOccupancy(queue, utilization, most);
  const away = (utilization * servers * batch * delaySeconds) / serviceSeconds;
  return away > 0
    ? convolve(
        atServers,
        series(-away, (count) => away / count, most),
      )
    : atServers;
}

/** Probabilities from the log of the first, and the ratio of each to the one before. In logs, none underflows early. */
function series(logFirst: number, ratioAt: (count: number) => number, most: number): Float64Array {
  let log = logFirst;
  return new Float64Array(most + 1).map((_, count) => {
    if (count > 0) log += Math.log(ratioAt(count));
    return Math.exp(log);
  });
}

function queueOccupancy(queue: Queue, utilization: number, most: number): Float64Array {
  const { servers, waitFactor } = completeQueue(queue);
  const chances = new Float64Array(most + 1);
  const offered = servers * utilization;
  const allBusy = erlangC(servers, utilization);

  // While a server is free the terms are Poisson's. Taken relative to their mode, none overflows.
  const mode = Math.floor(offered);
  let sum = 0;
  for (let count = mode, term = 1; count >= 0 && term > 0; term *= count-- / offered) {
    sum += term;
    chances[count] = term;
  }
  for (let count = mode + 1, term = offered / count; count < servers && term > 0; term *= offered / ++count) {
    sum += term;
    chances[count] = term;
  }

  const waiting = offered * waitFactor * relativeWait(servers, utilization);
  const decay = allBusy > 0 ? waiting / (waiting + allBusy) : 0;
  return chances.map((term, count) =>
    count < servers ? (term / sum) * (1 - allBusy) : allBusy * (1 - decay) * decay ** (count - servers),
  );
}

/** The same probabilities for the total over independent, alike queues. */
export function totalOccupancy(one: Float64Array, queues: number): Float64Array {
  if (queues === 1) return one;
  const half = totalOccupancy(one, Math.floor(queues / 2));
  const doubled = convolve(half, half);
  return queues % 2 === 0 ? doubled : convolve(doubled, one);
}

function convolve(a: Float64Array, b: Float64Array): Float64Array {
  const sum = new Float64Array(a.length);
  a.forEach((chance, i) => {
    if (chance < NEGLIGIBLE) return;
    for (let j = i; j < sum.length; j++) sum[j] = (sum[j] ?? 0) + chance * (b[j - i] ?? 0);
  });
  return sum;
}
