import type { Progress } from '../base/job';
import { printable, UNPRINTABLE } from '../base/text';

/** A fault has a code of its own, so that a script never reads a crash as an audit's verdict. */
export const EXIT = { overflow: 1, badInput: 2, fault: 3 } as const;

/** Names come from users' files: their control characters must not reach the terminal. */
export function oneLine(text: string): string {
  return printable(text.replace(/\p{Cc}+/gu, ' ')).trim();
}

export function print(lines: string[]): void {
  process.stdout.write(`${lines.map(printable).join('\n')}\n`);
}

/** A remark for the person at the terminal, kept out of the results. */
export function note(text: string): void {
  process.stderr.write(`${oneLine(text)}\n`);
}

/** JSON itself escapes only the first 32 control codes, and terminals obey others too. */
export function printJson(value: unknown): void {
  const escaped = (mark: string): string => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const lines = JSON.stringify(value, null, 2).split('\n');
  print(lines.map((line) => line.replace(UNPRINTABLE, escaped)));
}

/** Lines of aligned columns: text to the left, numbers to the right. */
export function table(header: string[], rows: (string | number)[][]): string[] {
  const all = [header, ...rows];
  const widths = header.map((_, column) => all.reduce((most, row) => Math.max(most, String(row[column]).length), 0));
  const pad = (cell: string | number, column: number): string =>
    typeof rows[0]?.[column] === 'number' ? String(cell).padStart(widths[column]) : String(cell).padEnd(widths[column]);
  return all.map((row) => row.map(pad).join('  ').trimEnd());
}

/** A titled list of names and reasons, or nothing when there are none. */
export function reasons(title: string, items: { name: string; reason: string }[]): string[] {
  return items.length === 0 ? [] : ['', `${title}:`, ...items.map(({ name, reason }) => `  ${name}: ${reason}`)];
}

/** Shows progress on standard error: one line that changes on a terminal, a line for each tenth in a log. */
export function progressMeter(): { show: (progress: Progress) => void; clear: () => void } {
  const { stderr } = process;
  let tenth = -1;
  const clear = (): void => {
    if (stderr.isTTY) stderr.write('\r\x1b[K');
  };
  const show = ({ phase, detail, fraction }: Progress): void => {
    const line = `${String(Math.floor(fraction * 100)).padStart(3)}% ${phase} ${oneLine(detail)}`;
    clear();
    if (stderr.isTTY) stderr.write(line.slice(0, (stderr.columns || 80) - 1));
    else if (Math.floor(fraction * 10) > tenth) stderr.write(`${line}\n`);
    tenth = Math.max(tenth, Math.floor(fraction * 10));
  };
  return { show, clear };
}
