import type { Settings } from '../settings.ts';
import type { Shape } from './model.ts';

/** A shape that a pod might have, and the log of how likely that is before any evidence. */
export interface Candidate extends Shape {
  prior: number;
}

const range = (from: number, to: number, step: number) =>
  Array.from({ length: (to - from) / step + 1 }, (_, at) => from + at * step);

/** Rungs about a tenth apart, which is finer than the region of a pod that large is wide. */
const SERVER_LADDER = [
  ...range(1, 10, 1),
  ...range(12, 32, 2),
  ...range(36, 64, 4),
  ...range(72, 128, 8),
  ...[144, 160, 180, 200, 224, 256, 300, 350, 400, 450, 512, 600, 700, 800, 900, 1024],
];

/** Even balancers and steady service times give the small ones, heavy tails the large. */
const WAIT_FACTORS = [
  { waitFactor: 1, prior: 0 },
  { waitFactor: 0.5, prior: -1.3 },
  { waitFactor: 2.5, prior: -2 },
  { waitFactor: 0.2, prior: -1.7 },
  { waitFactor: 0.05, prior: -2.3 },
];

/** Of two shapes that predict alike, the one with fewer servers wins, as it is the safer to be wrong about. */
const COST_OF_SERVERS = 1.5;

function cross(ladder: number[], waitFactors: typeof WAIT_FACTORS): Candidate[] {
  return ladder.flatMap((servers) =>
    waitFactors.map(({ waitFactor, prior }) => ({
      servers,
      waitFactor,
      // Pools are most often sized by cores, and so by powers of two.
      prior: prior - COST_OF_SERVERS * Math.log(servers) + Number(Number.isInteger(Math.log2(servers))),
    })),
  );
}

const ALL = cross(SERVER_LADDER, WAIT_FACTORS);

/** The shapes that the policy leaves open, the most likely first. A timer that misses the wait shows no wait factor. */
export function candidatesFor({ servers, waitFactor, timesTheWait }: Settings): Candidate[] {
  const given = waitFactor ?? (timesTheWait ? undefined : 1);
  if (servers === undefined && given === undefined) return ALL;
  return cross(servers ? [servers] : SERVER_LADDER, given ? [{ waitFactor: given, prior: 0 }] : WAIT_FACTORS);
}
