import type { Measures } from '../policy/presets.ts';
import type { QueueSharing } from '../queueing/queue.ts';
import { bisect } from '../queueing/solve.ts';
import type { History } from './history.ts';
import { idleLatency, type Model, modelLatency, utilizationOf } from './model.ts';
import { evenSample, median, quantile, rowsWhere } from './statistics.ts';

export const FEWEST_ROWS = 10;
const MOST_POINTS = 20_000;
const BINS = 100;
const SERVER_CANDIDATES = [
  ...Array.from({ length: 16 }, (_, index) => index + 1),
  ...[20, 24, 28, 32, 40, 48, 56, 64, 80, 96, 128, 160, 200, 256, 384, 512, 768, 1024, 2048, 4096, 10_000],
];
const WAIT_FACTORS = [0.1, 0.25, 0.375, 0.5, 0.625, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5];
/** Beyond this error in log latency a point pulls no harder, so that an incident does not bend the curve. */
const OUTLIER = 0.1;
/** No real service follows the formula more closely than this. */
const MODEL_ERROR = 0.002;
/** The wait factor trades off against the servers, so it leaves 1 only on evidence that outweighs this. */
const WAIT_FACTOR_DOUBT = 0.15;
/** A smaller rise in latency says too little about where the knee is. */
const LEAST_BEND = 1.1;
/** Delays in service times, and batches, in steps of a tenth from 0.5 to 1,000. */
const RATIOS = Array.from({ length: 81 }, (_, rung) => 0.5 * 1.1 ** rung);
/** A delay or a batch has to cut a plain pool's squared error to this share, and be seen this busy. */
const OTHER_CURVE = { loss: 0.6, utilization: 0.5 };
/** The curve is checked against the rows at this many levels of load. */
const LEVELS = 10;
/** Near saturation a small error in the load is a large one in latency, so the load is given this much play. */
const LOAD_PLAY = 0.01;

/** One row: what a pod was given, and how long it took. */
export interface Point {
  perPod: number;
  pods: number;
  latency: number;
}

/** What the policy says of the service; the rest is fitted. */
export interface Known {
  serversPerPod?: number;
  waitFactor?: number;
  sharing: QueueSharing;
  measures: Measures;
  /** One thread's own timer is taken to miss the wait, unless latency shows one. */
  oneThread?: boolean;
}

