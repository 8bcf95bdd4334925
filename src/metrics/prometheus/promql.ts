import type { Matcher } from '../../policy/metrics.ts';
import { is } from '../../policy/presets/preset.ts';
import type { PrometheusServer } from './config.ts';

const PLAIN_NAME = /^[a-zA-Z_][a-zA-Z0-9_]*$/;
const OPPOSITE = { '=': '!=', '!=': '=', '=~': '!~', '!~': '=~' } as const;

/** Labels that tell apart copies of one series: from two jobs, or from the two servers of a pair. */
const COPY_LABELS = ['job', 'instance', 'replica', 'prometheus', 'prometheus_replica', '__replica__'];

/** The Prometheus Operator's other labels for a target. They may also be a page's own, so they take more care. */
export const TARGET_LABELS = ['service', 'endpoint', 'container'];

export function copyLabels(server: PrometheusServer): string[] {
  return [...new Set([...COPY_LABELS, ...server.replicaLabels])];
}

/** What every series of this cluster has, where a server holds several. */
export const fixedOf = ({ matchLabels }: PrometheusServer) =>
  Object.entries(matchLabels).map(([label, value]) => is(label, value));

/** What Prometheus renames a scraped label to when the target has one of the same name. */
export const exported = (label: string) => `exported_${label}`;

/** Every escape that JSON writes is also one of PromQL's. */
export const quote = (text: string) => JSON.stringify(text.toWellFormed());

const labelText = (label: string) => (PLAIN_NAME.test(label) ? label : quote(label));

export const literal = (text: string) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

export const negate = (matcher: Matcher): Matcher => ({ ...matcher, op: OPPOSITE[matcher.op] });

export function selectorOf(matchers: readonly Matcher[]): string {
  return `{${matchers.map(({ label, op, value }) => `${labelText(label)}${op}${quote(value)}`).join(',')}}`;
}

/** The name goes in as a string, so that it can never be read as a keyword or a number. */
export function selector(name: string, matchers: readonly Matcher[]): string {
  return selectorOf([{ label: '__name__', op: '=', value: name }, ...matchers]);
}

export const labelList = (labels: readonly string[]) => [...new Set(labels)].map(labelText).join(',');

export function aggregate(
  operator: 'sum' | 'min' | 'max' | 'count',
  by: readonly string[],
  expression: string,
): string {
  return `${operator} by (${labelList(by)}) (${expression})`;
}

/** Of series with the same labels, the first expression's is kept. */
export const union = (expressions: readonly string[]) => expressions.join(' or ');

/** Gives a label to the series, or to those of them whose `where.label` matches a pattern. */
export function tag(expression: string, label: string, value: string, where = { label: '', value: '' }): string {
  return `label_replace(${expression}, ${[label, value, where.label, where.value].map(quote).join(', ')})`;
}

export const NAME_LABEL = 'kneescaler_name';

/** `or` overlooks metric names, so two metrics with the same labels would hide each other. */
export const named = (series: string, name: string) => tag(series, NAME_LABEL, name);
