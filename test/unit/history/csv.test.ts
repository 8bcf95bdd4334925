import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { bytesOf } from '../../../src/cli/input/files.ts';
import { decodeText } from '../../../src/history/csv/decode.ts';
import { readHistory, readLoad } from '../../../src/history/csv/read.ts';
import { traceOf } from '../../../src/history/trace.ts';
import { START } from '../../support/histories.ts';
import { holds } from '../../support/properties.ts';

const HEADER = 'time,throughput,latency_seconds,replicas';
const TIMES = ['2025-03-13T00:00:00Z', '2025-03-13T12:00:00Z', '2025-03-14T00:00:00Z'];
const VALUES = ['1200,0.012,4', '950.5,0.0125,4', '2500,1.5,12'];
const EXPECTED = {
  seconds: [START, START + 43_200, START + 86_400],
  throughput: [1200, 950.5, 2500],
  latency: [0.012, 0.0125, 1.5],
  replicas: [4, 4, 12],
};

const csv = ({ header = HEADER, times = TIMES, values = VALUES, delimiter = ',' } = {}) =>
  `${header}\n${times.map((time, row) => `${time}${delimiter}${values[row]}\n`).join('')}`;
const CLEAN = csv();
const [, ...ROWS] = CLEAN.trim().split('\n');
const semicolons = (values: string[]) => csv({ header: HEADER.replaceAll(',', ';'), delimiter: ';', values });
const withValues = (...values: string[]) => csv({ values });

async function read(content: string | Uint8Array, options = {}) {
  const history = await readHistory([Buffer.from(content)], options);
  return Object.fromEntries(Object.keys(EXPECTED).map((key) => [key, [...history[key]]]));
}

describe('reads the same history from', () => {
  const grafana = csv({
    header: '"Time","Requests","Latency","Pods"',
    values: ['1.2K req/s,12 ms,4', '950.5 req/s,12500 µs,4', '2.50 K req/s,1.50 s,12'],
  });
  const names = ['throughput', 'latency_seconds', 'replicas'];
  const long = names.flatMap((name, at) => TIMES.map((time, row) => `"${name}";${time};${VALUES[row].split(',')[at]}`));

  test.each(
    Object.entries({
      'a clean file': CLEAN,
      'a byte-order mark': `\ufeff${CLEAN}`,
      'UTF-16': Buffer.from(`\ufeff${grafana}`, 'utf16le'),
      'big-endian UTF-16 with no mark': Buffer.from(CLEAN, 'utf16le').swap16(),
      'UTF-16 with no mark, and quotes': Buffer.from(grafana, 'utf16le'),
      'Windows-1252': Buffer.from(grafana, 'latin1'),
      'CRLF and no last newline': CLEAN.trim().replaceAll('\n', '\r\n'),
      'CR alone': CLEAN.replaceAll('\n', '\r'),
      'a sep= line': `sep=|\r\n${CLEAN.replaceAll(',', '|')}`,
      tabs: CLEAN.replaceAll(',', '\t'),
      'tabs and an empty column': csv({ header: HEADER.replace(',', ',note,'), delimiter: ',,' }).replaceAll(',', '\t'),
      'padding and quotes': CLEAN.replace(/[^,\n]+/g, ' "$&" '),
      'semicolons with decimal commas': semicolons(['1.200;0,012;4', '950,5;0,0125;4', '2 500;1,500;12']),
      'semicolons between a title and a comment': `Web, by hour\n${semicolons(['1200;0,012;4', '950,5;0,0125;4', '2500;1,5;12']).replace('\n', '\n# UTC\n')}`,
      'quoted thousands': withValues('"1,200",0.012,4', '950.5,1.25E-2,4.0', '"2,500.00",1.500,12'),
      'titles and blank rows': `Latency and throughput over time, by pod\nExported,2025-03-15\n,,,\n\n${CLEAN.replaceAll('\n', '\n\n')}`,
      'a total, a footer and a repeated header': `${HEADER}\n${ROWS[0]}\n${HEADER}\n${ROWS[1]}\n${ROWS[2]}\nTotal,4650,,20\n3 rows\n`,
      'units in cells': grafana,
      'units in names': csv({
        header: 'Timestamp,Requests/min,Response time (ms),Instances',
        values: ['72000,12,4', '57030,12.5,4', '150000,1500,12'],
      }),
      'a row of units': csv({
        header: 'time,requests,latency,pods\n,req/s,ms,',
        values: ['1200,12,4', '950.5,12.5,4', '2500,1500,12'],
      }),
      'queries as names': csv({
        header:
          'Time,sum(rate(x_duration_seconds_count[5m])),rate(x_duration_seconds_sum[5m]) / rate(x_duration_seconds_count[5m]),kube_deployment_status_replicas',
      }),
      'other columns': csv({
        header: `${HEADER},p99 latency,error rate,note`,
        values: VALUES.map((row) => `${row},9,0,"a, ""b""\nc"`),
      }),
      'rows out of order and repeated': [HEADER, ROWS[2], ROWS[0], ROWS[1], ROWS[0]].join('\n'),
      'rows with nothing measured': `${CLEAN}2025-03-13T01:00:00Z,,,\n2025-03-13T02:00:00Z,null,NaN,No data\n`,
      'series as rows': `sep=;\nSeries;Time;Value\n${long.join('\n')}`,
      'date and time apart': csv({ header: `Date,${HEADER}`, times: TIMES.map((time) => time.replace('T', ',')) }),
    }),
  )('%s', async (_, content) => {
    expect(await read(content)).toEqual(EXPECTED);
  });

  test.each([
    ...[1, 1e3, 1e6, 1e9].map((perSecond) => EXPECTED.seconds.map((time) => `${time * perSecond}`)),
    ['45729', '45729.5', '45730'],
    ['2025-03-13', '2025-03-13 12:00', '2025/03/14 00:00:00.000'],
    ['2025-03-13T01:00:00+01:00', '2025-03-13 07:00:00 -0500 EST', '2025-03-14 05:30:00 GMT+0530'],
    ['3/13/2025 12:00 AM', '3/13/25 12:00:00 PM', '3/14/2025 0:00'],
    ['13/03/2025 00:00', '13.03.2025 13:00 CET', '14-03-2025 00:00'],
    ['"Mar 13, 2025 @ 00:00:00.000"', '"Thu, 13 Mar 2025 12:00:00 GMT"', '14/Mar/2025:00:00:00 +0000'],
    ['2025-03-12 19:00 -05:00', '3/13/2025 4:00 a.m. PST', 'Fri Mar 14 2025 01:00:00 GMT+0100 (Central European Time)'],
    ['20250313000000', '20250313T120000Z', '20250314000000'],
  ])('times such as %s, %s, %s', async (...times) => {
    expect(await read(csv({ times }))).toEqual(EXPECTED);
  });

  test('pieces of any size', async () => {
    const bytes = [...Buffer.from(`\ufeff${grafana}`, 'utf16le')].map((byte) => Uint8Array.of(byte));
    expect([...(await readHistory(bytes)).latency]).toEqual(EXPECTED.latency);
  });
});

