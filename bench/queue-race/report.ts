import { percentilesOf } from '../../src/local/percentiles.ts';
import { timelineChart } from '../../src/report/charts/timeline.ts';
import { markdownTable } from '../../src/report/table.ts';
import { sum } from '../live/results.ts';
import { WAIT_SECONDS } from './jobs.ts';
import type { Run } from './race.ts';

const lateIn = ({ waits }: Run) => waits.filter((seconds) => seconds > WAIT_SECONDS).length;

export function report(runs: Run[]): string {
  const [ours, theirs] = runs;
  const cost = sum(ours.pods) / sum(theirs.pods);
  return [
    markdownTable({
      header: ['Autoscaler', 'Jobs', `Late (over ${WAIT_SECONDS} s)`, 'Pod-seconds', 'Most pods', 'p99 wait'],
      rows: runs.map((run) => [
        ...[run.title, run.waits.length, lateIn(run), sum(run.pods), Math.max(...run.pods)],
        `${percentilesOf(run.waits).p99.toFixed(1)} s`,
      ]),
    }),
    `${ours.title} used ${cost.toFixed(2)} of ${theirs.title}'s pod-seconds.`,
  ].join('\n\n');
}

export function chart(runs: Run[]): string {
  const lines = (figure: 'pods' | 'waiting') =>
    runs.map((run) => ({ name: run.title, values: run[figure], step: true }));
  return timelineChart({
    seconds: runs[0].pods.map((_, second) => second),
    panels: [
      { title: 'Jobs waiting', lines: lines('waiting') },
      { title: 'Pods', lines: lines('pods') },
    ],
  });
}
