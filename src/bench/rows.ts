/** One measurement. */
export interface Row {
  work: string;
  reading: string;
  /** Where the project has set itself one. */
  target?: { text: string; met: boolean };
}

export type Emit = (row: Row) => void;

export function duration(seconds: number): string {
  return seconds < 1 ? `${(1000 * seconds).toFixed(seconds < 0.01 ? 1 : 0)} ms` : `${seconds.toFixed(2)} s`;
}

export function times(ratio: number): string {
  return `${ratio.toFixed(ratio < 3 ? 2 : 1)}×`;
}

export function megabytes(bytes: number): string {
  return `${(bytes / 1e6).toFixed(1)} MB`;
}

export function verdictOf({ target }: Row): string {
  return target ? `${target.text}: ${target.met ? 'met' : 'missed'}` : '';
}

/** A Markdown table. */
export function tableOf(rows: Row[]): string {
  const lines = rows.map((row) => [row.work, row.reading, verdictOf(row)]);
  return [['Work', 'Measured', 'Target'], ['---', '---', '---'], ...lines]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}
