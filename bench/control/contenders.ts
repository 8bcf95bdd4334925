import { hpa } from '../../src/simulation/autoscalers/hpa.ts';
import { kneeAutoscaler } from '../../src/simulation/autoscalers/knee.ts';
import { simulate } from '../../src/simulation/simulate.ts';
import { minimalPolicy } from '../../test/support/policies.ts';
import { SKIP_SECONDS } from './cases.ts';

export const BOUNDS = { maxReplicas: 500 };
const SLOW_FLOOR = 0.001;

export const knee = (overrides = {}) => kneeAutoscaler(minimalPolicy({ ...BOUNDS, ...overrides }));

export const run = (scenario, autoscaler) => simulate({ skipSeconds: SKIP_SECONDS, ...scenario, autoscaler });

export const underHpa = (scenario, percent: number) => run(scenario, hpa(percent / 100, BOUNDS)).summary;

/**
 * The cheapest run that is no slower than `slowShare`, found in hindsight by bisecting on a target from 5 to 99 percent.
 * If none is, the lowest target's.
 */
export function tune(summaryAt, slowShare) {
  const allowed = Math.max(slowShare, SLOW_FLOOR);
  const tried = [];
  for (let low = 4, high = 100; high - low > 1; ) {
    const percent = (low + high) >> 1;
    const summary = summaryAt(percent);
    const isAsQuick = summary.slowShare <= allowed;
    tried.push({ percent, isAsQuick, ...summary });
    if (isAsQuick) low = percent;
    else high = percent;
  }
  const met = tried.filter(({ isAsQuick }) => isAsQuick);
  return met.sort((a, b) => a.podHours - b.podHours)[0] ?? tried.at(-1);
}
