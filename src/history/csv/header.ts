import { type Options, parse } from 'csv-parse/sync';
import Papa from 'papaparse';
import { type CsvOptions, quote, type Role, wordsOf } from './column.ts';
import { isNamedTotal } from './cumulative.ts';

/** The comma loses a tie, as it may be a decimal mark. */
const DELIMITERS = ['\t', ';', '|', ','];
const ROWS_SEARCHED = 100;
/** Archives and workbooks have a control character in their first bytes. */
const CONTROL = /(?!\s)\p{Cc}(?<=\p{ASCII})/u;
const NOT_TEXT =
  'It is not plain text. If it is a spreadsheet or zip file, or compressed, save or unpack it as UTF-8 first.';
const UNRELATED = /\b(errors?|fail\w*|5xx|4xx|cpu|mem\w*|zone|flight|per (pod|replica|instance))\b/;
export const PERCENTILE = /\b(p\d{2,3}|\d+th|quantile|percentile|median|max|min (latency|response))\b/;

/** In order: a name takes the first role that it matches. */
const ROLE_NAMES: [Role, RegExp][] = [
  ['throughput', /^(?!.*\w sum\b).*\b(rate|irate)\b.*\bcount\b/],
  ['throughput', /^(?!.*\w sum\b).*\b(latency|duration) (milli)?seconds count$/],
  ['latency', /\b(latency|duration|resp(onse)? (time|seconds|ms)|rt)\b/],
  ['replicas', /(?<!per )\b(replicas?|pods?|instances?)\b/],
  ['throughput', /\b(throughput|[rqt]ps|rpm|reqs?|requests?|rate|traffic|load|ops|arrivals)\b/],
  ['time', /\b(time|timestamp|datetime|date|epoch|elapsed)\b|^(ts|t|seconds?|minutes?|hours?)$/],
];

/** The parser's options for CSV as spreadsheets and people really write it. */
export function lenient(head: string, delimiters: string[]): Options {
  const isPadded = (delimiter: string) => head.includes(`${delimiter} "`) || head.includes(`" ${delimiter}`);
  return {
    delimiter: delimiters,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    skip_empty_lines: true,
    // Only padding round quotes needs the parser's trimming, which is slow and would swallow tabs.
    trim: !delimiters.includes('\t') && delimiters.some(isPadded),
  };
}

export interface Header {
  delimiter: string;
  names: string[];
  /** Where the header ends, in bytes of UTF-8. */
  end: number;
}

function roleOf(name: string): Role | undefined {
  const words = wordsOf(name.slice(0, 500));
  return UNRELATED.test(words) ? undefined : ROLE_NAMES.find(([, pattern]) => pattern.test(words))?.[0];
}

/** Finds the row of names among any titles, and the delimiter that it shares with the data. */
export function findHeader(head: string, options: CsvOptions): Header {
  if (CONTROL.test(head.slice(0, 32))) throw new Error(NOT_TEXT);
  // Titles and footers would mislead the guess, so it is shown only the names and a row of data.
  const [names, ...below] = rowsFromHeader(head, DELIMITERS, options);
  const sample = [names, below.find(isData)].map((row) => row?.text).join('\n');
  const declared = /^"?sep=([^"\r\n])/i.exec(head)?.[1];
  const { delimiter } = Papa.parse(sample, { delimiter: declared, delimitersToGuess: DELIMITERS }).meta;
  const [row, next] = rowsFromHeader(head, [delimiter], options);
  if (row) return { delimiter, ...withUnits(row, next) };
  if (head.trim() === '') throw new Error('It is empty.');
  throw new Error(
    `None of its first ${ROWS_SEARCHED} rows names the columns. Add a header such as: time,throughput,latency_ms,replicas`,
  );
}

type Row = Omit<Header, 'delimiter'> & { text: string };

const isData = ({ names }: Row) => names.length > 1 && names.some((cell) => /^\d/.test(cell));

