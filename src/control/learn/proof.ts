import { failureShare, inFlightPerPod, noiseOf, type Sample } from '../observe/sample.ts';
import { FAILING_SHARE } from '../overload/symptoms.ts';
import { MARGIN, SIGMAS } from '../statistics.ts';

/** The most that a pod has been seen to serve. It is a measurement, so it holds when the fitted model is wrong. */
export interface Proof {
  /** Successes a second. */
  load: number;
  /** The usual latency at that time. If latency later rises at less load, the pod has become slower. */
  latency: number;
  /** A pod's requests in flight then, where there is a gauge. */
  inFlight: number;
}

export function proofFrom(sample: Sample): Proof {
  return { load: sample.load, latency: sample.latency, inFlight: inFlightPerPod(sample) };
}

/**
 * A calm block raises the proof by serving more. It lowers it only by being slower with less to do and no failures,
 * and only as far as the `usualLatency` bears that out, since any one block may have had a long queue by chance.
 */
export function addProof(proof: Proof | undefined, block: Sample, usualLatency = block.latency): Proof {
  if (!proof || block.load >= proof.load)
    return { ...proofFrom(block), latency: Math.max(block.latency, usualLatency) };
  const latency = Math.min(block.latency, usualLatency);
  const isSlower = latency > proof.latency * (1 + MARGIN + SIGMAS * noiseOf(block));
  if (!isSlower || failureShare(block) > FAILING_SHARE) return proof;
  return { ...proof, load: Math.max(block.load, (proof.load * proof.latency) / latency), latency };
}
