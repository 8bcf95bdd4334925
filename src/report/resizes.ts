// The record of resizes, as `explain` lists it and as its chart shows it.

import { formatUtilization } from '../control/wording.ts';
import type { Effect, Resize } from '../policy/resizes.ts';
import type { HistoryPoint } from '../policy/status.ts';
import { formatFigure, formatLatency, NO_FIGURE } from './figures.ts';
import type { Charts } from './page.ts';
import type { Section } from './report.ts';
import { shown } from './rows.ts';

/** Older resizes would squeeze the latest figures into a corner of the chart. */
const CHARTED_SECONDS = 86_400;

const EFFECTS: Record<Effect, string> = {
  Pending: 'too soon to tell',
  Helped: 'helped',
  AddedRoom: 'only added room',
  NoHelp: 'did not help',
  Harmless: 'did no harm',
  Hurt: 'went above Q',
  LoadMoved: 'the load moved',
  Overtaken: 'resized again',
  NotReady: 'pods not ready',
  Unknown: 'no data',
};

const NAMES = { Wish: 'wish ', Minimum: 'minimum ' };

export function resizesSection(resizes: Resize[], ofJobs: boolean, ago: (time: string) => string): Section[] {
  if (resizes.length === 0) return [];
  const isOfWishes = resizes.every(({ of }) => of === 'Wish');
  const rows = resizes.map(({ time, of, from, to, reason, rate, utilization, latency, after, effect }) => [
    ago(time),
    `${of && !isOfWishes ? NAMES[of] : ''}${from} → ${to}`,
    reason,
    formatFigure(rate),
    shown(utilization, formatUtilization) ?? NO_FIGURE,
    formatLatency(latency),
    formatLatency(after),
    effect ? EFFECTS[effect] : NO_FIGURE,
  ]);
  const header = [
    'When',
    'Replicas',
    'Reason',
    ofJobs ? 'Jobs/s' : 'Req/s',
    'Utilization',
    'Latency',
    'After',
    'Result',
  ];
  if (!isOfWishes) return [{ title: 'Resizes', table: { header, rows } }];
  // A wish moves no pod, so nothing comes of it.
  const table = { header: header.slice(0, -2), rows: rows.map((cells) => cells.slice(0, -2)) };
  const sentences = ['Each reason and figure is of the pods that ran, and not of the wish before.'];
  return [{ title: 'Changes of its wish', sentences, table }];
}

type Point = Partial<HistoryPoint> & Pick<HistoryPoint, 'time'>;

/** The history in status, with the last day's resizes marked. A resize at a time that it lacks adds a point. */
export function timelineOf(
  name: string,
  history: HistoryPoint[],
  resizes: Resize[],
  present: Point,
): Charts['timeline'] {
  const secondsOf = ({ time }: Point) => Date.parse(time) / 1000;
  const start = Math.min(secondsOf(present) - CHARTED_SECONDS, ...history.map(secondsOf));
  const marked = resizes.filter((resize) => secondsOf(resize) >= start);
  const written = history.map((point): Point => ({ ...point, size: point.size ?? point.replicas }));
  const fromResizes = marked.map(({ time, of, to, rate, latency, utilization }): Point => {
    return { time, size: of ? undefined : to, throughput: rate, responseSeconds: latency, utilization };
  });
  const isNew = ({ time }: Point) => !history.some((point) => point.time === time);
  const points = [...written, ...[...fromResizes, present].filter(isNew)].sort((a, b) => secondsOf(a) - secondsOf(b));
  if (written.length + marked.length === 0) return undefined;
  // A line that begins with a resize shows where that came from.
  const [first] = marked;
  if (first && !first.of && first.time === points[0]?.time) points.unshift({ ...points[0], size: first.from });

  const each = (key: Exclude<keyof Point, 'time'>) => points.map((point) => point[key]);
  /** Carries the last known value forward. */
  const standing = (key: 'size' | 'p' | 'q') =>
    points.map((_, at) => points.slice(0, at + 1).findLast((point) => point[key] !== undefined)?.[key]);
  return {
    seconds: points.map(secondsOf),
    dated: true,
    load: each('throughput'),
    band: { p: standing('p'), q: standing('q') },
    courses: [{ name, replicas: standing('size'), latency: each('responseSeconds'), utilization: each('utilization') }],
    marks: marked.map((resize) => ({
      seconds: secondsOf(resize),
      value: resize.to,
      name: resize.of ? `New ${resize.of.toLowerCase()}` : 'Resize',
    })),
  };
}
