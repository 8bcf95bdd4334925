import { clamp } from '../../queueing/solve.ts';
import { noiseOf, occupancy, type Sample } from '../observe/sample.ts';
import { MARGIN, SIGMAS, SLIGHT, WIDE_MARGIN } from '../statistics.ts';
import type { Fit, Track } from './fit.ts';
import type { Shape } from './model.ts';
import type { Candidate } from './shapes.ts';

type Choice = Pick<Fit, 'chosen' | 'confidence' | 'shortfall'>;

/** Blocks are not independent, so their evidence is discounted. */
const EVIDENCE_WEIGHT = 0.6;
/** What a candidate must gain on the chosen one to replace it. */
const LOYALTY = 0.5;
/** Capacities within this share of each other give much the same size. `confidence` is defined by it. */
const ALIKE = 1 / 6;
/** What an earlier run had learned outweighs at most this much evidence, in log likelihood, if it was sure. */
const RECALLED_EVIDENCE = 12;

/** Stands in for the evidence that an earlier run had. */
export function recalledEvidence(shape: Shape, recalled: Fit['recalled']): number {
  if (!recalled) return 0;
  const width = MARGIN + (1 - recalled.confidence) / 3;
  const servers = Math.log(shape.servers / recalled.servers) / width;
  const waits = 2 * Math.log(shape.waitFactor / recalled.waitFactor);
  return (
    -recalled.weight *
    Math.min((RECALLED_EVIDENCE * (1 + 2 * recalled.confidence)) / 3, (servers ** 2 + waits ** 2) / 2)
  );
}

/** The log likelihood of the latencies seen, with the size of the noise left free unless it is implausibly large. */
function likelihoodOf([, squaredError, logSensitivity]: Track, blocks: number): number {
  if (blocks === 0) return 0;
  const implausibility = Math.log(Math.max(1, squaredError / blocks / 3));
  return (-blocks / 2) * Math.log(squaredError) - logSensitivity - 2 * implausibility;
}

export function chooseByScore(candidates: Candidate[], fit: Fit): Choice {
  const scored = candidates.map((candidate, at) => {
    const track = fit.tracks[at] as Track;
    const evidence = EVIDENCE_WEIGHT * likelihoodOf(track, fit.blocks) + recalledEvidence(candidate, fit.recalled);
    const score = evidence + candidate.prior * (1 - (fit.recalled?.weight ?? 0)) + (at === fit.chosen ? LOYALTY : 0);
    return { at, evidence, score, servers: candidate.servers, capacity: candidate.servers / Math.exp(track[0]) };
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
  const isAlike = ({ capacity }: typeof best) => Number(Math.abs(Math.log(capacity / best.capacity)) < ALIKE);
  const squaredShortfall = ({ servers, capacity }: typeof best) =>
    servers < best.servers ? clamp(1 - capacity / best.capacity, 0, WIDE_MARGIN) ** 2 : 0;
  return {
    chosen: best.at,
    // The preference for few servers is caution, not knowledge, so it adds nothing to the confidence.
    confidence: expectation('evidence', isAlike),
    shortfall: Math.sqrt(expectation('score', squaredShortfall)),
  };
}

/** A timer that misses the wait counts busy servers, so a pod has at least as many as were ever busy. */
export function chooseByOccupancy(candidates: Candidate[], fit: Fit, block: Sample): Choice {
  if (candidates.length === 1) return { chosen: 0, confidence: 1, shortfall: 0 };
  const busy = Math.max(occupancy(block) / 2, occupancy(block) * (1 - SLIGHT - SIGMAS * noiseOf(block)));
  const enough = candidates.findIndex(({ servers }) => servers >= busy);
  return { chosen: Math.max(fit.chosen, enough < 0 ? candidates.length - 1 : enough), confidence: 0, shortfall: 0 };
}
