import type { Labels } from '../selection.ts';
import type { TimeSeries } from './answer.ts';
import { PART_LABEL, type Part } from './counter-query.ts';
import { exported } from './promql.ts';

/** One series of an answer to the counter query. */
export interface Row {
  part: Part;
  labels: Labels;
  /** With the page's own labels in place of the target's, as a policy's matchers mean them. */
  pageLabels: Labels;
  value: number;
}

/**
 * One owner's rows, as they are kept until the next answer. Text takes a fraction of the memory of objects, gives the
 * garbage collector nothing to trace, and shows at a glance whether the owner has been scraped again.
 */
export interface PackedRows {
  /** The owner has the latency family, and was not merely scraped. */
  hasSeries: boolean;
  text: string;
}

type LabelList = [name: string, value: string | undefined][];
/** The labels that all rows have stand once. JSON writes a value that is not finite as null. */
type Packing = [common: LabelList, rows: [part: Part, value: number | null, own: LabelList][]];

export const partOf = ({ labels }: TimeSeries) => labels[PART_LABEL] as Part;
export const sampleOf = ({ points }: TimeSeries) => points[0]?.[1] ?? Number.NaN;

export function pack(all: readonly TimeSeries[]): PackedRows {
  const common = Object.entries(all[0]?.labels ?? {}).filter(
    ([name, value]) => name !== PART_LABEL && all.every(({ labels }) => labels[name] === value),
  );
  const said = new Set([PART_LABEL, ...common.map(([name]) => name)]);
  function ownLabels({ labels }: TimeSeries): LabelList {
    const own: LabelList = [];
    for (const name in labels) if (!said.has(name)) own.push([name, labels[name]]);
    return own;
  }
  const packing: Packing = [common, all.map((series) => [partOf(series), sampleOf(series), ownLabels(series)])];
  return { hasSeries: all.some((series) => partOf(series) === 'time'), text: JSON.stringify(packing) };
}

export const NO_ROWS = pack([]);

export function unpack({ text }: PackedRows): Row[] {
  const [common, rows]: Packing = JSON.parse(text);
  const commonLabels = Object.fromEntries(common);
  return rows.map(([part, value, own]) => {
    const labels = own.length > 0 ? { ...commonLabels, ...Object.fromEntries(own) } : commonLabels;
    return { part, labels, pageLabels: asOnPage(labels), value: value ?? Number.NaN };
  });
}

export function asOnPage(labels: Labels): Labels {
  const prefix = exported('');
  const renamed = Object.keys(labels).filter((label) => label.startsWith(prefix));
  if (renamed.length === 0) return labels;
  return { ...labels, ...Object.fromEntries(renamed.map((label) => [label.slice(prefix.length), labels[label]])) };
}
