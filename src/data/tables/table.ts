import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { Tensor } from '../../base/tensor';
import { listed } from '../../base/wording';
import { decodeText } from '../decode';
import { LABEL_NAME } from '../labels';
import { quoted } from '../messages';
import { optionName, type DataOptions } from '../options';
import { readCells, type Cells } from './grid';
import { findColumn, guessDecimal, guessHeader } from './layout';
import { isMissing, looksNumeric, marksFor, parseNumber, signAround, type Decimal } from './numbers';

const MAX_BYTES = 2 ** 28;

const INDEX_NAME = /^(|id|index|unnamed: 0)$/i;

/** What the model says of a table's columns. */
export interface Expected {
  /** Whether a sample can have this many values. */
  fits(values: number): boolean;
  /** The classes that the model tells apart, if that is known. */
  classes: number | null;
}

export interface Table {
  name: string;
  /** The names of the columns of `values`, if there is a header. */
  columns: string[] | null;
  /** [rows, columns], without the labels. */
  values: Tensor;
  /** Numbers are spelled as JavaScript spells them. */
  labels: string[] | null;
  notes: string[];
  guessed: Partial<DataOptions>;
}

function holdsWords(grid: Cells, column: number, hasHeader: boolean): boolean {
  return grid.head.slice(hasHeader ? 1 : 0).every(({ cells }) => !looksNumeric(cells[column]));
}

/** Among several columns of words, the one whose few values repeat. */
function wordLabelColumn(grid: Cells, wordy: number[], hasHeader: boolean, { classes }: Expected): number | null {
  const seen = wordy.map(() => new Set<string>());
  let rows = 0;
  grid.scan(({ cells }, index) => {
    if (index === 0 && hasHeader) return;
    rows++;
    wordy.forEach((column, i) => seen[i].add(cells[column].toLowerCase()));
  });
  const few = wordy.filter(
    (_, i) => seen[i].size > 1 && seen[i].size < rows && seen[i].size <= (classes ?? rows / 2) && !seen[i].has(''),
  );
  const exact = few.filter((column) => seen[wordy.indexOf(column)].size === classes);
  const likely = exact.length > 0 ? exact : few;
  if (likely.length <= 1) return likely.at(0) ?? null;
  const choices = likely.map((column) => `${column + 1} (${quoted(grid.head[0].cells[column])})`).join(' or ');
  throw new InputError(
    `${grid.place(grid.head[0])}: the label could be column ${choices}; set ${optionName('labelColumn')}`,
  );
}

/** With columns to spare and no telling name: the column of words, or the end that holds class numbers. */
function guessLabelColumn(grid: Cells, all: number[], names: string[] | null, expected: Expected): number | null {
  const named = all.find((column) => LABEL_NAME.test(names?.[column] ?? ''));
  if (named !== undefined) return named;
  const wordy = all.filter((column) => holdsWords(grid, column, names !== null));
  if (wordy.length > 1 && expected.fits(all.length - wordy.length))
    return wordLabelColumn(grid, wordy, names !== null, expected);
  const columns =
    expected.fits(all.length) || expected.fits(all.length - 1) ? all : all.filter((column) => !wordy.includes(column));
  if (expected.fits(columns.length) || !expected.fits(columns.length - 1)) return null;
  const body = grid.head.slice(names ? 1 : 0);
  const known = columns.find(
    (column) => names?.[column].toLowerCase() === 'y' || holdsWords(grid, column, names !== null),
  );
  if (known !== undefined) return known;

  const ends = [columns[0], columns[columns.length - 1]];
  const seen = ends.map(() => new Set<number>());
  grid.scan(({ cells }, index) => {
    if (index === 0 && names) return;
    ends.forEach((end, i) => seen[i].add(parseNumber(cells[end], marksFor(cells[end])[0] ?? 'point')));
  });
  const isClass = (value: number): boolean =>
    Number.isInteger(value) && value >= 0 && value < (expected.classes ?? Infinity);
  const possible = [0, 1].filter((i) => [...seen[i]].every(isClass));
  // An image's corner is often 0 throughout.
  const likely = possible.length > 1 ? possible.filter((i) => seen[i].size > 1 || !seen[i].has(0)) : possible;
  if (likely.length === 1) return ends[likely[0]];
  const [first, last] = ends.map((end) => `${end + 1} (${quoted(body[0].cells[end])})`);
  throw new InputError(
    `${grid.place(body[0])} has one column more than the model takes, and the label could be column ${first} or ` +
      `${last}; set ${optionName('labelColumn')}`,
  );
}

