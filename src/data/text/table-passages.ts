import { InputError } from '../../base/errors';
import { listed } from '../../base/wording';
import { quoted } from '../messages';
import { optionName, type DataOptions } from '../options';
import { readCells, type Cells } from '../tables/grid';
import { findColumn } from '../tables/layout';
import { looksNumeric, parseNumber, marksFor } from '../tables/numbers';
import { BROKEN, scanRows } from '../tables/rows';
import {
  usualLabel,
  usualFields,
  askedFields,
  fieldsNote,
  type Purpose,
  type Passages,
  type Passage,
} from './passages';

const INDEX_NAME = /^(|id|idx|index|unnamed: 0)$/i;

/** The column of labels: the one that is asked for, that has such a name, or that alone is left. */
function labelColumn(
  grid: Cells,
  names: string[] | null,
  spare: number[],
  { labelColumn: asked }: DataOptions,
): number | null {
  if (asked !== null) return asked === 'none' ? null : findColumn(grid, names, asked, 'labelColumn');
  const named = names && usualLabel(spare.map((column) => names[column]));
  if (names && named) return names.indexOf(named);
  const body = grid.head.slice(names ? 1 : 0);
  const counts = (column: number): boolean =>
    body.length > 3 && body.every(({ cells }, i) => Number(cells[column]) === Number(body[0].cells[column]) + i);
  const left = spare.filter((column) => !(names && INDEX_NAME.test(names[column])) && !counts(column));
  return left.length === 1 ? left[0] : null;
}

function passagesOf(grid: Cells, purpose: Purpose): Passages | null {
  const { options, sentences: takesPairs } = purpose;
  const { name, delimiter } = grid;
  const [first, ...rest] = grid.head;
  const body = rest.length > 0 ? rest : [first];
  const all = [...first.cells.keys()];
  const wordy = all.filter((column) => body.some(({ cells }) => cells[column] && !looksNumeric(cells[column])));
  const usual = usualFields(first.cells, takesPairs);
  const wanted = askedFields(purpose, first.cells, name) ?? usual;
  if (wordy.length === 0 && wanted.length === 0) return null;

  const askedLabel =
    takesPairs && options.labelColumn !== null && options.labelColumn !== 'none' ? options.labelColumn : null;
  const taken =
    askedLabel === null
      ? takesPairs
        ? first.cells.indexOf(usualLabel(first.cells) ?? '\n')
        : -1
      : findColumn(grid, first.cells, askedLabel, 'labelColumn');
  const sentences = wordy.filter((column) => column !== taken && body.some(({ cells }) => /\s/.test(cells[column])));
  const candidates = sentences.length > 0 ? sentences : wordy.filter((column) => column !== taken);
  const varies = (column: number): boolean => new Set(body.map(({ cells }) => cells[column])).size > body.length / 2;
  const isPair = takesPairs && sentences.length === 2 && sentences.every(varies);
  if (wanted.length === 0 && candidates.length !== 1 && !isPair) {
    const choices = listed(
      (candidates.length > 0 ? candidates : all).map((column) => `${column + 1} (${quoted(first.cells[column])})`),
    );
    throw new InputError(`${grid.place(first)}: the text could be column ${choices}; set ${optionName('textField')}`);
  }
  const columns =
    wanted.length === 0 ? candidates : wanted.map((field) => findColumn(grid, first.cells, field, 'textField'));
  const isNamed = usual.length > 0 || [...wanted, askedLabel ?? '1'].some((field) => !/^\d+$/.test(field));
  const topsNumbers = all.some((other) => !wordy.includes(other) && !looksNumeric(first.cells[other]));
  const topsSentences = sentences.includes(columns[0]) && !/\s/.test(first.cells[columns[0]]);
  // Names are short, and none is a number above numbers.
  const isSample =
    columns.some((column) => first.cells[column].split(/\s+/).length > 2) ||
    all.some((other) => !wordy.includes(other) && looksNumeric(first.cells[other]));
  const header = options.header ?? (isNamed || (!isSample && (topsNumbers || topsSentences)));
  const spare = all.filter((column) => !columns.includes(column));
  const label = takesPairs ? labelColumn(grid, header ? first.cells : null, spare, options) : null;

  const passages: Passage[] = [];
  grid.scan((row, index) => {
    if (header && index === 0) return;
    const [text, second] = columns.map((column) => row.cells[column]);
    if (second === '' && text !== '')
      throw new InputError(`${grid.place(row)}, column ${columns[1] + 1} is empty; every pair needs two texts`);
    if (label === null) return void passages.push({ text, second });
    const cell = row.cells[label];
    if (cell === '') throw new InputError(`${grid.place(row)}, column ${label + 1} is empty; every row needs a label`);
    const number = parseNumber(cell, options.decimal ?? marksFor(cell)[0] ?? 'point');
    passages.push({ text, second, label: Number.isNaN(number) ? cell.normalize() : String(number) });
  });
  const titleOf = (column: number): string => (header ? first.cells[column] : String(column + 1));
  const labelTitle = label === null ? undefined : titleOf(label);
  return {
    passages,
    notes: [...grid.notes, fieldsNote(name, 'column', columns.map(titleOf), labelTitle)],
    guessed: {
      delimiter,
      header,
      textField: columns.map(titleOf).join(),
      ...(takesPairs && { labelColumn: labelTitle ?? 'none', decimal: options.decimal }),
    },
  };
}

/** Null for a table of numbers, which holds token ids already. */
export function tablePassages(text: string, name: string, purpose: Purpose): Passages | null {
  const { delimiter } = purpose.options;
  const hasTabs = (delimiter ?? '\t') === '\t' && /^[^\n]*\t/.test(text);
  let isBroken = false;
  if (hasTabs) scanRows(text, '\t', ({ fault }) => (isBroken = fault === BROKEN));
  // GLUE's tables, like most with tabs, quote nothing, and their sentences may start with a quotation mark.
  return passagesOf(isBroken ? readCells(text, name, '\t', false) : readCells(text, name, delimiter), purpose);
}
