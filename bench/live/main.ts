// Races a default KneePolicy against Kubernetes' own HPA controller, on real servers under real CPU limits and the same arrivals.
import { parseArgs } from 'node:util';
import { courseOf, SERVICES } from './cases.ts';
import { chosen, wholeNumber } from './options.ts';
import { type Race, race } from './race.ts';
import { chart, report } from './report.ts';
import { Results } from './results.ts';

const { values: options } = parseArgs({
  options: {
    service: { type: 'string', multiple: true },
    // The length of each of the four loads. 60 makes a dry run.
    'load-seconds': { type: 'string', default: '420' },
    seed: { type: 'string', default: '1' },
    // The results folder of an earlier run, to be reported again beside the present simulator.
    replay: { type: 'string' },
  },
});

const results = new Results('live', options.replay);
const measured: Race = options.replay ? results.read('race.json') : await measure();
for (const heat of measured.heats) results.write(`race-${heat.course.service.name}.svg`, chart(heat));
const text = report(measured);
results.write('report.md', text);
console.log(`${text}\n\nRecords and charts: ${results.folder}`);

async function measure(): Promise<Race> {
  const loadSeconds = wholeNumber('--load-seconds', options['load-seconds'], 30, 1200);
  const courses = chosen('--service', options.service, SERVICES).map((service) => courseOf(service, loadSeconds));
  console.error(`Racing for ${Math.round(courses[0].rates.length / 60)} minutes. Records: ${results.folder}`);
  const raced = await race(courses, wholeNumber('--seed', options.seed, 0, 2 ** 31), results);
  results.write('race.json', JSON.stringify(raced));
  return raced;
}
