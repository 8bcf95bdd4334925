import { failureShare, noiseOf, type Sample } from '../observe/sample.ts';
import { FAILING_SHARE } from '../overload/symptoms.ts';
import { MARGIN, SIGMAS } from '../statistics.ts';

/** The most that a pod has been seen to serve. It is a measurement, so it holds when the fitted model is wrong. */
export interface Proof {
  /** Successes a second. */
  load: number;
  /** The latency of calm times then, by which a slower pod is known later. */
  latency: number;
  /** A pod's requests in flight then, where there is a gauge. */
  inFlight: number;
}

export function proofFrom(sample: Sample): Proof {
  return { load: sample.load, latency: sample.latency, inFlight: (sample.inFlight ?? 0) / sample.pods };
}

/** A calm block raises the proof by serving more, and lowers it only by being slower with less to do, and no failures. */
export function addProof(proof: Proof | undefined, block: Sample): Proof {
  if (!proof || block.load >= proof.load) return proofFrom(block);
  const slowdown = block.latency / proof.latency;
  if (failureShare(block) > FAILING_SHARE || slowdown < 1 + MARGIN + SIGMAS * noiseOf(block)) return proof;
  return { ...proof, load: Math.max(block.load, proof.load / slowdown), latency: block.latency };
}
