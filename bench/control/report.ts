import { markdownTable } from '../../src/report/table.ts';
import { geometricMean, mean, percent } from '../live/results.ts';
import { gapBetween } from './contenders.ts';
import { hasRecordedTraces } from './traces.ts';

const costOf = (each, peer) => each.ours.podHours / each[peer].podHours;
const isClearlySlower = (a, b) => a.slowShare > 1.1 * b.slowShare + 0.01;

/** Callers fare clearly worse than under the peer, or far more pods do not halve the harm. */
const isLostTo = (peer) => (each) =>
  isClearlySlower(each.ours, each[peer]) ||
  (costOf(each, peer) > 1.5 && each.ours.slowShare >= each[peer].slowShare / 2 - 0.005);

/** A row for each kind of server, and one for all. */
function byKind(header: string[], cases, figures) {
  const groups = [...Map.groupBy(cases, ({ kind }) => kind)].sort(([a], [b]) => a.localeCompare(b));
  return markdownTable({
    header: ['Server', 'Cases', ...header],
    rows: [...groups, ['all', cases]].map(([kind, own]) => [kind, own.length, ...figures(own)]),
  });
}

const slowOf = (cases, who, digits) => percent(mean(cases.map((each) => each[who].slowShare)), digits);
const podsOf = (cases, peer) => geometricMean(cases.map((each) => costOf(each, peer))).toFixed(2);

const incidentsTable = (incidents, peer) =>
  byKind(['Won', 'Lost', 'Slow, mean', "HPA's", "Pod-hours over HPA's"], incidents, (own) => [
    own.filter((each) => isClearlySlower(each[peer], each.ours)).length,
    own.filter(isLostTo(peer)).length,
    ...['ours', peer].map((who) => slowOf(own, who, 1)),
    podsOf(own, peer),
  ]);

function lossesTo(incidents, peer): string {
  const lines = incidents.filter(isLostTo(peer)).map((each) => {
    const [ours, theirs] = ['ours', peer].map((who) => slowOf([each], who, 1));
    const pods = `${podsOf([each], peer)} of the pods of an HPA at ${each[peer].percent}%`;
    return `- ${each.seed}, ${each.title}: ${ours} slow against ${theirs}, on ${pods}`;
  });
  return lines.length > 0 ? ['Lost:', ...lines].join('\n') : 'None was lost.';
}

export function reportIncidents(incidents): string {
  const matched = incidents.filter(({ ours, fair }) => gapBetween(ours, fair) <= 0.05).length;
  return [
    'Incidents, against an HPA at 70%:',
    incidentsTable(incidents, 'usual'),
    lossesTo(incidents, 'usual'),
    `Against an HPA that is set, case by case, to use the same pods. It comes within 5% in ${matched} of ${incidents.length}:`,
    incidentsTable(incidents, 'fair'),
    lossesTo(incidents, 'fair'),
  ].join('\n\n');
}

/** An HPA with no more slow requests than this copes, so its pods are a fair price. */
const COPES = 0.01;

const QUIET_HEADER = [
  'In the knee',
  'Slow, mean',
  "HPA's",
  '2 points worse',
  "Pod-hours over HPA's, where it copes",
  'Changes an hour',
  "HPA's",
];

const quietFigures = (own) => [
  percent(mean(own.map(({ ours }) => ours.kneeShare)), 0),
  ...['ours', 'usual'].map((who) => slowOf(own, who, 2)),
  own.filter(({ ours, usual }) => ours.slowShare > usual.slowShare + 0.02).length,
  podsOf(
    own.filter(({ usual }) => usual.slowShare <= COPES),
    'usual',
  ),
  ...['ours', 'usual'].map((who) => mean(own.map((each) => each[who].changesPerHour)).toFixed(0)),
];

export function reportCalm(calm): string {
  const table = calm[0].tuned
    ? byKind([...QUIET_HEADER, "Pod-hours over a tuned HPA's"], calm, (own) => [
        ...quietFigures(own),
        podsOf(own, 'tuned'),
      ])
    : byKind(QUIET_HEADER, calm, quietFigures);
  return `Calm traffic, against an HPA at 70%:\n\n${table}`;
}

export const reportTraces = (cases): string =>
  `${hasRecordedTraces() ? 'Real' : 'Generated'} traces, against an HPA at 70%:\n\n${byKind(QUIET_HEADER, cases, quietFigures)}`;
