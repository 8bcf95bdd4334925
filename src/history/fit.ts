import { PLAIN } from '../control/learn/model.ts';
import { sum } from '../control/statistics.ts';
import { fitCurve, type Known, lossOf, OTHER_CURVE, type Point, type ServerRange } from './curve.ts';
import type { History } from './history.ts';
import { type Model, modelLatency, utilizationOf } from './model.ts';
import { evenSample, median, quantile, rowsWhere } from './statistics.ts';

export const FEWEST_ROWS = 10;
const MOST_POINTS = 20_000;
const BINS = 100;
/** The curve is checked against the rows at this many levels of load. */
const LEVELS = 10;
/** Near saturation a small error in the load is a large one in latency, so the load may be off by this share. */
const LOAD_PLAY = 0.01;

export interface Fit {
  model: Model;
  /** The latency is taken to leave out the wait. */
  serviceTimeOnly: boolean;
  servers: ServerRange;
  /** The median of the rows' relative errors in latency. */
  typicalError: number;
  /** The largest relative error at any level of load, beyond what the rows' scatter allows. */
  curveError: number;
  /** The share of the variation in log latency that the model accounts for, by absolute errors. */
  explained: number;
  /** The highest load on a pod over the lowest, leaving out the extreme 2% at each end. */
  loadRange: number;
  points: Point[];
}

/** Rows with traffic, pods and a latency, sampled if they are very many. */
export function measuredPoints({ throughput, latency, replicas }: History): Point[] {
  const rows = rowsWhere(
    latency.length,
    (row) => (throughput[row] ?? 0) * (latency[row] ?? 0) * (replicas[row] ?? 0) > 0,
  );
  return evenSample(rows, MOST_POINTS).map((row) => {
    const pods = replicas[row] ?? 1;
    return { perPod: (throughput[row] ?? 0) / pods, pods, latency: latency[row] ?? 0 };
  });
}

/**
 * Fits the controller's model to all the points at once. Where they show no queue, it gives the fewest servers that
 * they allow. `control/learn` cannot do this job: it takes only calm samples, one at a time, and forgets old ones,
 * while a history has incidents in it that nothing marks.
 */
export function fitModel(points: Point[], known: Known): Fit {
  const { model, servers, serviceTimeOnly } = chooseFit(points, known);
  const predict = (p: Point) => (serviceTimeOnly ? model.serviceSeconds : modelLatency(model, p.perPod, p.pods));
  const errors = points.map((point) => Math.abs(Math.log(point.latency / predict(point))));
  const middle = median(points.map(({ latency }) => latency));
  const spread = sum(points, ({ latency }) => Math.abs(Math.log(latency / middle)));
  const loads = points.map(({ perPod }) => perPod);
  return {
    model,
    servers,
    serviceTimeOnly,
    typicalError: Math.expm1(median(errors)),
    curveError: curveErrorOf(points, predict),
    explained: spread > 0 ? Math.max(0, 1 - sum(errors, (error) => error) / spread) : 0,
    loadRange: quantile(loads, 0.98) / quantile(loads, 0.02),
    points,
  };
}

/** Latency that stays flat where the pods must have had a queue is timed after the wait. */
function chooseFit(points: Point[], known: Known) {
  const flat = { ...fitServiceTime(points, known), serviceTimeOnly: true };
  if (known.measures === 'ServiceTime') return flat;
  const bins = binned(points);
  const curve = fitCurve(bins, known);
  const isPossible = utilizationOf(flat.model, (bins.at(-1) as Point).perPod) < 1;
  const flatLoss = lossOf(bins.map(({ latency }) => Math.log(flat.model.serviceSeconds / latency)));
  const isFlat = known.servers
    ? isPossible && flatLoss < OTHER_CURVE.loss * curve.loss
    : known.oneThread && curve.servers.most === null;
  return known.measures === 'Auto' && isFlat ? flat : { ...curve, serviceTimeOnly: false };
}

function curveErrorOf(points: Point[], predict: (point: Point) => number): number {
  const errors = groupsOf(points, LEVELS).map((group) => {
    const residuals = (play: number) =>
      group.map((p) => Math.log(p.latency / predict({ ...p, perPod: p.perPod * (1 + play) })));
    const bias = Math.max(0, median(residuals(LOAD_PLAY)), -median(residuals(-LOAD_PLAY)));
    const middle = median(residuals(0));
    const scatter = median(residuals(0).map((residual) => Math.abs(residual - middle)));
    // Two standard errors of a median are about four times the typical deviation, over the root of the count.
    return bias - (4 * scatter) / Math.sqrt(group.length);
  });
  return Math.expm1(Math.max(0, ...errors));
}

function fitServiceTime(points: Point[], { servers, waitFactor = 1, shared }: Known) {
  const serviceSeconds = median(points.map(({ latency }) => latency));
  const busiest = quantile(
    points.map(({ perPod }) => perPod * serviceSeconds),
    0.99,
  );
  const fewest = servers ?? Math.floor(busiest) + 1;
  const model = { ...PLAIN, serviceSeconds, servers: fewest, waitFactor, shared };
  return { model, servers: { fewest, most: servers ?? null } };
}

/** Equal groups in order of load. */
function groupsOf(points: Point[], most: number): Point[][] {
  const sorted = points.toSorted((a, b) => a.perPod - b.perPod);
  const count = Math.min(most, sorted.length);
  const edge = (group: number) => Math.floor((group * sorted.length) / count);
  return Array.from({ length: count }, (_, group) => sorted.slice(edge(group), edge(group + 1)));
}

/** The groups' medians lie on the curve, with little of the rows' noise. */
function binned(points: Point[]): Point[] {
  return groupsOf(points, BINS).map((group) => {
    const middle = (key: keyof Point) => median(group.map((point) => point[key]));
    return { perPod: middle('perPod'), pods: middle('pods'), latency: middle('latency') };
  });
}
