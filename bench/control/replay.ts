import { drawCalm, drawIncident } from '../../test/support/incidents/drawn.ts';
import { percent } from '../live/results.ts';
import { USUAL_PERCENT, underHpa, underPolicy } from './contenders.ts';

/** One drawn case, with a line for each change of size or reason, beside the size of an HPA at 70%. */
export function replay(seed: number, isCalm: boolean): string {
  const { title, scenario, policy } = (isCalm ? drawCalm : drawIncident)(seed);
  const detailed = { ...scenario, timelineSeconds: 5 };
  const [ours, theirs] = [underPolicy(detailed, policy), underHpa(detailed, USUAL_PERCENT)];
  const lines = ours.timeline.flatMap(({ time, rate, readyPods, slowShare, decision }, at) => {
    const last = ours.timeline[at - 1]?.decision;
    if (last?.replicas === decision.replicas && last.reason === decision.reason) return [];
    const sizes = `${readyPods} ready, size ${decision.replicas} (HPA ${theirs.timeline[at].replicas})`;
    return `${time + 1} s, ${rate.toFixed(0)} req/s, ${percent(slowShare)} slow, ${sizes}. ${decision.reason}: ${decision.message}`;
  });
  const totals = ({ summary }) => `${summary.podHours.toFixed(1)} pod-hours, ${percent(summary.slowShare, 1)} slow`;
  return [title, ...lines, `kneescaler: ${totals(ours)}. HPA: ${totals(theirs)}.`].join('\n');
}
