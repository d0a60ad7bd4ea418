import Papa from 'papaparse';

/** The parser sees this much text at a time, which bounds what it builds and so the length of a row. */
export const MAX_ROW_CHARACTERS = 2 ** 24;
export const MAX_COLUMNS = 2 ** 20;

export const BROKEN = 'has a quotation mark without its partner';
const TOO_LONG = `starts a row of over ${MAX_ROW_CHARACTERS.toLocaleString('en')} characters`;
const TOO_WIDE = `has more than ${MAX_COLUMNS.toLocaleString('en')} cells`;

export interface Row {
  /** Trimmed. */
  cells: string[];
  /** Where it starts in the text. */
  offset: number;
  /** Why it cannot be read, to follow its place in a message. */
  fault: string | null;
}

/** Visits the rows that are not blank, until `visit` returns a true value or one is beyond the limits. */
export function scanRows(text: string, delimiter: string, visit: (row: Row) => unknown, quotes = true): void {
  let [offset, isDone] = [0, false];
  while (!isDone) {
    const start = offset;
    const part = text.slice(start, start + MAX_ROW_CHARACTERS);
    const isLast = start + part.length === text.length;
    Papa.parse<string[]>(part, {
      delimiter,
      newline: '\n',
      ...(!quotes && { fastMode: true }),
      step({ data, errors, meta }, parser) {
        // The row at the end of a part may go on in the next, which starts with it.
        const isCut = !isLast && meta.cursor >= part.length;
        if (isCut && offset > start) return parser.abort();
        if (isCut || data.length > MAX_COLUMNS) {
          // A line that ends in time can only run on through a quotation that is never closed.
          visit({
            cells: [''],
            offset,
            fault: !isCut ? TOO_WIDE : errors.length > 0 && part.includes('\n') ? BROKEN : TOO_LONG,
          });
          isDone = true;
          return parser.abort();
        }
        const trimmed = data.map((cell) => cell.trim());
        const cells = delimiter === ' ' ? trimmed.filter(Boolean) : trimmed;
        const row = { cells, offset, fault: errors.length > 0 ? BROKEN : null };
        offset = start + meta.cursor;
        isDone = trimmed.some(Boolean) && Boolean(visit(row));
        if (isDone) parser.abort();
      },
    });
    isDone ||= isLast;
  }
}
