import { PLAIN } from '../control/learn/model.ts';
import type { Settings } from '../control/settings.ts';
import { bisect } from '../queueing/solve.ts';
import { idleLatency, type Model, modelLatency, utilizationOf } from './model.ts';

/** There are more candidates here than in the controller, which keeps a score for each in every policy's memory. */
const SERVER_CANDIDATES = [
  ...Array.from({ length: 16 }, (_, index) => index + 1),
  ...[20, 24, 28, 32, 40, 48, 56, 64, 80, 96, 128, 160, 200, 256, 384, 512, 768, 1024, 2048, 4096, 10_000],
];
const WAIT_FACTORS = [0.1, 0.25, 0.375, 0.5, 0.625, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5];
/** Errors in log latency beyond this count linearly and not squared, so that an incident does not bend the curve. */
const OUTLIER = 0.1;
/** No real service follows the formula more closely than this. */
const MODEL_ERROR = 0.002;
/** The wait factor and the servers can stand in for each other, so factors other than 1 carry this penalty. */
const WAIT_FACTOR_DOUBT = 0.15;
/** A smaller rise in latency says too little about where the knee is. */
const LEAST_BEND = 1.1;
/** Delays in service times, and batches, in steps of a tenth from 0.5 to 1,000. */
const RATIOS = Array.from({ length: 81 }, (_, rung) => 0.5 * 1.1 ** rung);
/** A curve with a delay or a batch is chosen only if it has under this share of the loss, and pods got this busy. */
export const OTHER_CURVE = { loss: 0.6, utilization: 0.5 };

/** One row: what a pod was given, and how long it took. */
export interface Point {
  perPod: number;
  pods: number;
  latency: number;
}

/** What the policy says of the service; the rest is fitted. */
export type Known = Pick<Settings, 'servers' | 'waitFactor' | 'shared' | 'measures' | 'oneThread'>;

/** The fewest and most servers per pod that fit about as well. No most, if latency never showed a queue. */
export type ServerRange = { fewest: number; most: number | null };

/** The curve through some points: a pool of servers, unless one with a delay or a batch is plainly truer. */
export function fitCurve(bins: Point[], known: Known) {
  const pool = fitPool(bins, known);
  const { servers = 1, shared } = known;
  const plain = { ...PLAIN, servers, waitFactor: known.waitFactor ?? 1, shared };
  const mayBatch = known.servers === undefined && known.waitFactor === undefined;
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
    ? { ...best, servers: { fewest: servers, most: servers } }
    : pool;
}

const bends = (model: Model, perPod: number, pods: number) =>
  modelLatency(model, perPod, pods) >= LEAST_BEND * idleLatency(model);

function fitPool(bins: Point[], known: Known): Scored & { servers: ServerRange } {
  const candidates = known.servers ? [known.servers] : serversWorthTrying(bins);
  const fits = (known.waitFactor ? [known.waitFactor] : WAIT_FACTORS)
    .flatMap((waitFactor) =>
      candidates.map((servers) => fitService(bins, { ...PLAIN, servers, waitFactor, shared: known.shared })),
    )
    .sort((a, b) => a.loss - b.loss);
  const best = fits[0] as Scored;
  const plausible = fits.filter(({ loss }) => loss <= best.loss * (1 + Math.max(0.15, 8 / bins.length)));
  const counts = plausible.map(({ model }) => model.servers);
  const [fewest, most] = [Math.min(...counts), Math.max(...counts)];
  const { perPod, pods } = bins.at(-1) as Point;
  const isSeen = most !== candidates.at(-1) && bends(best.model, perPod, pods);
  if (known.servers || isSeen) return { ...best, servers: { fewest, most } };
  return { ...(plausible[counts.indexOf(fewest)] as Scored), servers: { fewest, most: null } };
}

/** Up to the first count at which nobody would ever have waited: all larger ones fit alike. */
function serversWorthTrying(bins: Point[]): number[] {
  const plenty = 2 * Math.max(...bins.map(({ perPod, latency }) => perPod * latency)) + 8;
  return SERVER_CANDIDATES.filter((_, index) => (SERVER_CANDIDATES[index - 1] ?? 0) < plenty);
}

type Scored = { model: Model; loss: number };

/** The service time at which the errors balance. Latency grows with it, so there is only one. */
function fitService(bins: Point[], shape: Omit<Model, 'serviceSeconds'>): Scored {
  const modelAt = (logService: number) => ({ ...shape, serviceSeconds: Math.exp(logService) });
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

export function lossOf(errors: number[]): number {
  const total = errors.reduce((sum, error) => sum + 2 * OUTLIER * (Math.hypot(OUTLIER, error) - OUTLIER), 0);
  return total / errors.length + MODEL_ERROR ** 2;
}
