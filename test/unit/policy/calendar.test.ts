import fc from 'fast-check';
import { expect, test } from 'vitest';
import { windowAt } from '../../../src/policy/calendar.ts';
import { parseSpec } from '../../../src/policy/spec.ts';
import { parseStoredSpec } from '../../../src/policy/stored.ts';
import { minimalPolicy } from '../../support/policies.ts';
import { holds } from '../../support/properties.ts';

const at = (text: string) => Date.parse(text) / 1000;
const BERLIN = 'Europe/Berlin';
const office = { start: '0 8 * * 1-5', end: '0 18 * * 1-5', timeZone: BERLIN };
const night = { start: '0 22 * * *', end: '0 6 * * *', timeZone: BERLIN };

test.each([
  ['a winter morning', office, '2027-01-04T06:59Z', '2027-01-04T07:00Z', '2027-01-04T17:00Z'],
  ['its first second', office, '2027-01-04T07:00Z', '2027-01-04T07:00Z', '2027-01-04T17:00Z'],
  ['its end, on a Friday', office, '2027-01-08T17:00Z', '2027-01-11T07:00Z', '2027-01-11T17:00Z'],
  ['summer time', office, '2027-07-05T12:00Z', '2027-07-05T06:00Z', '2027-07-05T16:00Z'],
  [
    'a weekend, with an end on every day',
    { ...office, end: '0 18 * * *' },
    '2027-01-09T12:00Z',
    '2027-01-11T07:00Z',
    '2027-01-11T17:00Z',
  ],
  ['after midnight', night, '2027-01-05T02:00Z', '2027-01-04T21:00Z', '2027-01-05T05:00Z'],
  ['the short night of spring', night, '2027-03-28T02:00Z', '2027-03-27T21:00Z', '2027-03-28T04:00Z'],
  ['the long night of autumn', night, '2027-10-31T04:30Z', '2027-10-30T20:00Z', '2027-10-31T05:00Z'],
  [
    'a start that is skipped',
    { ...night, start: '30 2 * * *' },
    '2027-03-28T01:10Z',
    '2027-03-28T01:00Z',
    '2027-03-28T04:00Z',
  ],
  [
    'an end that comes twice',
    { ...night, end: '30 2 * * *' },
    '2027-10-31T01:10Z',
    '2027-10-31T21:00Z',
    '2027-11-01T01:30Z',
  ],
  [
    'UTC by default',
    { start: '0 8 * * *', end: '0 9 * * *' },
    '2027-07-05T00:00Z',
    '2027-07-05T08:00Z',
    '2027-07-05T09:00Z',
  ],
  [
    'dates in a zone',
    { start: '2027-07-05 09:00', end: '2027-07-06', timeZone: BERLIN },
    '2027-01-01T00:00Z',
    '2027-07-05T07:00Z',
    '2027-07-05T22:00Z',
  ],
  [
    'dates with offsets',
    { start: '2027-07-05T09:00:00Z', end: '2027-07-05T09:00:00-04:00', timeZone: BERLIN },
    '2027-07-05T10:00Z',
    '2027-07-05T09:00Z',
    '2027-07-05T13:00Z',
  ],
])('the window for %s', (_, times, time, from, until) => {
  expect(windowAt(times, at(time))).toEqual({ from: at(from), until: at(until) });
});

test('a window between two dates does not come again', () => {
  expect(windowAt({ start: '2027-01-01', end: '2027-01-02' }, at('2027-01-02T00:00Z'))).toBeUndefined();
});

test('a daily window holds just the hours that a clock on the wall shows, round each change of the clocks', () => {
  const changes = [
    [BERLIN, '2027-03-28'],
    [BERLIN, '2027-10-31'],
    ['America/New_York', '2027-11-07'],
    ['Australia/Lord_Howe', '2027-10-03'],
    ['Asia/Kathmandu', '2027-01-01'],
  ];
  const hour = fc.integer({ min: 4, max: 23 });
  const property = fc.property(
    fc.constantFrom(...changes),
    hour,
    hour,
    fc.nat(3 * 1440),
    ([timeZone, day], start, end, minutes) => {
      fc.pre(start !== end);
      const time = at(day) - 86_400 + 60 * minutes;
      const shown = Number(
        new Date(time * 1000).toLocaleString('en-GB', { timeZone, hour: '2-digit', hourCycle: 'h23' }),
      );
      const window = windowAt({ start: `0 ${start} * * *`, end: `0 ${end} * * *`, timeZone }, time);
      expect(window.from <= time).toBe((shown - start + 24) % 24 < (end - start + 24) % 24);
    },
  );
  holds(property, 300);
});

const withSchedule = (fields: object, rest = {}) =>
  minimalPolicy({ schedules: [{ ...office, minReplicas: 3, ...fields }], ...rest });

test.each([
  [{ start: '0 25 * * *' }, /schedules.0.start: "0 25 \* \* \*" is not a cron expression.*hour/],
  [{ start: '0 0 8 * * *' }, /start: .*five fields/],
  [{ end: 'evening' }, /end: "evening"/],
  [{ start: '0 0 31 2 *' }, /never happens/],
  [{ timeZone: 'Europe/Berlim' }, /timeZone: "Europe\/Berlim" is not a time zone/],
  [{ end: office.start }, /end: .*after the start/],
  [{ end: '2027-01-01' }, /both be/],
  [{ start: '2027-02-30', end: '2027-03-05' }, /start: "2027-02-30" is not a date/],
  [{ start: '08:00', end: '18:00' }, /start: "08:00" is not a date/],
  [{ start: '2027-02-02', end: '2027-02-01' }, /after the start/],
])('%j is refused, and a stored policy goes on without it', (fields, cause) => {
  expect(() => parseSpec(withSchedule(fields))).toThrow(cause);
  const { spec, fault } = parseStoredSpec(withSchedule(fields, { minReplicas: 0 }));
  expect(fault).toMatch(cause);
  expect(spec).toMatchObject({ schedules: [], minReplicas: 1 });
});

test.each([
  ['0/15 * * * *', '2027-01-05T00:20Z', '2027-01-05T00:30Z'],
  ['0 8/4 * * *', '2027-01-05T00:20Z', '2027-01-05T08:00Z'],
  ['0 1,8/4 * * *', '2027-01-05T08:20Z', '2027-01-05T12:00Z'],
  ['0 8 * * WED/2', '2027-01-07T00:20Z', '2027-01-08T08:00Z'],
  ['0 8-20/4 * * *', '2027-01-05T08:20Z', '2027-01-05T12:00Z'],
  ['0 8 */1 * 1', '2027-01-05T00:20Z', '2027-01-11T08:00Z'],
])('%s is read as a CronJob reads it', (start, time, from) => {
  expect(windowAt({ start, end: '1-59 * * * *' }, at(time)).from).toBe(at(from));
});

test.each(['TZ', 'CRON_TZ'])('a %s prefix is pointed to timeZone', (prefix) => {
  const schedules = [{ ...office, start: `${prefix}=Asia/Tokyo 0 8 * * *`, minReplicas: 2 }];
  expect(() => parseSpec(minimalPolicy({ schedules }))).toThrow('belongs in timeZone');
});
