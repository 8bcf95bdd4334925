import { type Column, type CsvOptions, cellError } from './column.ts';
import { ONE, type ReadUnit, type Unit } from './units.ts';

export type Decimal = NonNullable<CsvOptions['decimal']>;

const MISSING = /^(|[-–—]+|null|nil|none|nan|n\/?a|no data|undefined|#[a-z/0!?]+|[+-]?(inf|infinity|∞))$/i;
/** Sign, digits with their separators, exponent and unit; Excel may put ' or =" in front to keep it text. */
const NUMBER = /^(?:'|=")?([-+−]?)([.,]?\d(?:[\d.,]|[\s'’](?=\d))*)(?:[eE]([+-]?\d+))?\s*([^"]*)"?$/;
/** 1,234 and 1.234 read either way. */
const EITHER_WAY = /^[1-9]\d{0,2}[.,]\d{3}$/;
const WRITTEN = {
  point: { plain: /^\d*\.?\d*$/, grouped: /^[1-9]\d{0,2}([,\s'’]\d{2,3})*[,\s'’]\d{3}(\.\d*)?$/ },
  comma: { plain: /^\d*,?\d*$/, grouped: /^[1-9]\d{0,2}([.\s'’]\d{3})+(,\d*)?$/ },
};

/** Cells that JavaScript reads as they stand, which most are. */
const SIMPLE = { point: /^\d+(\.\d+)?$/, comma: /^\d+$/ };
const LARGEST = 1e12;
const MOST_REMEMBERED = 20_000;

const digitsOf = (cell: string) => NUMBER.exec(cell)?.[2] ?? '';

/** The digits as JavaScript writes them, or undefined if they do not follow the convention. */
function normalize(digits: string, decimal: Decimal): string | undefined {
  const { plain, grouped } = WRITTEN[decimal];
  if (plain.test(digits)) return decimal === 'point' ? digits : digits.replace(',', '.');
  if (!grouped.test(digits)) return undefined;
  return digits.replace(decimal === 'point' ? /[^\d.]/g : /[^\d,]/g, '').replace(',', '.');
}

/** The decimal mark that a column proves, by a cell that reads only one way. */
function provenDecimal({ cells }: Column): Decimal | undefined {
  return cells.find((cell) => {
    if (!/[.,]/.test(cell)) return undefined;
    const digits = digitsOf(cell);
    if (EITHER_WAY.test(digits)) return undefined;
    const readings = (['point', 'comma'] as const).filter((decimal) => normalize(digits, decimal) !== undefined);
    return readings.length === 1 ? readings[0] : undefined;
  });
}

/** Each column's decimal mark: from --decimal, else its own cells, else the other columns. It is never guessed. */
export function decimalsOf(columns: Column[], delimiter: string, options: CsvOptions): Decimal[] {
  const proven = columns.map((column) => options.decimal ?? provenDecimal(column));
  const inFile = new Set(proven.filter(Boolean));
  // Between commas, a point is a decimal point unless the file shows otherwise.
  const marks = delimiter === ',' ? /,/ : /[.,]/;
  return columns.map((column, index) => {
    const known = proven[index] ?? (inFile.size === 1 ? [...inFile][0] : undefined);
    if (known) return known;
    const row = column.cells.find((cell, at) => (marks.test(cell) && EITHER_WAY.test(digitsOf(cell)) ? at : undefined));
    if (row === undefined) return 'point';
    const cure = 'Add --decimal point or --decimal comma.';
    throw cellError(column, row, `could have a decimal mark or a thousands mark. ${cure}`);
  });
}

export interface Quantity {
  /** For errors: what a cell should look like. */
  example: string;
  readUnit: ReadUnit;
  /** The unit of a cell that names none. */
  bareUnit: (row: number) => Unit;
}

/** A column's values in base units, with NaN for those that are missing. */
export function readNumbers(column: Column, decimal: Decimal, { example, readUnit, bareUnit }: Quantity): Float64Array {
  const units = new Map<string, ReturnType<ReadUnit>>();
  // Figures that were rounded for display repeat a great deal.
  const withUnits = new Map<string, number>();
  const bare = { ...ONE, named: false };
  const inBaseUnit = (digits: string, power: number, unit: Unit & { named: boolean }, row: number) => {
    const number = Number(digits);
    if (number === 0) return 0;
    const implied = unit.named ? ONE : bareUnit(row);
    const exponent = power + unit.exponent + implied.exponent;
    const value = (exponent === 0 ? number : Number(`${digits}e${exponent}`)) * unit.factor * implied.factor;
    if (value < LARGEST) return value;
    throw cellError(column, row, 'is too large to be right.');
  };
  return column.cells.toNumbers((cell, row) => {
    if (SIMPLE[decimal].test(cell)) return inBaseUnit(cell, 0, bare, row);
    const repeated = withUnits.get(cell);
    if (repeated !== undefined) return repeated;
    const match = NUMBER.exec(cell);
    if (!match && MISSING.test(cell)) return Number.NaN;
    const suffix = match?.[4] ?? '';
    const unit = units.get(suffix) ?? units.set(suffix, readUnit(suffix)).get(suffix);
    if (!match || !unit) throw cellError(column, row, `is not a value such as ${example}.`);
    const digits = normalize(match[2] ?? '', decimal);
    if (digits === undefined) throw cellError(column, row, `does not have the decimal ${decimal} that was expected.`);
    const value = inBaseUnit(digits, Number(match[3] ?? 0), unit, row);
    if (value !== 0 && match[1] && match[1] !== '+') {
      throw cellError(column, row, 'is negative. Leave the cell empty if nothing was measured.');
    }
    if (unit.named && withUnits.size < MOST_REMEMBERED) withUnits.set(cell, value);
    return value;
  });
}
