// Each case is played by kneescaler and by HPAs, with the same arrivals.
import { scaleTrace } from '../../src/simulation/trace.ts';
import { drawCalm, drawIncident } from '../../test/support/incidents/drawn.ts';
import { tuned, USUAL_PERCENT, underHpa, underPolicy, withSamePods } from './contenders.ts';
import { meanOf, traceFor } from './traces.ts';

const TRACE_SKIP_SECONDS = 600;

/** `searches` names further HPAs, each found in hindsight. `kneeShare` is the time for which the status said Knee. */
function race({ kind, title, scenario, policy }, searches = {}) {
  const { summary, timeline } = underPolicy({ ...scenario, timelineSeconds: 5 }, policy);
  const scored = timeline.filter(({ time }) => time >= scenario.skipSeconds);
  const kneeShare = scored.filter(({ decision }) => decision.estimate?.zone === 'Knee').length / scored.length;
  const summaryAt = (percent: number) => ({ percent, ...underHpa(scenario, percent).summary });
  const usual = summaryAt(USUAL_PERCENT);
  const found = Object.entries(searches).map(([name, search]) => [name, search(summaryAt, usual, summary)]);
  return { kind, title, ours: { ...summary, kneeShare }, usual, ...Object.fromEntries(found) };
}

export const raceIncident = ({ seed }) => race(drawIncident(seed), { fair: withSamePods });

export const raceCalm = ({ seed, tunes }) => race(drawCalm(seed), tunes ? { tuned } : {});

/** A calm case's service under a real trace, at the same mean rate. */
export function raceTrace({ seed }) {
  const [calm, shape] = [drawCalm(seed), traceFor(seed)];
  const trace = scaleTrace(shape, meanOf(calm.scenario.trace) / meanOf(shape));
  return race({ ...calm, scenario: { ...calm.scenario, trace, skipSeconds: TRACE_SKIP_SECONDS } });
}
