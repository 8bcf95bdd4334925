import { sum } from '../statistics.ts';
import type { Shape } from './model.ts';
import type { Candidate } from './shapes.ts';

/** How well each candidate shape has predicted latency. */
export interface Scores {
  /** Each candidate's running estimates, as parallel arrays to save memory. Unset until the first block. */
  tracks?: Record<'logService' | 'squaredError' | 'logSensitivity', number[]>;
  /** The number of blocks in the scores, with older ones discounted. */
  blocks: number;
  /** What an earlier run had learned, fading as the scores do. */
  recalled?: Shape & { confidence: number; weight: number };
  /** The best candidate, by index, and the probability that a pod's capacity is within a sixth of its. */
  chosen: number;
  confidence: number;
  /** The probability that latency shows no busier resource than the one that is measured outright. */
  agreement: number;
}

/** Blocks are not independent, so their evidence is discounted. */
const EVIDENCE_WEIGHT = 0.6;
/** The log odds by which a candidate must beat the chosen one, so that near ties do not flip the model. */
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
export function recalledEvidence(shape: Shape, recalled: Scores['recalled']): number {
  if (!recalled) return 0;
  const servers = Math.log(widthOf(shape) / widthOf(recalled)) / (0.1 + (1 - recalled.confidence) / 3);
  const isOtherKind = shape.batch > 1 !== recalled.batch > 1 || shape.delayRatio > 0 !== recalled.delayRatio > 0;
  const waits = 2 * Math.log(shape.waitFactor / recalled.waitFactor);
  const distance = (servers ** 2 + waits ** 2) / 2 + Number(isOtherKind);
  return -recalled.weight * Math.min(distance, (RECALLED_EVIDENCE * (1 + 2 * recalled.confidence)) / 3);
}

/** The log likelihood of the latencies seen, with the size of the noise left free unless it is implausibly large. */
function likelihoodOf({ tracks, blocks }: Scores, at: number): number {
  if (blocks === 0) return 0;
  const [squaredError = 0, logSensitivity = 0] = [tracks?.squaredError[at], tracks?.logSensitivity[at]];
  const implausibility = Math.log(Math.max(1, squaredError / blocks / 3));
  return (-blocks / 2) * Math.log(squaredError) - logSensitivity - 2 * implausibility;
}

/** `measured` is the capacity of the busiest resource whose use is known outright. */
export function choose(candidates: Candidate[], scores: Scores, measured = Infinity) {
  const areAlike = (a: number, b: number) => Math.abs(Math.log(a / b)) < ALIKE;
  const scored = candidates.map((candidate, at) => {
    const serviceSeconds = Math.exp(scores.tracks?.logService[at] ?? 0);
    const evidence = EVIDENCE_WEIGHT * likelihoodOf(scores, at) + recalledEvidence(candidate, scores.recalled);
    const capacity = (candidate.servers * candidate.batch) / serviceSeconds;
    const prior = candidate.prior * (1 - (scores.recalled?.weight ?? 0));
    const bonus = (areAlike(capacity, measured) ? MEASURED_PRIOR : 0) + (at === scores.chosen ? LOYALTY : 0);
    return { at, evidence, score: evidence + prior + bonus, capacity };
  });
  const best = scored.reduce((a, b) => (b.score > a.score ? b : a));
  const chanceOf = (by: 'evidence' | 'score', holds: (capacity: number) => boolean) => {
    const oddsOf = (each: typeof best) => Math.exp(each[by] - best[by]);
    return sum(scored, (each) => (holds(each.capacity) ? oddsOf(each) : 0)) / sum(scored, oddsOf);
  };
  return {
    chosen: best.at,
    // The prior for few servers is only a precaution, so confidence is worked out from the evidence alone.
    confidence: chanceOf('evidence', (capacity) => areAlike(capacity, best.capacity)),
    agreement: chanceOf('score', (capacity) => capacity > measured || areAlike(capacity, measured)),
  };
}
