import { styleText } from 'node:util';
import type { DemoStep } from '../../local/demo.ts';
import type { PolicyStatus } from '../../policy/status.ts';
import { clamp } from '../../queueing/solve.ts';
import { formatFigure, formatLatency } from '../figures.ts';
import { wrap } from '../text.ts';
import { clockTime, REGION_TERMS, share, whatItShows } from './lines.ts';

export interface Screen {
  columns: number;
  rows: number;
  /** How long the demo lasts, which is the width of its charts. */
  seconds: number;
  /** The pods are a queue's workers. */
  ofJobs?: boolean;
}

/** The step that each column of a chart shows, as far as time has come. */
type Columns = readonly (DemoStep | undefined)[];

const LABEL_WIDTH = 20;
const LEAST_COLUMNS = 50;
const ROWS_BESIDE_CHART = 17;
const BLOCKS = ' ▁▂▃▄▅▆▇█';
const ZONE_COLORS = { Flat: 'blue', Knee: 'green', Exponential: 'red' } as const;

const label = (text = '') => text.padEnd(LABEL_WIDTH).slice(0, LABEL_WIDTH);

/** The live view: load, replicas, and latency or backlog over time, and utilization against the band from P to Q. */
export function drawScreen(steps: readonly DemoStep[], screen: Screen): string[] {
  const last = steps.at(-1);
  const width = Math.max(screen.columns, LEAST_COLUMNS) - 1;
  const linesOf = (sentence: string) => wrap(sentence, '', width).split('\n');
  const shows = linesOf(whatItShows(screen.ofJobs ?? false));
  if (!last) return [styleText('bold', 'kneescaler demo'), ...shows, '', 'Starting the first pods...'];
  const { status, limit, clients } = last;
  const columns = columnsOf(steps, width - LABEL_WIDTH, screen.seconds);
  const progress = `${clockTime(last.time)} of ${clockTime(screen.seconds)}   Ctrl-C to stop`;
  const ready = `${status.readyReplicas} ready of ${status.currentReplicas}`;
  const bars = barsOver(columns);
  const { queue, responseSeconds } = status;
  const delays = screen.ofJobs
    ? [
        ...bars('Backlog', `${formatFigure(queue?.waiting)} jobs`, 'yellow', (step) => step.status.queue?.waiting),
        styleText('bold', label("A new job's wait")) + describeWait(status, steps),
      ]
    : [
        ...bars('Mean latency', formatLatency(responseSeconds), 'yellow', (step) => step.status.responseSeconds),
        limit === undefined
          ? ''
          : `${label(`Limit ${limit} in flight`)}${clients.rejected} rejected in the last second`,
      ];
  const why = linesOf(`${status.reason}: ${status.message}`);
  return [
    styleText('bold', 'kneescaler demo') + progress.padStart(width - 15),
    ...shows,
    ...bars('Load', `${Math.round(last.load)} ${screen.ofJobs ? 'jobs' : 'requests'}/s`, 'cyan', ({ load }) => load),
    ...bars('Replicas', ready, 'magenta', (step) => step.status.readyReplicas),
    ...delays,
    ...bandChart(status, columns, clamp(screen.rows - ROWS_BESIDE_CHART, 5, 20)),
    styleText('dim', `${label()}● how busy the pods are   ░ the knee region, P to Q`),
    ...[0, 1, 2].map((line) => why[line] ?? ''),
    ...REGION_TERMS.flatMap(linesOf).map((line) => styleText('dim', line)),
  ].slice(0, Math.max(1, screen.rows - 1));
}

function describeWait({ queue }: PolicyStatus, steps: readonly DemoStep[]): string {
  const dump = steps.find(({ dumped }) => dumped);
  const wait = formatLatency(queue?.waitSeconds).padEnd(10);
  return dump ? `${wait}About ${formatFigure(dump.dumped)} jobs were dumped at ${clockTime(dump.time)}.` : wait;
}

function columnsOf(steps: readonly DemoStep[], count: number, seconds: number): Columns {
  const reached = Math.min(count, Math.ceil(((steps.at(-1)?.time ?? 0) / seconds) * count));
  return Array.from({ length: reached }, (_, column) =>
    steps.findLast(({ time }) => time <= ((column + 1) / count) * seconds),
  );
}

/** Draws bar charts two rows high, each scaled to its own peak. */
function barsOver(columns: Columns) {
  return (
    title: string,
    present: string,
    color: 'cyan' | 'magenta' | 'yellow',
    read: (step: DemoStep) => number | undefined,
  ) => {
    const values = columns.map((step) => (step && read(step)) ?? 0);
    const peak = Math.max(Number.MIN_VALUE, ...values);
    const row = (floor: number) => values.map((value) => BLOCKS[clamp(Math.ceil((14 * value) / peak) - floor, 0, 8)]);
    return [
      styleText('bold', label(title)) + styleText(color, row(8).join('')),
      label(`  ${present}`) + styleText(color, row(0).join('')),
    ];
  };
}

function bandChart(
  { utilization, zone, region, serversPerPod }: PolicyStatus,
  columns: Columns,
  height: number,
): string[] {
  const rowOf = (value: number) => clamp(Math.floor((1 - value) * height), 0, height - 1);
  const cell = (row: number, status: PolicyStatus = {}) => {
    if (status.utilization === undefined || !status.region || !status.zone) return ' ';
    if (row === rowOf(status.utilization)) return styleText(ZONE_COLORS[status.zone], '●');
    return row >= rowOf(status.region.q) && row <= rowOf(status.region.p) ? styleText('dim', '░') : ' ';
  };
  const figures = [
    `${share(utilization)} ${zone ?? ''}`,
    `Q ${share(region?.q)}`,
    `V ${share(region?.v)}`,
    `P ${share(region?.p)}`,
    serversPerPod ? `${formatFigure(serversPerPod)} at once a pod` : '',
  ];
  return Array.from({ length: height }, (_, row) => {
    const text = row === 0 ? 'Utilization' : `  ${figures[row - 1] ?? ''}`;
    const axis = row === 0 ? '1┤' : row === height - 1 ? '0┤' : ' │';
    const margin = text.padEnd(LABEL_WIDTH - axis.length);
    const cells = columns.map((step) => cell(row, step?.status)).join('');
    return (row === 0 ? styleText('bold', margin) : margin) + axis + cells;
  });
}
