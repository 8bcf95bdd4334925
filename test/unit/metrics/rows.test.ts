import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PART_LABEL } from '../../../src/metrics/prometheus/counter-query.ts';
import { pack, unpack } from '../../../src/metrics/prometheus/rows.ts';
import { seriesId } from '../../../src/metrics/selection.ts';

const seriesOf = (part: string, labels: object, value: number) => ({
  labels: { ...labels, [PART_LABEL]: part },
  points: [[0, value]],
});

test('packed rows come back whole, whichever labels they share', () => {
  const name = fc.constantFrom('pod', 'code', 'le', '__proto__', 'constructor');
  const labels = fc.array(fc.tuple(name, fc.constantFrom('a', '"],\n', 'time'))).map(Object.fromEntries);
  const row = fc.record({
    part: fc.constantFrom('time', 'up', 'count'),
    labels,
    value: fc.double({ min: 0, max: 1e18 }),
  });
  const check = (rows) => {
    const packed = pack(rows.map(({ part, labels, value }) => seriesOf(part, labels, value)));
    const plain = ({ part, labels, value }) => [part, Object.entries(labels).sort(), value];
    expect(unpack(packed).map(plain)).toEqual(rows.map(plain));
    expect(packed.hasSeries).toBe(rows.some(({ part }) => part === 'time'));
  };
  fc.assert(fc.property(fc.array(row), check), { seed: 1 });
});

test('a value that is not finite does not come back as a count', () => {
  const rows = unpack(pack([Number.NaN, Infinity, -Infinity].map((value) => seriesOf('count', {}, value))));
  expect(rows.map(({ value }) => value)).toEqual([Number.NaN, Number.NaN, Number.NaN]);
});

test('a series keeps its identity when another joins it', () => {
  const served = seriesOf('count', { code: '200', pod: 'web-0' }, 7);
  const [alone] = unpack(pack([served]));
  const [first, second] = unpack(pack([served, seriesOf('count', { code: '500', pod: 'web-0' }, 1)]));
  expect(seriesId(first.labels)).toBe(seriesId(alone.labels));
  expect(seriesId(second.labels)).not.toBe(seriesId(alone.labels));
});