function adviceFor(cell: string, decimal: Decimal, mayBeLabel: boolean): string {
  if (isMissing(cell)) return 'every value must be a finite number';
  const sign = signAround(cell);
  if (sign) return `remove the ${sign}, so that the column holds plain numbers`;
  if (marksFor(cell).length === 0 && !mayBeLabel) return 'it is not a number';
  if (marksFor(cell).length === 0)
    return `it is not a number; if the column holds classes, set ${optionName('labelColumn')}`;
  return `it is not a finite number with a decimal ${decimal}; mend it, or set ${optionName('decimal')}`;
}

/** Reads a CSV or TSV file with one sample to a row. */
export async function readTable(file: SourceFile, expected: Expected, options: DataOptions): Promise<Table> {
  const { text, encoding, isCut, doubt } = await decodeText(file, options.encoding, MAX_BYTES);
  const grid = readCells(text, file.name, options.delimiter);
  const header = options.header ?? guessHeader(grid);
  if (header && grid.head.length === 1)
    throw new InputError(`${grid.place(grid.head[0])} is a header, and no rows follow`);
  const decimal = options.decimal ?? guessDecimal(grid, header);
  const names = header ? grid.head[0].cells : null;
  const title = (column: number): string =>
    `column ${column + 1}${names?.[column] ? ` (${quoted(names[column])})` : ''}`;
  // Code pages agree on digits, so a wrong guess can only misspell names.
  const notes = [...grid.notes, ...(doubt ? [`${file.name}: ${doubt}.`] : [])];
  if (isCut) notes.push(`${file.name}: only the first ${MAX_BYTES / 2 ** 20} MiB were read.`);

  let columns = [...grid.head[0].cells.keys()];
  const chosen = options.labelColumn;
  let label = chosen === null || chosen === 'none' ? null : findColumn(grid, names, chosen, 'labelColumn');
  const hasLabel = label !== null || names?.some((name) => LABEL_NAME.test(name));
  if (names && label !== 0 && INDEX_NAME.test(names[0]) && !expected.fits(columns.length - (hasLabel ? 1 : 0))) {
    columns = columns.slice(1);
    notes.push(`${file.name}: ${title(0)} was skipped as an index.`);
  }
  if (chosen === null) label = guessLabelColumn(grid, columns, names, expected);
  columns = columns.filter((column) => column !== label);
  if (label !== null) notes.push(`${file.name}: ${title(label)} holds the labels.`);
  const remarks = columns.filter((column) => holdsWords(grid, column, header));
  if (remarks.length > 0 && !expected.fits(columns.length) && expected.fits(columns.length - remarks.length)) {
    const skipped = new Set(remarks);
    columns = columns.filter((column) => !skipped.has(column));
    notes.push(`${file.name}: skipped ${listed(remarks.map(title))}, for holding no numbers.`);
  }

  let values = new Float64Array(columns.length);
  let rows = 0;
  const labels: string[] = [];
  let labelsAreNumbers: boolean | undefined;
  grid.scan((row, index) => {
    if (header && index === 0) return;
    const refuse = (column: number, advice: string): never => {
      const cell = row.cells[column];
      throw new InputError(
        `${grid.place(row)}, ${title(column)} ${cell ? `holds ${quoted(cell)}` : 'is empty'}; ${advice}`,
      );
    };
    if ((rows + 1) * columns.length > values.length) {
      const grown = new Float64Array(values.length * 2);
      grown.set(values);
      values = grown;
    }
    columns.forEach((column, i) => {
      const value = parseNumber(row.cells[column], decimal);
      if (!Number.isFinite(value))
        refuse(column, adviceFor(row.cells[column], decimal, label === null && holdsWords(grid, column, header)));
      values[rows * columns.length + i] = value;
    });
    rows++;
    if (label === null) return;
    const cell = row.cells[label];
    const number = parseNumber(cell, decimal);
    labelsAreNumbers ??= !Number.isNaN(number);
    if (cell === '') refuse(label, 'every row needs a label');
    if (labelsAreNumbers === Number.isNaN(number)) refuse(label, 'labels must be all numbers or all names');
    labels.push(labelsAreNumbers ? String(number) : cell.normalize());
  });
  return {
    name: file.name,
    columns: names && columns.map((column) => names[column]),
    values: { type: 'float64', dims: [rows, columns.length], data: values.subarray(0, rows * columns.length) },
    labels: label === null ? null : labels,
    notes,
    guessed: {
      encoding,
      delimiter: grid.delimiter,
      decimal,
      header,
      labelColumn: label === null ? 'none' : String(label + 1),
    },
  };
}
