import { formatNumber, formatPercent } from '../control/wording.ts';
import type { Known } from './curve.ts';
import { FEWEST_ROWS, type Fit } from './fit.ts';

const GOOD_ERROR = 0.15;
const GOOD_EXPLAINED = 0.6;
/** At no level of load may a good curve be further off than this. */
const GOOD_CURVE_ERROR = 0.1;
/** Latency this close to the model is a good fit even if it hardly varied. */
const CLOSE_ERROR = 0.05;
const NARROW_LOAD = 1.3;

export interface Verdict {
  verdict: 'Good' | 'Poor' | 'CannotTell';
  reason: 'Fits' | 'Misfit' | 'FewRows' | 'NarrowLoad' | 'NoQueueSeen' | 'WaitNotMeasured';
  message: string;
}

/** Says how far a fit can be trusted, and if not, what data would settle it. */
export function judge(fit: Fit, known: Known): Verdict {
  const { typicalError, curveError, explained, loadRange, points, servers } = fit;
  const cannotTell = (reason: Verdict['reason'], cause: string, cure: string): Verdict => ({
    verdict: 'CannotTell',
    reason,
    message: `The data cannot tell where the knee is: ${cause}. ${cure}`,
  });
  const tell = 'If you know how many requests a pod serves at once, add --servers';
  if (points.length < FEWEST_ROWS) {
    const cause = `only ${points.length} rows have traffic and a latency, and a fit takes ${FEWEST_ROWS}`;
    return cannotTell('FewRows', cause, 'Export a longer time or a finer step.');
  }
  if (!known.servers && fit.serviceTimeOnly) {
    return cannotTell('WaitNotMeasured', 'this latency leaves out the wait, so it never shows a queue', `${tell}.`);
  }
  const busier = `${tell}; else use a time when the pods were busier.`;
  if (!known.servers && loadRange < NARROW_LOAD && explained < 0.5) {
    return cannotTell('NarrowLoad', `the load on a pod varied by only ${formatPercent(round(loadRange - 1))}`, busier);
  }
  if (servers.most === null) return cannotTell('NoQueueSeen', 'latency hardly rose with the load on a pod', busier);

  const figures = `its latency is typically within ${formatPercent(round(typicalError))} of the measured one`;
  const accounts = explained > 0 ? `, and accounts for ${formatNumber(round(explained) * 100)}% of its variation` : '';
  if (curveError > GOOD_CURVE_ERROR) {
    const off = `at some loads the curve is ${formatPercent(round(curveError))} off`;
    const message = `The model fits poorly: ${figures}${accounts}, but ${off}. The service may have changed, or be of another kind.`;
    return { verdict: 'Poor', reason: 'Misfit', message };
  }
  const followsLoad = explained >= GOOD_EXPLAINED || loadRange < NARROW_LOAD;
  if (typicalError <= (followsLoad ? GOOD_ERROR : CLOSE_ERROR)) {
    return { verdict: 'Good', reason: 'Fits', message: `The model fits well: ${figures}${accounts}.` };
  }
  const cure = 'Something other than load moves latency, such as a release or a dependency. Try a time without one.';
  return { verdict: 'Poor', reason: 'Misfit', message: `The model fits poorly: ${figures}${accounts}. ${cure}` };
}

const round = (share: number) => Number(share.toFixed(3));
