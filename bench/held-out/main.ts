// The controller on real traffic that it was never tuned on, in the request-level simulator.
import { listOf } from '../control/cases.ts';
import { runAll } from '../control/jobs.ts';
import { casesTable, peersTable, tuningRange } from '../control/tables.ts';
import { Results } from '../live/results.ts';
import { HELD_OUT_SEED, HELD_OUT_SERVERS, loadHeldOutTraces } from './cases.ts';

const races = await runAll(
  'heldOut',
  loadHeldOutTraces().flatMap((trace) =>
    listOf(HELD_OUT_SERVERS, HELD_OUT_SEED).map((entry) => ({ ...trace, ...entry })),
  ),
);

const report = [
  peersTable(races, { ours: 'kneescaler', tuned: 'HPA, tuned', usual: 'HPA at 70%' }),
  tuningRange(races),
  casesTable(races),
].join('\n\n');
const results = new Results('held-out');
results.write('report.md', report);
results.writeCases({ races });
console.log(`${report}\n\nRecords: ${results.folder}`);
