import { PRESETS, type PresetName } from '../../policy/presets.ts';
import type { Candidate } from './candidate.ts';

/** A candidate, and the requests that it has gained beyond what probes and scrapes explain. */
export type Grown<Found extends Candidate = Candidate> = Found & { requests: number };

const MESHES: (PresetName | undefined)[] = ['istio', 'linkerd'];

export const batches = ({ preset }: Candidate) => preset !== undefined && PRESETS[preset].batches === true;

/** Families are read at slightly different moments, so one carries the load unless another has twice its requests. */
export const outgrows = (one: Grown, other: Grown | undefined) => one.requests > 2 * (other?.requests ?? 0);

/** A mesh times a request's wait too, and more is known of a family that has a preset. */
const rankOf = ({ preset, obstacle }: Candidate) => (obstacle ? 3 : MESHES.includes(preset) ? 0 : preset ? 1 : 2);

/** Those that carry the load, the best to read first. An LLM server always carries it, and shows its batch. */
export function carriers<Found extends Grown>(all: Found[]): Found[] {
  const llm = all.find((each) => batches(each) && !each.obstacle);
  if (llm) return [llm];
  return all
    .filter((each) => each.requests > 0 && !all.some((other) => outgrows(other, each)))
    .sort((a, b) => rankOf(a) - rankOf(b) || b.requests - a.requests);
}

/**
 * The same rule for a single look, which goes by the counts so far where the operator goes by their growth. It gives
 * the best and any of the same rank, and accepts families that have had no request yet.
 */
export function bestSoFar<Found extends Candidate>(candidates: Found[]): Grown<Found>[] {
  const all = candidates.map((each) => ({ ...each, requests: each.routed.count + each.doubtful.count }));
  const busiest = carriers(all);
  const ranked = busiest.length > 0 ? busiest : all;
  const best = Math.min(...ranked.map(rankOf));
  return ranked.filter((each) => rankOf(each) === best);
}