export interface Fit {
  model: Model;
  /** The latency is taken to leave out the wait. */
  serviceTimeOnly: boolean;
  /** The fewest and most servers per pod that fit about as well. No most, if latency never showed a queue. */
  servers: { fewest: number; most: number | null };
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

/** Fits R(U) to the points. Where they show no queue, it gives the fewest servers that they allow. */
export function fitModel(points: Point[], known: Known): Fit {
  const { model, servers, serviceTimeOnly } = chooseFit(points, known);
  const predict = (p: Point) => (serviceTimeOnly ? model.serviceSeconds : modelLatency(model, p.perPod, p.pods));
  const errors = points.map((point) => Math.abs(Math.log(point.latency / predict(point))));
  const middle = median(points.map(({ latency }) => latency));
  const spread = points.map(({ latency }) => Math.abs(Math.log(latency / middle)));
  const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
  const loads = points.map(({ perPod }) => perPod);
  return {
    model,
    servers,
    serviceTimeOnly,
    typicalError: Math.expm1(median(errors)),
    curveError: curveErrorOf(points, predict),
    explained: sum(spread) > 0 ? Math.max(0, 1 - sum(errors) / sum(spread)) : 0,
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
  const isFlat = known.serversPerPod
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

function fitServiceTime(points: Point[], { serversPerPod, waitFactor = 1, sharing }: Known) {
  const serviceSeconds = median(points.map(({ latency }) => latency));
  const busiest = quantile(
    points.map(({ perPod }) => perPod * serviceSeconds),
    0.99,
  );
  const fewest = serversPerPod ?? Math.floor(busiest) + 1;
  const model = { serviceSeconds, serversPerPod: fewest, waitFactor, sharing, delaySeconds: 0, batch: 1 };
  return { model, servers: { fewest, most: serversPerPod ?? null } };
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

/** A pool of servers, unless one with a delay or a batch is plainly truer. */
function fitCurve(bins: Point[], known: Known) {
  const pool = fitPool(bins, known);
  const { serversPerPod = 1, sharing } = known;
  const plain = { serversPerPod, waitFactor: known.waitFactor ?? 1, sharing, delayRatio: 0, batch: 1 };
  const mayBatch = known.serversPerPod === undefined && known.waitFactor === undefined;
  const shapes = [
    ...(known.waitFactor ? [known.waitFactor] : [0.5, 1]).flatMap((waitFactor) =>
      RATIOS.map((delayRatio) => ({ ...plain, waitFactor, delayRatio })),
    ),
    ...RATIOS.filter((batch) => mayBatch && batch > 2).map((batch) => ({ ...plain, batch })),
  ];
  const best = shapes.map((shape) => fitService(bins, shape)).reduce((a, b) => (b.loss < a.loss ? b : a));
  const { perPod, pods } = bins.at(-1) as Point;
  const isSeen = utilizationOf(best.model, perPod) >= OTHER_CURVE.utilization && bends(best.model, perPod, pods);
  return isSeen && best.loss < OTHER_CURVE.loss * pool.loss
    ? { ...best, servers: { fewest: serversPerPod, most: serversPerPod } }
    : pool;
}

const bends = (model: Model, perPod: number, pods: number) =>
  modelLatency(model, perPod, pods) >= LEAST_BEND * idleLatency(model);

function fitPool(bins: Point[], known: Known): Scored & Pick<Fit, 'servers'> {
  const candidates = known.serversPerPod ? [known.serversPerPod] : serversWorthTrying(bins);
  const fits = (known.waitFactor ? [known.waitFactor] : WAIT_FACTORS)
    .flatMap((waitFactor) =>
      candidates.map((serversPerPod) =>
        fitService(bins, { serversPerPod, waitFactor, sharing: known.sharing, delayRatio: 0, batch: 1 }),
      ),
    )
    .sort((a, b) => a.loss - b.loss);
  const best = fits[0] as Scored;
  const plausible = fits.filter(({ loss }) => loss <= best.loss * (1 + Math.max(0.15, 8 / bins.length)));
  const counts = plausible.map(({ model }) => model.serversPerPod);
  const [fewest, most] = [Math.min(...counts), Math.max(...counts)];
  const { perPod, pods } = bins.at(-1) as Point;
  const isSeen = most !== candidates.at(-1) && bends(best.model, perPod, pods);
  if (known.serversPerPod || isSeen) return { ...best, servers: { fewest, most } };
  return { ...(plausible[counts.indexOf(fewest)] as Scored), servers: { fewest, most: null } };
}

/** Up to the first count at which nobody would ever have waited: all larger ones fit alike. */
function serversWorthTrying(bins: Point[]): number[] {
  const plenty = 2 * Math.max(...bins.map(({ perPod, latency }) => perPod * latency)) + 8;
  return SERVER_CANDIDATES.filter((_, index) => (SERVER_CANDIDATES[index - 1] ?? 0) < plenty);
}

type Shape = Omit<Model, 'serviceSeconds' | 'delaySeconds'> & { delayRatio: number };
type Scored = { model: Model; loss: number };

/** The service time at which the errors balance. Latency grows with it, so there is only one. */
function fitService(bins: Point[], { delayRatio, ...shape }: Shape): Scored {
  const modelAt = (logService: number) => {
    const serviceSeconds = Math.exp(logService);
    return { ...shape, serviceSeconds, delaySeconds: delayRatio * serviceSeconds };
  };
  const errorsAt = (logService: number) => {
    const model = modelAt(logService);
    return bins.map(({ perPod, pods, latency }) => Math.log(modelLatency(model, perPod, pods) / latency));
  };
  const tooSlow = (logService: number) =>
    errorsAt(logService).reduce((pull, error) => pull + error / Math.hypot(OUTLIER, error), 0) >= 0;
  const longest = Math.log(Math.max(...bins.map(({ latency }) => latency)));
  const logService = bisect(tooSlow, longest - 12, longest, 21);
  const doubt = 1 + WAIT_FACTOR_DOUBT * Math.abs(Math.log(shape.waitFactor));
  return { model: modelAt(logService), loss: lossOf(errorsAt(logService)) * doubt };
}

function lossOf(errors: number[]): number {
  const total = errors.reduce((sum, error) => sum + 2 * OUTLIER * (Math.hypot(OUTLIER, error) - OUTLIER), 0);
  return total / errors.length + MODEL_ERROR ** 2;
}