/** The first rows, from the one that names the most of what we look for. There are none if no row names any of it. */
function rowsFromHeader(head: string, delimiters: string[], options: CsvOptions): Row[] {
  const chosen = [options.timeColumn, options.throughputColumn, options.latencyColumn, options.replicasColumn];
  const rows = firstRows(head, delimiters);
  const scores = rows.map((row, index) => likeness(row, rows[index + 1], chosen));
  return scores.some(Boolean) ? rows.slice(scores.indexOf(Math.max(...scores))) : [];
}

/** How much a row looks like the header: the roles that it names, and a little more if data follows it. */
function likeness({ names }: Row, next: Row | undefined, chosen: (string | undefined)[]): number {
  if (names.length < 2 || names.some((name) => /^\d[\d\s:./-]*$/.test(name))) return 0;
  const roles = new Set(names.map((name) => (chosen.includes(name) ? name : roleOf(name))).filter(Boolean));
  return roles.size > 0 && next?.names.some((cell) => /^\d/.test(cell)) ? roles.size + 0.5 : roles.size;
}

/** A row with no digits under the names holds their units. */
function withUnits(row: Row, next: Row | undefined): Omit<Row, 'text'> {
  if (!next || next.names.length < 2) return row;
  if (/\d/.test(next.names.join()) || next.names.join() === row.names.join()) return row;
  return { names: row.names.map((name, column) => `${name} ${next.names[column] ?? ''}`.trim()), end: next.end };
}

function firstRows(head: string, delimiters: string[]): Row[] {
  const rows: Row[] = [];
  const source = Buffer.from(head);
  let start = 0;
  parse(source, {
    ...lenient(head, delimiters),
    to: ROWS_SEARCHED,
    skip_records_with_error: true,
    on_record: (record: string[], { bytes: end }) => {
      const names = record.map((cell) => cell.trim());
      const text = source.toString('utf8', start, end).replace(/[\r\n]/g, '');
      if (names.some(Boolean)) rows.push({ names, text, end });
      start = end;
      return record;
    },
  });
  return rows;
}

/** The column that may count the requests so far, beside the one that gives the throughput. */
export function countColumn(names: string[], options: CsvOptions): number | undefined {
  const [throughput] = columnsFor('throughput', names, options);
  const isCount = (name: string) => isNamedTotal(name) || /\b(total|count)\b/.test(wordsOf(name));
  const found = names.findIndex(
    (name, index) => index !== throughput && roleOf(name) === 'throughput' && isCount(name),
  );
  return found < 0 ? undefined : found;
}

/** The columns that play a role: one, or for time perhaps a date and a time of day. */
export function columnsFor(role: Role, names: string[], options: CsvOptions): number[] {
  const chosen = options[`${role}Column`];
  const where = (test: (name: string) => boolean) => names.flatMap((name, index) => (test(name) ? [index] : []));
  const list = (columns: number[]) => columns.map((index) => quote(names[index] ?? '')).join(', ');
  const found = where((name) => (chosen === undefined ? roleOf(name) === role : name === chosen.trim()));
  if (found.length === 0) {
    const missing = chosen === undefined ? `No column looks like ${role}` : `No column is named ${quote(chosen)}`;
    throw new Error(`${missing}. Name one with --${role}-column: ${list(where(Boolean).slice(0, 20))}.`);
  }
  const named = (pattern: RegExp) => found.filter((index) => pattern.test(wordsOf(names[index] ?? '')));
  const dateAndTime = [...named(/^date\b(?! time)/), ...named(/^time\b(?! stamp)/)];
  if (role === 'time' && found.length === 2 && named(/^date\b/).length === 1 && dateAndTime.length === 2) {
    return dateAndTime;
  }
  const percentiles = named(PERCENTILE);
  const means = found.filter((index) => !percentiles.includes(index));
  const ownFigures = means.filter((index) => !isNamedTotal(names[index] ?? ''));
  const settled = [found, named(new RegExp(`^${role}$`)), means, ownFigures].find((columns) => columns.length === 1);
  if (settled) return settled;
  throw new Error(`Several columns could be ${role}: ${list(found.slice(0, 20))}. Choose one with --${role}-column.`);
}
