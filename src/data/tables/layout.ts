import { InputError } from '../../base/errors';
import { listed } from '../../base/wording';
import { quoted } from '../messages';
import { optionName, type DataOptions } from '../options';
import type { Cells } from './grid';
import { looksNumeric, marksFor, signAround, type Decimal } from './numbers';

/** Whether the first row names the columns: it has words where the rows below have numbers. */
export function guessHeader(grid: Cells): boolean {
  const [first, ...rest] = grid.head;
  if (rest.length === 0) return first.cells.filter(looksNumeric).length < first.cells.length / 2;
  const isNumeric = (column: number): boolean =>
    rest.some(({ cells }) => marksFor(cells[column]).length > 0 || signAround(cells[column]));
  const cells = first.cells.filter((cell, column) => cell && isNumeric(column));
  const numbers = cells.filter(looksNumeric);
  const word = cells.find((cell) => !looksNumeric(cell));
  if (numbers.length === 0) return word !== undefined;
  // pandas numbers the columns that have no names.
  const isCounting = numbers.length > (first.cells[0] ? 2 : 0) && numbers.every((cell, i) => cell === String(i));
  if (isCounting && (word !== undefined || first.cells[0] === '')) return true;
  if (!isCounting && word === undefined) return false;
  throw new InputError(
    `${grid.place(first)} could be a header or a sample: it holds ` +
      `${word === undefined ? quoted(numbers.join(', ')) : `${quoted(word)} among numbers`}; set ${optionName('header')}`,
  );
}

/** The mark that the first telling number uses. 1.234 and 1,234 tell nothing by themselves. */
export function guessDecimal(grid: Cells, hasHeader: boolean): Decimal {
  let found: Decimal | undefined;
  let doubt: string | undefined;
  grid.scan((row, index) => {
    if (hasHeader && index === 0) return false;
    for (const cell of row.cells.filter((value) => /[.,]/.test(value))) {
      const marks = marksFor(cell);
      if (marks.length === 1) found ??= marks[0];
      // Semicolons are a sign of a locale in which a point groups thousands.
      const isDoubtful = marks.length === 2 && (cell.includes(',') || grid.delimiter === ';');
      if (isDoubtful) doubt ??= `${grid.place(row)} holds ${quoted(cell)}`;
    }
    return found !== undefined;
  });
  if (found || !doubt) return found ?? 'point';
  throw new InputError(
    `${doubt}, whose mark may set off decimals or thousands; set ${optionName('decimal')} to point or comma`,
  );
}

/** The column that an option names, by its header or by its number from 1. */
export function findColumn(grid: Cells, names: string[] | null, wanted: string, option: keyof DataOptions): number {
  const width = grid.head[0].cells.length;
  const fold = (name: string): string => name.normalize().toLowerCase();
  const named = names?.includes(wanted) ? names.indexOf(wanted) : (names?.map(fold).indexOf(fold(wanted)) ?? -1);
  const number = /^\d+$/.test(wanted) ? Number(wanted) : 0;
  if (number >= 1 && number <= width) return number - 1;
  if (named >= 0) return named;
  const choices = `${names ? `${listed(names.map(quoted))}, or ` : ''}a number from 1 to ${width}`;
  throw new InputError(`${grid.name}: has no column ${quoted(wanted)}; ${optionName(option)} takes ${choices}`);
}
