import { Cells } from './cells.ts';
import { type Column, type CsvOptions, quote, type Role, wordsOf } from './column.ts';
import { type Bytes, decodeText } from './decode.ts';
import { columnsFor, countColumn, findHeader, type Header } from './header.ts';
import { readRows, type TakeRow } from './rows.ts';

const MOST_ROWS = 2_000_000;

export interface CsvTable<Wanted extends Role> {
  delimiter: string;
  columns: Record<Wanted, Column>;
  /** Perhaps the requests so far, which are the weights of a running mean of latency. */
  count?: Column;
}

/** Reads the cells of the wanted columns as text, and leaves out titles, blank rows and totals. */
export async function readTable<Wanted extends Role>(
  bytes: Bytes,
  roles: Wanted[],
  options: CsvOptions,
): Promise<CsvTable<Wanted>> {
  const text = decodeText(bytes);
  try {
    const head: string = (await text.next()).value;
    const header = findHeader(head, options);
    const eachRow = (take: TakeRow) => readRows(head, text, header, checked(header, take));
    const long = longLayout(header.names);
    const { names, rows } = long ? await pivot(eachRow, long) : { names: header.names, rows: eachRow };
    return { delimiter: header.delimiter, ...(await collect(names, rows, roles, options)) };
  } finally {
    await text.return(undefined);
  }
}

type EachRow = (take: TakeRow) => Promise<void> | void;

/** Passes on the rows that are neither blank nor comments, and refuses too many rows or cells. */
function checked({ names, delimiter }: Header, take: TakeRow): TakeRow {
  let count = 0;
  return (cells, line) => {
    if (cells.length === 1 || cells[0]?.startsWith('#')) return;
    if (++count > MOST_ROWS) throw new Error(`It has more than the limit of ${MOST_ROWS} rows. Export a wider step.`);
    if (cells.length > names.length && cells.slice(names.length).join('').trim() !== '') {
      const cure = `Quote any cell that holds ${quote(delimiter)}.`;
      throw new Error(`Line ${line} has ${cells.length} cells under ${names.length} names. ${cure}`);
    }
    take(cells, line);
  };
}

async function collect<Wanted extends Role>(names: string[], eachRow: EachRow, roles: Wanted[], options: CsvOptions) {
  const lines: number[] = [];
  const picks = roles.map((role) => {
    const [first = 0, second] = columnsFor(role, names, options);
    const column: Column = { name: names[first] ?? '', cells: new Cells(), lines };
    const cellOf = (row: string[]) =>
      second === undefined ? (row[first] ?? '') : `${row[first]} ${row[second] ?? ''}`;
    return { role, column, cellOf };
  });
  const time = roles.indexOf('time' as Wanted);
  const countAt = roles.includes('latency' as Wanted) ? countColumn(names, options) : undefined;
  const count = countAt === undefined ? undefined : { name: names[countAt] ?? '', cells: new Cells(), lines };
  const untimed: number[] = [];
  const route = names.map(wordsOf).indexOf('name');
  let timed = 0;
  let isAggregated = false;
  await eachRow((row, line) => {
    const cells = picks.map(({ cellOf }) => cellOf(row).trim());
    // A lone cell is a footer, or a time with nothing measured: neither is needed to find the gaps.
    if (cells.findIndex(Boolean) === cells.findLastIndex(Boolean)) return;
    if (/\d/.test(cells[time] ?? '')) {
      // Locust writes a row for each route, and then one for them all. Once one of those is seen, only they count.
      timed++;
      if (route < 0 || wordsOf(row[route] ?? '') !== 'aggregated') {
        if (isAggregated) return;
      } else if (!isAggregated) {
        isAggregated = true;
        lines.length = 0;
        for (const column of [count, ...picks.map((pick) => pick.column)]) if (column) column.cells = new Cells();
      }
      lines.push(line);
      count?.cells.push(row[countAt ?? 0]?.trim() ?? '');
      for (let index = 0; index < picks.length; index++) picks[index]?.column.cells.push(cells[index] ?? '');
    } else if (/\d/.test(cells.join(''))) untimed.push(line);
  });
  const leftOut = `Rows with no time were left out: ${untimed.length}, first on line ${untimed[0]}.`;
  if (untimed.length > 0) options.onNote?.(leftOut);
  if (timed > lines.length) options.onNote?.(`Only the ${lines.length} rows named Aggregated were read, of ${timed}.`);
  const columns = Object.fromEntries(picks.map(({ role, column }) => [role, column])) as Record<Wanted, Column>;
  return { columns, count };
}

/** Grafana's "series as rows": the columns of a series' name, its time and its value. */
function longLayout(names: string[]): number[] | undefined {
  const words = names.map(wordsOf);
  const layout = [/^(series|metric|name)$/, /^time(stamp)?$/, /^value$/].map((p) => words.findIndex((w) => p.test(w)));
  return layout.includes(-1) ? undefined : layout;
}

async function pivot(eachRow: EachRow, layout: number[]): Promise<{ names: string[]; rows: EachRow }> {
  const series = new Map<string, number>();
  const byTime = new Map<string, { cells: string[]; line: number }>();
  await eachRow((row, line) => {
    const [name = '', time = '', value = ''] = layout.map((column) => row[column]?.trim());
    if (!series.has(name)) series.set(name, series.size + 1);
    const column = series.get(name) ?? 0;
    const joined = byTime.get(time) ?? { cells: [time], line };
    if ((joined.cells[column] ?? value) !== value) {
      throw new Error(`Line ${line} gives ${quote(name)} a second value at ${quote(time)}. Export the times in UTC.`);
    }
    joined.cells[column] = value;
    byTime.set(time, joined);
  });
  const rows: EachRow = (take) => {
    for (const { cells, line } of byTime.values()) take(cells, line);
  };
  return { names: ['time', ...series.keys()], rows };
}
