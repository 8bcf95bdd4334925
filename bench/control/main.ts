// The controller against HPAs, on services that are drawn at random and simulated request by request.
//
//   --seeds FIRST-LAST       draws a case of each part for each seed (default: 1-100)
//   --only PART              runs incidents, calm or traces alone; may be repeated
//   --tuned                  also finds the cheapest HPA that is no slower in each calm case, at three times the cost
//   --replay SEED [--calm]   prints each decision of one incident, or of one calm case
import { parseArgs } from 'node:util';
import { chosen } from '../live/options.ts';
import { Results } from '../live/results.ts';
import { runAll } from './jobs.ts';
import { replay } from './replay.ts';
import { reportCalm, reportIncidents, reportTraces } from './report.ts';
import { seedOf, seedsOf } from './seeds.ts';

const PARTS = [
  { name: 'incidents', report: reportIncidents },
  { name: 'calm', report: reportCalm },
  { name: 'traces', report: reportTraces },
];

const { values } = parseArgs({
  options: {
    seeds: { type: 'string', default: '1-100' },
    only: { type: 'string', multiple: true },
    tuned: { type: 'boolean', default: false },
    replay: { type: 'string' },
    calm: { type: 'boolean', default: false },
  },
});

if (values.replay !== undefined) console.log(replay(seedOf('replay', values.replay), values.calm));
else {
  const parts = chosen('--only', values.only, PARTS);
  const inputs = seedsOf(values.seeds).map(({ seed }) => ({ seed, tunes: values.tuned }));
  const results = new Results('control');
  const [cases, reports] = [{}, []];
  for (const { name, report } of parts) {
    cases[name] = await runAll(name, inputs);
    reports.push(`${report(cases[name])}\n`);
    console.log(reports.at(-1));
    results.write('report.md', reports.join('\n'));
    results.write('cases.json', JSON.stringify(cases));
  }
  console.log(`Records: ${results.folder}`);
}
