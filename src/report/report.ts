import type { Finding } from '../control/decision.ts';
import { formatSeconds, formatUtilization } from '../control/wording.ts';
import type { Region, RegionMethod } from '../queueing/region.ts';
import type { CurveChart } from './charts/curve.ts';
import type { TimelineChart } from './charts/timeline.ts';
import { type Table, textTable } from './table.ts';
import { printable, wrap } from './text.ts';

export interface Section {
  title: string;
  sentences?: string[];
  /** Lines of our own making that only a terminal shows. */
  drawing?: string;
  table?: Table;
  /** Only a page shows these. */
  curve?: CurveChart;
  timeline?: TimelineChart;
}

/** What a command has to say, in a form that both the terminal and the page can show. */
export interface Report {
  title: string;
  /** The answer, in a sentence or two. */
  summary: string[];
  sections: Section[];
}

export function textReport({ title, summary, sections }: Report): string {
  const shown = sections.filter(({ timeline, table, sentences }) => !timeline || table || sentences);
  const paragraphs = shown.map(({ title, sentences = [], drawing, table }) => {
    const body = [sentences.map((each) => wrap(each, '  ')).join('\n'), drawing, table && textTable(table, '  ')];
    return `${printable(title)}\n${body.filter(Boolean).join('\n\n')}`;
  });
  return [[printable(title), ...summary.map((each) => wrap(each, '  '))].join('\n'), ...paragraphs].join('\n\n');
}

export const describeFinding = ({ reason, message }: Finding<string>) => `${reason}: ${message}`;

/** No section where there is nothing to say. */
export const listSection = (title: string, sentences: string[]): Section[] =>
  sentences.length > 0 ? [{ title, sentences }] : [];

export const warningsSection = (warnings: Finding<string>[] = []) =>
  listSection('The controller warned', warnings.map(describeFinding));

/** Power has no slopes, and so no unit. */
export function describeRegion({ p, v, q }: Region, method?: RegionMethod, timeUnit?: number): string {
  const points = `P ${formatUtilization(p)}, V ${formatUtilization(v)}, Q ${formatUtilization(q)}`;
  const unit = timeUnit && method !== 'Power' ? `, in units of ${formatSeconds(timeUnit)}` : '';
  return method ? `${points} (${method}${unit})` : points;
}
