import { erlangC } from '../../queueing/erlang.ts';
import { HALF_AGAIN, MARGIN, normalTail, SLIGHT, sum, WIDE_MARGIN } from '../statistics.ts';
import { type Band, highestAim } from './band.ts';

/**
 * What each risk costs, in pods. 1% of requests waiting longer than the time unit costs as much as 3% more pods, or 28%
 * once over the budget. A tenth of the time above Q costs as much as 2%, and a tenth below P, 6%.
 */
const PRICE = { longWaits: 3, overBudget: 25, aboveQ: 0.2, belowP: 0.6 };
/** Leaves some room under the 2% of slow requests that the controller aims never to pass. */
const LONG_WAIT_BUDGET = 0.016;
/** The model is no more exact than this, however even the traffic. */
const LEAST_SWING = 0.012;
/** The utilizations at which long waits are computed. */
const GRID_POINTS = 24;

/** The share of requests that wait longer than the time unit. */
function longWaits({ queue, slots = 2 * queue.batch, leastWaitFactor, timeUnit }: Band, utilization: number): number {
  if (utilization >= 1) return 1;
  if (queue.batch > 1) {
    // Nobody waits for a batch until its slots are full. Its size is negative binomial.
    // Until a full one has been seen, it is taken to be full at Q, where it is three times slower than one request alone.
    const mean = (queue.batch * utilization) / (1 - utilization);
    return normalTail((slots - mean) / Math.sqrt((leastWaitFactor * mean) / (1 - utilization)));
  }
  const meanWait = (leastWaitFactor * queue.serviceSeconds) / (queue.servers * (1 - utilization));
  return Math.exp(-timeUnit / meanWait) * erlangC(queue.servers, utilization);
}

/** What it costs to plan for a utilization, when the load on a pod strays from the plan with a deviation of `swing`. */
export function riskOf(band: Band, swing: number, certainty: number): (utilization: number) => number {
  const { p, q } = band.region;
  const spread = Math.hypot(swing, LEAST_SWING);
  const chanceAbove = (planned: number, actual: number) => normalTail(Math.log(actual / planned) / spread);

  const lowest = lowestWorthwhile(band, certainty);
  const unavoidable = longWaits(band, lowest);
  const gridAt = (point: number) => lowest ** (1 - point / GRID_POINTS);
  // Overload leaves a backlog, so its long waits last about twice as long as it does.
  const rises = [{ at: 1 + SLIGHT, by: 1 }];
  for (let point = 1, below = unavoidable; point <= GRID_POINTS; point++) {
    const waits = longWaits(band, gridAt(point));
    if (waits > below) rises.push({ at: Math.sqrt(gridAt(point - 1) * gridAt(point)), by: waits - below });
    below = waits;
  }

  return (utilization) => {
    const waits = sum(rises, ({ at, by }) => by * chanceAbove(utilization, at));
    const overBudget = Math.max(0, waits + unavoidable - LONG_WAIT_BUDGET);
    const outside = PRICE.aboveQ * chanceAbove(utilization, q) + PRICE.belowP * (1 - chanceAbove(utilization, p));
    return PRICE.longWaits * waits + PRICE.overBudget * overBudget + outside;
  };
}

/** The utilization below which shorter waits are not worth more pods. */
function lowestWorthwhile({ region, queue }: Band, certainty: number): number {
  const { p, v, q } = region;
  // Some services are so slow that no size avoids long waits. More pods are not worth buying for them past a little
  // above P. Where P and V are near 0, as for one slow server, that point is taken from Q.
  const aboveP = Math.min((1 + WIDE_MARGIN) * p, (p + v) / 2);
  const low = Math.min(highestAim(region), Math.max(aboveP, q / 3, q / HALF_AGAIN - v));
  // At a low utilization a pool of many servers never queues, so latency could not correct a wrong count of them.
  // While that count is uncertain, the lowest utilization is moved up towards the knee.
  const showsNothing = erlangC(queue.servers, low) < MARGIN;
  return showsNothing ? low + (1 - certainty) * Math.max(0, v - low) : low;
}
