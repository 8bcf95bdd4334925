// Sweeps real servers from 10% to 95% load, and compares the controller's model with their true busy time.
import { parseArgs } from 'node:util';
import { curveChart } from '../../src/report/charts/curve.ts';
import { markdownTable } from '../../src/report/table.ts';
import { chosen, wholeNumber } from '../live/options.ts';
import { milliseconds, Results } from '../live/results.ts';
import { type Fit, fit, worstError } from './fit.ts';
import { SUBJECTS } from './servers.ts';
import { LEVELS, type Sweep, sweep } from './sweep.ts';

const { values: options } = parseArgs({
  options: {
    server: { type: 'string', multiple: true },
    'level-seconds': { type: 'string', default: '60' },
    // The results folder of an earlier run, to be fitted again by the present controller.
    replay: { type: 'string' },
  },
});

const results = new Results('model', options.replay);
const sweeps: Sweep[] = options.replay ? results.read('sweeps.json') : await measure();
const fits = sweeps.map(fit);
for (const each of fits) save(each);
const header = ['Server', 'P to Q', 'Worst error in it', 'Below P', 'Servers learned', 'S learned', 'Late p99'];
const report = [markdownTable({ header, rows: fits.map(rowOf) }), ...fits.map(levelTable)].join('\n\n');
results.write('report.md', report);
console.log(`${report}\n\nRecords and charts: ${results.folder}`);

async function measure(): Promise<Sweep[]> {
  const levelSeconds = wholeNumber('--level-seconds', options['level-seconds'], 15, 200);
  const subjects = chosen('--server', options.server, SUBJECTS);
  console.error(`Sweeping ${subjects.length} servers at once for ${(LEVELS.length * levelSeconds) / 60} minutes.`);
  const sweeps = await Promise.all(subjects.map((subject) => sweep(subject, levelSeconds)));
  results.write('sweeps.json', JSON.stringify(sweeps));
  return sweeps;
}

function save({ sweep: { subject }, steps, levels, estimate }: Fit): void {
  results.write(`${subject.name}.jsonl`, steps.map((step) => `${JSON.stringify(step)}\n`).join(''));
  const { serviceSeconds, serversPerQueue: servers, waitFactor, delaySeconds, region } = estimate;
  const chart = curveChart({
    title: subject.title,
    queue: { serviceSeconds, servers, waitFactor, delaySeconds },
    region,
    points: levels.map(({ busy, responseSeconds }) => ({ utilization: busy, responseSeconds })),
  });
  results.write(`model-${subject.name}.svg`, chart);
}

function signed(error: number): string {
  return Number.isNaN(error) ? '–' : `${error < 0 ? '−' : '+'}${Math.abs(error).toFixed(3)}`;
}

function rowOf({ sweep: { subject, generator }, levels, region, estimate }: Fit): string[] {
  const error = worstError(levels.filter(({ busy }) => busy >= region.p && busy <= region.q));
  return [
    subject.title,
    `${region.p.toFixed(2)} to ${region.q.toFixed(2)}`,
    signed(error),
    signed(worstError(levels.filter(({ busy }) => busy < region.p))),
    `${estimate.serversPerPod} of ${subject.workers}`,
    `${milliseconds(estimate.serviceSeconds)} of ${milliseconds(subject.serviceSeconds)}`,
    milliseconds(generator.latenessSeconds.p99),
  ];
}

function levelTable({ sweep, levels }: Fit): string {
  return markdownTable({
    header: [sweep.subject.title, ...LEVELS.map((level) => `${Math.round(100 * level)}%`)],
    rows: [
      ['True busy time', ...levels.map(({ busy }) => busy.toFixed(2))],
      ['Estimate', ...levels.map(({ estimated }) => estimated.toFixed(2))],
      ['Servers', ...levels.map(({ servers }) => servers)],
      ['Latency, ms', ...levels.map(({ responseSeconds }) => Math.round(1000 * responseSeconds))],
    ],
  });
}
