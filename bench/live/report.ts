import { wasStarved } from '../../src/local/load.ts';
import { percentilesOf } from '../../src/local/percentiles.ts';
import { timelineChart } from '../../src/report/charts/timeline.ts';
import { formatFigure, formatLatency } from '../../src/report/figures.ts';
import { markdownTable } from '../../src/report/table.ts';
import { utilizationBetween } from '../../test/support/busy.ts';
import type { Heat, Race } from './race.ts';
import { mean, percent, sum } from './results.ts';
import { fullestMinute, outcomesIn, type Score, score, typicalError, WINDOW_SECONDS, windowsOf } from './score.ts';
import { simulated } from './simulated.ts';

const STARVED = 'This run was short of CPU, so its figures mean little. Run it on a quiet machine.';
const CHART_SECONDS = 10;
const MEASURES = ['Pod-seconds', 'p50', 'p95', 'p99', 'Failed', 'Changes', 'Busy'];

const cellsOf = ({ podSeconds, latency, failed, changes, utilization }: Score) => [
  formatFigure(podSeconds),
  ...[latency.p50, latency.p95, latency.p99].map(formatLatency),
  ...[formatFigure(failed), changes, percent(utilization)],
];

/** A table with a row for each contender in each heat. */
function tableOf(heats: Heat[], header: string[], cells: (heat: Heat, run: Heat['runs'][number]) => unknown[]): string {
  const rows = heats.flatMap((heat) =>
    heat.runs.map((run, row) => [row === 0 ? heat.course.service.title : '', run.contender.title, ...cells(heat, run)]),
  );
  return markdownTable({ header: ['Service', 'Autoscaler', ...header], rows });
}

export function report({ heats, idle }: Race): string {
  const byLoad = ['steady', 'ramp', 'step', 'trace'].flatMap((name) => [
    `### The ${name} load`,
    tableOf(heats, MEASURES, ({ course }, run) =>
      cellsOf(
        score(
          course,
          run,
          course.loads.find((load) => load.name === name),
        ),
      ),
    ),
  ]);
  const lateness = heats.flatMap(({ runs }) => runs.map((run) => run.latenessSeconds));
  const worst = (measure: 'p99' | 'max') => formatLatency(Math.max(...lateness.map((each) => each[measure])));
  return [
    ...(heats.some(({ runs }) => runs.some(wasStarved)) || mean(idle) < 1 / 3 ? [STARVED] : []),
    '## Whole run',
    tableOf(heats, MEASURES, ({ course }, run) => cellsOf(score(course, run))),
    targetsTable(heats),
    `The machine was ${percent(mean(idle))} idle, and ${percent(Math.min(...idle))} in its busiest minute.`,
    `The load generator's lateness: p99 ${worst('p99')}, at most ${worst('max')}.`,
    `HPA's CPU as a share of its request, over true utilization: ${heats.map((heat) => cpuOverBusy(heat).toFixed(2)).join(', ')}.`,
    ...byLoad,
    '## The simulator on the same cases',
    tableOf(heats, ['Pod-seconds', 'Against live', 'p99', 'Against live'], besideSimulator),
  ].join('\n\n');
}

function targetsTable(heats: Heat[]): string {
  const judged = (text: string, isMet: boolean) => (isMet ? text : `**${text}**`);
  const rows = heats.map(({ course, runs: [own, rival] }) => {
    const [ours, theirs] = [own, rival].map((run) => score(course, run));
    const [cost, error, fullest] = [
      ours.podSeconds / theirs.podSeconds,
      typicalError(course, own),
      fullestMinute(course, own),
    ];
    const { p99 } = ours.latency;
    const [[resource]] = [...Map.groupBy(own.estimates, (each) => each.resource)].sort(
      (a, b) => b[1].length - a[1].length,
    );
    return [
      course.service.title,
      judged(cost.toFixed(2), cost <= 1),
      judged(formatLatency(p99), p99 < 1 || p99 <= theirs.latency.p99),
      judged(error.toFixed(2), error <= 0.1),
      judged(percent(fullest), fullest <= 0.93),
      resource,
    ];
  });
  const header = [
    'Service',
    "Pod-seconds over HPA's",
    'p99',
    'Error in utilization',
    'Fullest steady minute',
    'Busiest resource',
  ];
  return markdownTable({
    header,
    rows: [...rows, ['Target', '≤ 1', "≤ HPA's, or < 1 s", '≤ 0.1', '≤ 93% of the limit', '']],
  });
}

const podTotal = ({ busy }: Heat['runs'][number], measure: 'cores' | 'share') =>
  sum(busy.map((span) => span[measure] * (span.to - span.from)));

/** How true the HPA's signal was: 1 is exact. */
const cpuOverBusy = ({ course, runs: [, rival] }: Heat) =>
  podTotal(rival, 'cores') / course.service.cpu.request / podTotal(rival, 'share');

function besideSimulator({ course }: Heat, run: Heat['runs'][number]): string[] {
  const live = score(course, run);
  const { podSeconds, p99 } = simulated(course, run.contender, run.outcomes.length / podTotal(run, 'share'));
  const gap = (ours: number, theirs: number) => `${ours < theirs ? '−' : '+'}${percent(Math.abs(ours / theirs - 1))}`;
  return [formatFigure(podSeconds), gap(podSeconds, live.podSeconds), formatLatency(p99), gap(p99, live.latency.p99)];
}

export function chart({ course, runs }: Heat): string {
  const windows = windowsOf({ from: 0, to: course.rates.length });
  const seconds = course.rates.map((_, second) => second).filter((second) => second % CHART_SECONDS === 0);
  const overTime = (values: number[]) => seconds.map((second) => values[Math.floor(second / WINDOW_SECONDS)]);
  const lines = (values: (run: Heat['runs'][number]) => number[]) =>
    runs.map((run) => ({ name: run.contender.title, values: values(run), step: true }));
  const p99 = (run, window) => percentilesOf(outcomesIn(run, window).map(({ latencySeconds }) => latencySeconds)).p99;
  const rates = windows.map((window) => outcomesIn(runs[0], window).length / WINDOW_SECONDS);
  const regions = windows.map(({ to }) => runs[0].estimates.findLast(({ time }) => time < to)?.region ?? {});
  return timelineChart({
    seconds,
    panels: [
      {
        title: `${course.service.title}: requests a second`,
        lines: [{ name: 'Load', values: overTime(rates), step: true }],
      },
      { title: 'Pods', lines: lines(({ sizes }) => seconds.map((second) => sizes[second]?.pods)) },
      {
        title: `p99 latency over ${WINDOW_SECONDS} s`,
        lines: lines((run) => overTime(windows.map((window) => p99(run, window)))),
        ...{ latency: true, log: true },
      },
      {
        title: 'True utilization',
        lines: lines(({ busy }) => overTime(windows.map(({ from, to }) => utilizationBetween(busy, from, to)))),
        band: {
          name: 'P to Q, as reported',
          low: overTime(regions.map(({ p }) => p)),
          high: overTime(regions.map(({ q }) => q)),
        },
        max: 1,
      },
    ],
  });
}
