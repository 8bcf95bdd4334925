import type { Probes } from '../selection.ts';
import type { Timed } from './candidate.ts';
import type { Grown } from './choose.ts';
import type { Look, Sighting } from './look.ts';

/** Other scrapers may ask for the page this often, and this operator does once an interval. */
const SCRAPES_PER_SECOND = 0.1;
/** A kubelet gives up on a probe after this long, so slower requests are callers' however few they are. */
const SLOWEST_CHECK_SECONDS = 1;

/** What each family of a pod gained between two looks. `scrapes` are the operator's own in that time. */
export function growthBetweenLooks(before: Look, after: Look, probes: Probes, scrapes: number): Grown<Sighting>[] {
  const seconds = after.time - before.time + after.lagSeconds;
  // A load balancer may check a pod as often again as the kubelet does, and a look may be redirected.
  const checks = (2 * probes.perSecond + SCRAPES_PER_SECOND) * seconds + scrapes;
  const own = 2 * Math.max(before.requests, after.requests, 1);
  return after.candidates.map((candidate) => {
    const earlier = before.candidates.find(({ name }) => name === candidate.name);
    // A family that was not seen before may hold requests of any age.
    if (!earlier) return { ...candidate, requests: 0 };
    const gain = (part: 'routed' | 'doubtful' | 'checks', key: keyof Timed) =>
      Math.max(0, candidate[part][key] - earlier[part][key]);
    const [routed, doubtful] = [gain('routed', 'count'), gain('doubtful', 'count')];
    const areSlow =
      gain('routed', 'seconds') + gain('doubtful', 'seconds') > SLOWEST_CHECK_SECONDS * (routed + doubtful);
    const unplaced = Math.max(0, checks - gain('checks', 'count'));
    const beyondChecks = routed + Math.max(0, doubtful - unplaced);
    return { ...candidate, requests: areSlow ? routed + doubtful : beyondChecks > own ? beyondChecks : 0 };
  });
}
