import { markdownTable } from '../../src/report/table.ts';
import { geometricMean, mean, percent, Results } from '../live/results.ts';
import { burdenOf, describeRun } from './race.ts';

const LOST_ABOVE = 1.25;

const burdenRatio = ({ ours, best }) => burdenOf(ours) / burdenOf(best);
const isLost = (each) => burdenRatio(each) > LOST_ABOVE;

const HEADER = [
  ...['Cases', "Burden over best peer's", `Over ${LOST_ABOVE}`, "Pods over best peer's", "Over KEDA's"],
  ...['Late', "Best peer's", "KEDA's", 'Changes an hour', "KEDA's"],
];

const figuresOf = (cases) => [
  cases.length,
  geometricMean(cases.map(burdenRatio)).toFixed(2),
  cases.filter(isLost).length,
  ...['best', 'usual'].map((peer) =>
    geometricMean(cases.map((each) => each.ours.podSeconds / each[peer].podSeconds)).toFixed(2),
  ),
  ...['ours', 'best', 'usual'].map((who) => percent(mean(cases.map((each) => each[who].lateShare)), 1)),
  ...['ours', 'usual'].map((who) =>
    mean(cases.map((each) => (3600 * each[who].changes) / each[who].seconds)).toFixed(0),
  ),
];

function tableBy(key: string, title: string, cases): string {
  const groups = [...Map.groupBy(cases, (each) => each[key])].sort(([a], [b]) => a.localeCompare(b));
  const rows = [...groups, ['all', cases]].map(([name, own]) => [name, ...figuresOf(own)]);
  return markdownTable({ header: [title, ...HEADER], rows });
}

const describeLoss = (each) =>
  `- ${each.seed}, ${each.title}. ${describeRun(each.ours)}; ${describeRun(each.best)}. Burden ${burdenRatio(each).toFixed(2)}`;

export function reportQueues(cases): string {
  const report = [
    'Burden is pod-seconds × (1 + 5 × the share of late jobs). The best peer is chosen in hindsight for each case. KEDA is at its default threshold.',
    tableBy('kind', 'Source', cases),
    tableBy('trouble', 'Trouble', cases),
    ['Cases lost:', ...cases.filter(isLost).map(describeLoss)].join('\n'),
  ].join('\n\n');
  const results = new Results('queues');
  results.write('report.md', report);
  results.write('cases.json', JSON.stringify({ cases }));
  return `${report}\n\nRecords: ${results.folder}`;
}
