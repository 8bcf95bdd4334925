import { USUAL_BATCH } from '../observe/batches.ts';
import type { Settings } from '../settings.ts';
import { PLAIN, type Shape } from './model.ts';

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
      ...PLAIN,
      servers,
      waitFactor,
      prior: prior - COST_OF_SERVERS * Math.log(servers),
    })),
  );
}

/** Rungs a fifth apart, from 1 to 400. */
const RATIO_LADDER = range(0, 33, 1).map((rung) => 1.2 ** rung);

/**
 * Shapes with one server and a delay. A large pool has nearly the same curve but less capacity, so the prior favours
 * the pool as the safer mistake.
 */
function delayed(waitFactors: typeof WAIT_FACTORS): Candidate[] {
  return RATIO_LADDER.flatMap((delayRatio) =>
    waitFactors.map(({ waitFactor, prior }) => ({
      ...PLAIN,
      waitFactor,
      delayRatio,
      prior: prior - 1 - COST_OF_SERVERS * Math.log(1 + delayRatio),
    })),
  );
}

/** A batch of the usual size has the log odds `prior`. */
function batched(prior: number): Candidate[] {
  const batches = RATIO_LADDER.filter((batch) => batch > 2);
  return batches
    .map((batch) => ({ ...PLAIN, batch, prior: prior - Math.log(batch / USUAL_BATCH) ** 2 / 2 }))
    .sort((a, b) => b.prior - a.prior);
}

const known = new WeakMap<Settings, Candidate[]>();

/** The shapes that the policy leaves open, the most likely first. */
export function candidatesFor(settings: Settings): Candidate[] {
  const candidates = known.get(settings) ?? listCandidates(settings);
  known.set(settings, candidates);
  return candidates;
}

const POOLS = cross(SERVER_LADDER, WAIT_FACTORS);
const ALL = [...POOLS, ...delayed(WAIT_FACTORS.slice(0, 2)), ...batched(-8)];
/** Where the stack is known to batch, that is likelier than any pool. */
const ALL_BATCHED = [...batched(3), ...POOLS];

/** A timer that misses the wait shows no wait factor and no delay, and its servers are counted instead. */
function listCandidates({ servers, waitFactor, timesTheWait, batches }: Settings): Candidate[] {
  const given = waitFactor ?? (timesTheWait ? undefined : 1);
  if (servers === undefined && given === undefined) return batches ? ALL_BATCHED : ALL;
  return cross(
    servers || !timesTheWait ? [servers ?? 1] : SERVER_LADDER,
    given ? [{ waitFactor: given, prior: 0 }] : WAIT_FACTORS,
  );
}
