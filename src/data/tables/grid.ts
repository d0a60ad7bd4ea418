import { InputError } from '../../base/errors';
import { lineAt } from '../decode';
import { plainCount, quoted } from '../messages';
import { optionName } from '../options';
import { looksNumeric } from './numbers';
import { scanRows, type Row } from './rows';

/** In order of trust: commas also turn up inside numbers and sentences. */
const DELIMITERS = ['\t', ';', '|', ','];
const HEAD_ROWS = 40;
const MAX_TITLE_ROWS = 5;

/** A table's cells without its title, blank rows and blank columns. */
export interface Cells {
  name: string;
  delimiter: string;
  /** The first rows, the header among them if there is one. */
  head: Row[];
  notes: string[];
  /** Visits the rows in order, without keeping them, until `visit` returns a true value. */
  scan(visit: (row: Row, index: number) => unknown): void;
  /** The file and the line, to start a message with. */
  place(row: Row): string;
}

function headOf(text: string, delimiter: string, quotes = true): Row[] {
  const head: Row[] = [];
  scanRows(text, delimiter, (row) => head.push(row) >= HEAD_ROWS, quotes);
  return head;
}

/** The commonest number of cells; among equals, that of the later rows. */
function usualWidth(rows: Row[]): number {
  const widths = rows.map(({ cells }) => cells.length);
  const votes = (width: number): number => widths.filter((other) => other === width).length;
  return widths.reduce((best, width) => (votes(width) >= votes(best) ? width : best), 0);
}

/** Leading rows of words that do not span the table. Spreadsheets pad them with empty cells. */
function titleRows(rows: Row[], width: number): number {
  const isTitle = ({ cells, fault }: Row): boolean => {
    if (fault) return false;
    if (cells[0].startsWith('#') && cells.length !== width) return true;
    const filled = cells.filter(Boolean);
    if (looksNumeric(filled[0]) || filled.filter(looksNumeric).length > filled.length / 2) return false;
    const spanned = rows.at(-1)?.cells.filter(Boolean).length ?? 0;
    return cells.length !== width || (filled.length === 1 && spanned > (cells[0] ? 1 : 2));
  };
  const count = rows.findIndex((row) => !isTitle(row));
  return count > MAX_TITLE_ROWS && !rows[count - 1].cells[0].startsWith('#') ? 0 : Math.max(0, count);
}

function guessDelimiter(text: string): string {
  const agreement = (delimiter: string): number => {
    const head = headOf(text, delimiter);
    const width = usualWidth(head);
    const body = head.slice(titleRows(head, width));
    return width < 2 ? 0 : body.filter((row) => row.cells.length === width && !row.fault).length / body.length;
  };
  const scores = DELIMITERS.map(agreement);
  const best = Math.max(...scores);
  if (best >= 0.5) return DELIMITERS[scores.indexOf(best)];
  // What numpy.savetxt writes.
  const last = headOf(text, ' ').at(-1)?.cells ?? [];
  return last.length > 1 && last.every(looksNumeric) ? ' ' : ',';
}

/** Without `quotes`, quotation marks are text like any other. */
export function readCells(source: string, name: string, chosen: string | null, quotes = true): Cells {
  // Excel's own way to name the delimiter. Its line break stays, so that lines keep their numbers.
  const hint = /^"?sep=(.)"?(?=\n)/i.exec(source);
  const text = hint ? source.slice(hint[0].length) : source;
  const spelled = chosen === 'tab' || chosen === '\\t' ? '\t' : chosen;
  const delimiter = spelled ?? hint?.[1] ?? guessDelimiter(text);
  const place = (row: Row): string => `${name}: line ${lineAt(text, row.offset)}`;

  const all = headOf(text, delimiter, quotes);
  if (all.length === 0) throw new InputError(`${name}: holds no rows`);
  const width = usualWidth(all);
  const titles = titleRows(all, width);
  const first = all.slice(titles);
  // Margins, such as the one that a delimiter at the end of each line makes.
  const isUsed = Array.from({ length: width }, (_, column) => first.some(({ cells }) => cells[column]));
  const [from, to] = [isUsed.indexOf(true), isUsed.lastIndexOf(true) + 1];

  const trim = (row: Row): Row => {
    const { cells } = row;
    if (row.fault) throw new InputError(`${place(row)} ${row.fault}`);
    if (cells.length < to || cells.slice(0, from).some(Boolean) || cells.slice(to).some(Boolean)) {
      throw new InputError(
        `${place(row)} (${quoted(cells.join(delimiter))}) has ${plainCount(cells.length, 'cell')} where other lines have ${width}; ` +
          `mend it, or set ${optionName('delimiter')} if that is not ${quoted(delimiter)}`,
      );
    }
    return { ...row, cells: cells.slice(from, to) };
  };
  return {
    name,
    delimiter,
    head: first.map(trim),
    notes: all
      .slice(0, titles)
      .map((row) => `${place(row)} was skipped as a title: ${quoted(row.cells.find(Boolean) ?? '')}.`),
    scan(visit) {
      let index = -titles;
      scanRows(text, delimiter, (row) => index++ >= 0 && visit(trim(row), index - 1), quotes);
    },
    place,
  };
}
