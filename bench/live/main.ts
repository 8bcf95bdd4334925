// Races a default KneePolicy against Kubernetes' own HPA, on a real node, with real servers and the same arrivals.
import { parseArgs } from 'node:util';
import { roundsOf, SERVICES } from './cases.ts';
import { chosen, wholeNumber } from './options.ts';
import { type Race, race } from './race.ts';
import { chart, report } from './report.ts';
import { Results } from './results.ts';

const { values: options } = parseArgs({
  options: {
    service: { type: 'string', multiple: true },
    // How long each minute of the loads lasts. 10 makes a dry run.
    'minute-seconds': { type: 'string', default: '60' },
    seed: { type: 'string', default: '1' },
    // The results folder of an earlier run, to be reported again.
    replay: { type: 'string' },
  },
});

const results = new Results('live', options.replay);
const measured: Race = options.replay ? results.read('race.json') : await measure();
for (const heat of measured.heats) results.write(`race-${heat.course.name}.svg`, chart(heat));
const text = report(measured);
results.write('report.md', text);
console.log(`${text}\n\nRecords and charts: ${results.folder}`);

function measure(): Promise<Race> {
  const minuteSeconds = wholeNumber('--minute-seconds', options['minute-seconds'], 5, 120);
  const rounds = roundsOf(chosen('--service', options.service, SERVICES), minuteSeconds);
  console.error(
    `Racing ${rounds.length} rounds of ${Math.round(rounds[0][0].rates.length / 60)} minutes. Records: ${results.folder}`,
  );
  return race(rounds, wholeNumber('--seed', options.seed, 0, 2 ** 31), results);
}