describe('names an ambiguity, and takes an answer', () => {
  const milliseconds = csv({
    header: 'time,throughput,latency,replicas',
    values: ['1200,12,4', '950.5,12.5,4', '2500,1500,12'],
  });
  test.each([
    [milliseconds, /Line 2, column "latency": "12" has no unit/, { latencyUnit: 'ms' }, { latency: EXPECTED.latency }],
    [
      CLEAN.replace('throughput', 'requests'),
      /a rate or a count/,
      { throughputPer: 'row' },
      { throughput: [1200, 950.5, 2500].map((n) => expect.closeTo(n / 43_200, 12)) },
    ],
    [
      semicolons(['1.200;1;4', '950;1;4', '2.500;1;4']),
      /Line 2.*"1.200".*--decimal/,
      { decimal: 'comma' },
      { throughput: [1200, 950, 2500] },
    ],
    [
      withValues('"1,200",1,4', '950,1,4', '7,1,4'),
      /"1,200".*--decimal/,
      { decimal: 'point' },
      { throughput: [1200, 950, 7] },
    ],
    [
      csv({ times: ['03/04/2025 00:00', '03/04/2025 00:01'] }),
      /Line 2.*--date-order/,
      { dateOrder: 'mdy' },
      { seconds: [0, 60].map((s) => Date.UTC(2025, 2, 4) / 1000 + s) },
    ],
    [
      csv({ header: 'time,web rps,latency_s,pods,api rps' }),
      /"web rps", "api rps".*--throughput-column/,
      { throughputColumn: 'web rps' },
      EXPECTED,
    ],
    [
      CLEAN.replace('replicas', 'n'),
      /No column looks like replicas.*--replicas-column/,
      { replicasColumn: 'n' },
      EXPECTED,
    ],
  ])('case %#', async (content, ambiguity, answer, expected) => {
    await expect(read(content)).rejects.toThrow(ambiguity);
    expect(await read(content, answer)).toMatchObject(expected);
  });
});

