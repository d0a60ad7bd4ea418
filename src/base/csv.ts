import Papa from 'papaparse';

/** The library's own pattern misses a formula that spans lines, follows spaces, or starts with a full-width sign. */
const FORMULA = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/;

/** A CSV file in which text stays text: a spreadsheet runs none of it, and splits none at its own delimiter. */
export function csvText(rows: unknown[][]): string {
  const quotes = (cell: unknown): boolean => typeof cell === 'string' && /[;\t]/.test(cell);
  return `${Papa.unparse(rows, { escapeFormulae: FORMULA, quotes })}\r\n`;
}
