// What the operator costs on the real API server, in a cgroup with the chart's memory limit. It needs root.
//
//   --policies N     the policies that read their pods (default: 2000; 0 skips that run)
//   --prometheus N   the policies that then read Prometheus, and no fewer (default: 2500; 0 skips that run)
//   --cores N        the operator's CPU limit (default: 1)
//   --seconds N, --warm-up N, --profile FOLDER
import { availableParallelism, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { median } from '../../src/control/statistics.ts';
import { markdownTable } from '../../src/report/table.ts';
import { run as runCommand } from '../../test/cluster/support/processes.ts';
import { wholeNumber } from '../live/options.ts';
import { percent } from '../live/results.ts';
import { type Measurement, measure } from './measure.ts';
import { PAGE_BYTES } from './page.ts';
import { INTERVAL_SECONDS, PODS_PER_POLICY, startScene } from './scene.ts';

const { values } = parseArgs({
  options: {
    policies: { type: 'string', default: '2000' },
    prometheus: { type: 'string', default: '2500' },
    cores: { type: 'string', default: '1' },
    seconds: { type: 'string', default: '60' },
    'warm-up': { type: 'string', default: '90' },
    profile: { type: 'string' },
  },
});
const [policies, throughPrometheus] = ['policies', 'prometheus'].map((flag) =>
  wholeNumber(`--${flag}`, values[flag], 0, 50_000),
);
if (throughPrometheus > 0 && throughPrometheus < policies)
  throw new Error('--prometheus must be 0, or at least --policies');
const cores = Number(values.cores);
if (!(cores > 0)) throw new Error(`--cores must be a number above 0, not "${values.cores}"`);

/** A new policy's status is written several times, and a small API server is slow to take thousands of those. */
const POLICIES_SETTLED_A_SECOND = 20;

const slowest = ({ answers }: Measurement) => Math.max(...answers);

const COLUMNS: [string, (measured: Measurement) => string][] = [
  ['Policies', ({ policies }) => String(policies)],
  ['Active', ({ ready }) => String(ready)],
  ['Cores', ({ cores }) => cores.toFixed(2)],
  ['Reference jobs a second', ({ cores, reference }) => ((1000 * cores) / reference).toFixed(1)],
  ['Peak MiB', ({ peakMiB }) => peakMiB.toFixed(0)],
  ['On time', ({ onTime }) => percent(onTime, 1)],
  ['Read every', ({ secondsBetweenReconciles }) => `${secondsBetweenReconciles.toFixed(1)} s`],
  ['Sampled', ({ sampled }) => percent(sampled, 0)],
  ['API reads', ({ reads }) => String(reads)],
  ['Status writes a policy a minute', ({ statusWritesPerMinute }) => statusWritesPerMinute.toFixed(2)],
  ['Resized after, median and worst', (run) => `${median(run.answers).toFixed(1)} s, ${slowest(run).toFixed(1)} s`],
];

// Exiting ends every process that was started.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

await runCommand('npm', ['run', 'build']);
const scene = await startScene();
const rows: string[][] = [];

async function run(source: string, args: string[] = []): Promise<void> {
  const warmUpSeconds = Math.max(Number(values['warm-up']), scene.policies() / POLICIES_SETTLED_A_SECOND);
  const timing = { warmUpSeconds, seconds: Number(values.seconds) };
  const profiling = values.profile ? ['--cpu-prof', `--cpu-prof-dir=${values.profile}`] : [];
  const result = await measure(scene, { ...timing, args, cores, nodeFlags: profiling });
  rows.push([source, ...COLUMNS.map(([, cell]) => cell(result))]);
  console.error(rows.at(-1).join('  '));
}

try {
  if (policies > 0) {
    await scene.growTo(policies);
    await run('Pods');
  }
  if (throughPrometheus > 0) {
    const args = await scene.moveToPrometheus(throughPrometheus);
    await scene.growTo(throughPrometheus);
    await run('Prometheus', args);
  }
} finally {
  await scene.cluster.stop();
}

const machine = `${availableParallelism()} cores, ${Math.round(totalmem() / 2 ** 30)} GiB`;
console.log(
  `${PODS_PER_POLICY} pods a policy, ${PAGE_BYTES / 1000} kB pages, every ${INTERVAL_SECONDS} s; ${machine}\n`,
);
console.log(markdownTable({ header: ['Source', ...COLUMNS.map(([title]) => title)], rows }));
