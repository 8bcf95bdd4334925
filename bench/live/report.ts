import { wasStarved } from '../../src/local/load.ts';
import { percentilesOf } from '../../src/local/percentiles.ts';
import { timelineChart } from '../../src/report/charts/timeline.ts';
import { formatLatency } from '../../src/report/figures.ts';
import { markdownTable } from '../../src/report/table.ts';
import type { Course } from './cases.ts';
import type { Heat, Race, Run } from './race.ts';
import { mean, percent } from './results.ts';
import { outcomesIn, score } from './score.ts';

const STARVED = 'This run was short of CPU, so its figures mean little. Run it on a quiet machine.';
const CHART_SECONDS = 10;

const titleOf = ({ service, isLimited }: Course) => `${service.title}, ${isLimited ? 'limit' : 'request only'}`;

function rowOf({ course, runs }: Heat): unknown[] {
  const [ours, theirs] = runs.map((run) => score(course, run));
  return [
    titleOf(course),
    percent(ours.badShare, 2),
    percent(theirs.badShare, 2),
    (ours.podSeconds / theirs.podSeconds).toFixed(2),
    `${ours.mostPods}, ${theirs.mostPods}`,
    `${ours.failed}, ${theirs.failed}`,
    `${formatLatency(ours.p99)}, ${formatLatency(theirs.p99)}`,
  ];
}

export function report({ heats, idle }: Race): string {
  const runs = heats.flatMap((heat) => heat.runs);
  const lateness = Math.max(...runs.map(({ latenessSeconds }) => latenessSeconds.p99));
  return [
    ...(runs.some(wasStarved) || mean(idle) < 1 / 3 ? [STARVED] : []),
    markdownTable({
      header: ['Server', 'Slow or failed', "HPA's", "Pod-seconds over HPA's", 'Most pods', 'Failed', 'p99'],
      rows: heats.toSorted((a, b) => a.course.name.localeCompare(b.course.name)).map(rowOf),
    }),
    "Where a cell has two figures, the second is the HPA's.",
    `The machine was ${percent(mean(idle))} idle, and ${percent(Math.min(...idle))} in its busiest minute.`,
    `The 99th percentile of the callers' lateness was at most ${formatLatency(lateness)}.`,
  ].join('\n\n');
}

export function chart({ course, runs }: Heat): string {
  const seconds = course.rates.map((_, second) => second).filter((second) => second % CHART_SECONDS === 0);
  const lines = (valueAt: (run: Run, second: number) => number) =>
    runs.map((run) => ({ name: run.contender.title, values: seconds.map((at) => valueAt(run, at)), step: true }));
  const p99 = (run: Run, second: number) =>
    percentilesOf(outcomesIn(run, second, second + CHART_SECONDS).map(({ latencySeconds }) => latencySeconds)).p99;
  return timelineChart({
    seconds,
    panels: [
      {
        title: `${titleOf(course)}: requests a second`,
        lines: [{ name: 'Load', values: seconds.map((second) => course.rates[second]), step: true }],
      },
      { title: 'Pods', lines: lines(({ sizes }, second) => sizes[second]?.pods) },
      { title: `p99 latency over ${CHART_SECONDS} s`, lines: lines(p99), latency: true, log: true },
    ],
  });
}
