import { clamp } from '../../queueing/solve.ts';
import { noiseOf, occupancy, type Sample } from '../observe/sample.ts';
import { MARGIN, SIGMAS, SLIGHT, WIDE_MARGIN } from '../statistics.ts';
import type { Fit, Tracks } from './fit.ts';
import type { Shape } from './model.ts';
import { type Candidate, oddsOfTime } from './shapes.ts';

type Choice = Pick<Fit, 'chosen' | 'confidence' | 'shortfall' | 'agreement'>;

/** Blocks are not independent, so their evidence is discounted. */
const EVIDENCE_WEIGHT = 0.6;
/**
 * The log odds by which a candidate must beat the chosen one to replace it, so that near ties do not flip the model.
 */
const LOYALTY = 0.5;
/** Capacities within this share of each other give much the same size. `confidence` is defined by it. */
const ALIKE = 1 / 6;
/** What an earlier run had learned outweighs at most this much evidence, in log likelihood, if it was sure. */
const RECALLED_EVIDENCE = 12;

/** Where CPU or a count of workers puts the capacity is the likeliest place for it, by these log odds. */
const MEASURED_PRIOR = 2;

/** The requests that a pod has under way when it is full and none waits. */
const widthOf = ({ servers, delayRatio, batch }: Shape) => servers * (1 + delayRatio) * batch;

/** A log likelihood that favours shapes near the one stored before a restart, in place of that run's lost evidence. */
export function recalledEvidence(shape: Shape, recalled: Fit['recalled']): number {
  if (!recalled) return 0;
  const width = MARGIN + (1 - recalled.confidence) / 3;
  const servers = Math.log(widthOf(shape) / widthOf(recalled)) / width;
  const isOtherKind = shape.batch > 1 !== recalled.batch > 1 || shape.delayRatio > 0 !== recalled.delayRatio > 0;
  const waits = 2 * Math.log(shape.waitFactor / recalled.waitFactor);
  return (
    -recalled.weight *
    Math.min(
      (RECALLED_EVIDENCE * (1 + 2 * recalled.confidence)) / 3,
      (servers ** 2 + waits ** 2) / 2 + Number(isOtherKind),
    )
  );
}

/** The log likelihood of the latencies seen, with the size of the noise left free unless it is implausibly large. */
function likelihoodOf(tracks: Tracks, at: number, blocks: number): number {
  if (blocks === 0) return 0;
  const [squaredError = 0, logSensitivity = 0] = [tracks.squaredError[at], tracks.logSensitivity[at]];
  const implausibility = Math.log(Math.max(1, squaredError / blocks / 3));
  return (-blocks / 2) * Math.log(squaredError) - logSensitivity - 2 * implausibility;
}

/** `measured` is the capacity of the busiest resource whose use is known outright. */
export function chooseByScore(candidates: Candidate[], fit: Fit & { tracks: Tracks }, measured = Infinity): Choice {
  const areAlike = (a: number, b: number) => Math.abs(Math.log(a / b)) < ALIKE;
  const scored = candidates.map((candidate, at) => {
    const serviceSeconds = Math.exp(fit.tracks.logService[at] ?? 0);
    const evidence =
      EVIDENCE_WEIGHT * likelihoodOf(fit.tracks, at, fit.blocks) + recalledEvidence(candidate, fit.recalled);
    const capacity = (candidate.servers * candidate.batch) / serviceSeconds;
    const prior =
      (candidate.prior + oddsOfTime(candidate, serviceSeconds)) * (1 - (fit.recalled?.weight ?? 0)) +
      (areAlike(capacity, measured) ? MEASURED_PRIOR : 0);
    const score = evidence + prior + (at === fit.chosen ? LOYALTY : 0);
    return { at, evidence, score, servers: widthOf(candidate), capacity };
  });
  const best = scored.reduce((a, b) => (b.score > a.score ? b : a));
  const expectation = (weight: 'evidence' | 'score', measure: (each: typeof best) => number) => {
    let [total, odds] = [0, 0];
    for (const each of scored) {
      const chance = Math.exp(each[weight] - best[weight]);
      total += chance * measure(each);
      odds += chance;
    }
    return total / odds;
  };
  const isAlike = ({ capacity }: typeof best) => Number(areAlike(capacity, best.capacity));
  const squaredShortfall = ({ servers, capacity }: typeof best) =>
    servers < best.servers ? clamp(1 - capacity / best.capacity, 0, WIDE_MARGIN) ** 2 : 0;
  return {
    chosen: best.at,
    // The prior for few servers is only a precaution, so confidence is worked out from the evidence alone.
    confidence: expectation('evidence', isAlike),
    shortfall: Math.sqrt(expectation('score', squaredShortfall)),
    agreement: expectation('score', ({ capacity }) => Number(capacity > measured || areAlike(capacity, measured))),
  };
}

/** A timer that misses the wait counts busy servers, so a pod has at least as many as were ever busy. */
export function chooseByOccupancy(candidates: Candidate[], fit: Fit, block: Sample): Choice {
  if (candidates.length === 1) return { chosen: 0, confidence: 1, shortfall: 0, agreement: 0 };
  const busy = Math.max(occupancy(block) / 2, occupancy(block) * (1 - SLIGHT - SIGMAS * noiseOf(block)));
  const enough = candidates.findIndex(({ servers }) => servers >= busy);
  return {
    chosen: Math.max(fit.chosen, enough < 0 ? candidates.length - 1 : enough),
    confidence: 0,
    shortfall: 0,
    agreement: 0,
  };
}
