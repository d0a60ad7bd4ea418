import type { DataOptions } from '../options';

export type Decimal = NonNullable<DataOptions['decimal']>;

const PLAIN = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const WHOLE = /^[+-]?\d+$/;
const NOT_FINITE = /^[+-]?(nan|inf|infinity|na|n\/a|#n\/a|null|none)$/i;
const TRUTH = /^(true|false)$/i;
/** Digits in groups of three, under each decimal mark. */
const GROUPED: Record<Decimal, RegExp> = {
  point: /^[+-]?[1-9]\d{0,2}([,'’\s]\d{3})+(\.\d*)?$/,
  comma: /^[+-]?[1-9]\d{0,2}([.'’\s]\d{3})+(,\d*)?$/,
};

/** NaN unless the cell is a number with this decimal mark. `true` and `false` are 1 and 0. */
export function parseNumber(cell: string, decimal: Decimal): number {
  if (WHOLE.test(cell)) return Number(cell);
  if (TRUTH.test(cell)) return Number(cell.toLowerCase() === 'true');
  const [mark, separators] = decimal === 'point' ? ['.', /[,'’\s]/g] : [',', /[.'’\s]/g];
  const signed = cell.replaceAll('−', '-');
  const digits = GROUPED[decimal].test(signed) ? signed.replace(separators, '') : signed;
  if (decimal === 'comma' && digits.includes('.')) return NaN;
  const plain = digits.replace(mark, '.');
  return PLAIN.test(plain) ? Number(plain) : NaN;
}

/** The decimal marks under which the cell is a number. */
export function marksFor(cell: string): Decimal[] {
  return (['point', 'comma'] as const).filter((decimal) => !Number.isNaN(parseNumber(cell, decimal)));
}

/** What stands around the number in a cell such as $327.16 or 12%. Null for any other cell. */
export function signAround(cell: string): string | null {
  const [sign] = /\p{Sc}|[%‰°]/u.exec(cell) ?? [];
  return sign !== undefined && marksFor(cell.replace(sign, '').trim()).length > 0 ? sign : null;
}

export function isMissing(cell: string): boolean {
  return cell === '' || NOT_FINITE.test(cell);
}

/** Whether the cell stands where a number would, rather than being a name. */
export function looksNumeric(cell: string): boolean {
  return NOT_FINITE.test(cell) || marksFor(cell).length > 0 || signAround(cell) !== null;
}