test.each([
  [/is empty/, ''],
  [/names the columns/, ROWS.join('\n')],
  [/Only 0 of its rows/, HEADER],
  [/No row has a value for replicas/, withValues('1,1,', '1,1,', '1,1,')],
  [/No column looks like throughput/, CLEAN.replace('throughput', 'rps per pod')],
  [/spreadsheet or zip/, 'PK\x03\x04\x14\0...'],
  [/compressed/, gzipSync(CLEAN)],
  [/Line 3, column "throughput": "many" is not a value/, withValues(VALUES[0], 'many,1,1', VALUES[2])],
  [/"12 MB" is not a value/, withValues('1,12 MB,1', ...VALUES)],
  [/"-3" is negative/, withValues('1,1,-3', ...VALUES)],
  [/"1e400" is too large/, withValues('1e400,1,1', ...VALUES)],
  [/"1,5" does not have the decimal point/, withValues('1.5,1,1', '"1,5",1,1', VALUES[2])],
  [/Line 2 has 5 cells under 4 names/, withValues('1200,0,012,4', ...VALUES)],
  [/"12" has no unit/, csv({ header: 'time,throughput,latency,replicas', values: ['1,12,1', '1,9 ms,1', '1,8 ms,1'] })],
  [/"2025-02-30 00:00" is not a time/, csv({ times: [TIMES[0], '2025-02-30 00:00'] })],
  [/"2025-03-13 10:00 IST" is not a time/, csv({ times: [TIMES[0], '2025-03-13 10:00 IST'] })],
  [/Line 3.* is also the time of line 2.*UTC/, csv({ times: [TIMES[0], TIMES[0]] })],
  [/not in the unit of the other times/, csv({ times: [`${START}`, `${START + 1}`, `${START}000`] })],
  [/not valid CSV/, `${CLEAN}"open`],
])('refuses a file with %s', async (cause, content) => {
  await expect(read(content)).rejects.toThrow(cause);
});

test('says what it assumed or left out', async () => {
  const notes: string[] = [];
  await read(`${CLEAN.replace('latency_seconds', 'p95 latency')}Mean,1,1,1\n`, { onNote: (note) => notes.push(note) });
  expect(notes).toEqual(
    [/no time.*line 5/, /not look like a mean/, /read as seconds/].map((words) => expect.stringMatching(words)),
  );
});

test('leaves gaps out of the time covered, and holds the rate through them in a trace', async () => {
  const load = await readLoad([Buffer.from('seconds,requests_per_second\n0,1\n10,2\n20,\n30,NaN\n40,3\n50,4\n60,5\n')]);
  expect(load).toMatchObject({ dated: false, stepSeconds: 10, gaps: 1, gapSeconds: 20 });
  expect([...load.spans]).toEqual([10, 10, 10, 10, 10]);
  expect(traceOf(load)).toEqual({ bucketSeconds: 10, rates: [1, 2, 2, 2, 3, 4, 5] });
});

test('takes a coarser part of an export as data, and lets times of day run past midnight', async () => {
  const times = ['23:00', '23:20', '23:40', '00:00', '00:01', '00:02', '00:03', '00:04'];
  const load = await readLoad([Buffer.from(`time,rps\n${times.map((time) => `${time},1`).join('\n')}`)]);
  expect([load.gaps, ...load.spans]).toEqual([0, 1200, 1200, 1200, 60, 60, 60, 60, 60]);
});

test.each(['\n', '\r\n', '\r'])('keeps count of lines across pieces and a late quote (%j)', async (newline) => {
  const rows = Array.from({ length: 19000 }, (_, row) => (row === 17000 ? `"${row}","1"` : `${row},1`));
  const inPieces = (last: string) => {
    const text = ['"µ title"', 'seconds,rps', ...rows, last].join(newline);
    return text.match(/[\s\S]{1,101}/g).map((piece) => Buffer.from(piece));
  };
  const { seconds, gaps } = await readLoad(inPieces('19000,1'));
  expect([seconds.length, gaps]).toEqual([19_001, 0]);
  await expect(readLoad(inPieces('19000,x'))).rejects.toThrow('Line 19003,');
});

test.each(['utf8', 'latin1'] as const)(
  'reads a first µ that comes late, wherever a piece ends (%s)',
  async (encoding) => {
    const bytes = Buffer.from(`${'0'.repeat(2 ** 17)}12 µs`, encoding);
    for (const cut of [-4, -3, -2]) {
      const chunks = [bytes.subarray(0, 2 ** 16), bytes.subarray(2 ** 16, cut), bytes.subarray(cut)];
      expect((await Array.fromAsync(decodeText(chunks))).join('').slice(2 ** 17)).toBe('12 µs');
    }
  },
);

test('stops at its size limit', async () => {
  const endless = function* () {
    while (true) yield new Uint8Array(2 ** 16).fill(48);
  };
  const stdin = vi.spyOn(process, 'stdin', 'get').mockReturnValue(endless());
  onTestFinished(() => stdin.mockRestore());
  await expect(Array.fromAsync(decodeText(bytesOf('-', 2 ** 20)))).rejects.toThrow('limit of 1 MiB');
});

test('gives usable figures or a plain error for any damage', async () => {
  const damage = fc.tuple(
    fc.nat(CLEAN.length),
    fc.nat(4),
    fc.string({ unit: fc.constantFrom(...'019.,;-eK:"\n /'), maxLength: 4 }),
  );
  const property = fc.asyncProperty(damage, async ([at, cut, text]) => {
    const outcome = await read(CLEAN.slice(0, at) + text + CLEAN.slice(at + cut)).catch((error) => error);
    if (outcome instanceof Error) expect(outcome.name).toBe('Error');
    else expect([...outcome.seconds, ...outcome.throughput].every(Number.isFinite)).toBe(true);
  });
  await holds(property, 150);
});
