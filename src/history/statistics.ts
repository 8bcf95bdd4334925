/** The value that `fraction` of the values are at or under; NaN if there are none. */
export function quantile(values: ArrayLike<number>, fraction: number): number {
  const sorted = new Float64Array(values).sort();
  return sorted[Math.max(0, Math.ceil(fraction * sorted.length) - 1)] ?? Number.NaN;
}

export const median = (values: ArrayLike<number>) => quantile(values, 0.5);

/** At most `most` items, spread over the whole list and in its order. */
export function evenSample<T>(items: ArrayLike<T>, most: number): T[] {
  if (items.length <= most) return Array.from(items);
  // A fixed stride could meet a daily cycle at the same hours each time, so each pick moves within its stretch.
  const offset = (index: number) => (index * Math.SQRT2) % 1;
  return Array.from({ length: most }, (_, i) => items[Math.floor(((i + offset(i)) * items.length) / most)] as T);
}

/** An array of one value for each row. `Float64Array.from` would first list them all, slowly. */
export function tabulate(length: number, value: (row: number) => number): Float64Array {
  const values = new Float64Array(length);
  for (let row = 0; row < length; row++) values[row] = value(row);
  return values;
}

export function rowsWhere(length: number, holds: (row: number) => boolean): Uint32Array {
  const rows = new Uint32Array(length);
  let count = 0;
  for (let row = 0; row < length; row++) if (holds(row)) rows[count++] = row;
  return rows.subarray(0, count);
}

/** Each value less the one before it. The first is NaN. */
export const differences = (values: Float64Array) =>
  tabulate(values.length, (row) => (values[row] ?? Number.NaN) - (values[row - 1] ?? Number.NaN));
