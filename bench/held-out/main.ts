// The headline figures: the controller on cases that it was never tuned on, in the request-level simulator.
import { markdownTable } from '../../src/report/table.ts';
import { runAll } from '../control/jobs.ts';
import { SITUATIONS } from '../control/situations.ts';
import { casesTable, peersTable, situationsTable, tuningRange } from '../control/tables.ts';
import { Results } from '../live/results.ts';
import { HELD_OUT_POOLS, HELD_OUT_SEED, HELD_OUT_SERVERS, loadHeldOutTraces } from './cases.ts';

const listOf = (named) =>
  Object.entries(named).map(([serviceName, service]) => ({ serviceName, service, seed: HELD_OUT_SEED }));

const races = await runAll(
  'heldOut',
  loadHeldOutTraces().flatMap((trace) => listOf(HELD_OUT_SERVERS).map((entry) => ({ ...trace, ...entry }))),
);
const situations = await runAll(
  'situation',
  Object.keys(SITUATIONS).flatMap((situation) => listOf(HELD_OUT_POOLS).map((entry) => ({ situation, ...entry }))),
);

const count = (holds) => situations.filter(holds).length;
const most = (figure) => Math.max(...situations.map((each) => each[figure]));
const incidentsSummary = markdownTable({
  header: ['Incidents', 'Less harm than HPA', 'The same', 'More', 'At worst', "Peak over HPA's or the need, worst"],
  rows: [
    [
      situations.length,
      ...[-1, 0, 1].map((sign) => count(({ longerHurtSeconds }) => Math.sign(longerHurtSeconds) === sign)),
      `${most('longerHurtSeconds')} s more`,
      most('peakRatio').toFixed(2),
    ],
  ],
});

const report = [
  peersTable(races, { ours: 'kneescaler', tuned: 'HPA, tuned', usual: 'HPA at 70%' }),
  tuningRange(races),
  casesTable(races),
  incidentsSummary,
  situationsTable(situations),
].join('\n\n');
const results = new Results('held-out');
results.write('report.md', report);
results.writeCases({ races, situations });
console.log(`${report}\n\nRecords: ${results.folder}`);
