// Runs the rows that were asked for, and keeps them in a file, so that one table can be filled at several times.
import { Command, Option } from 'commander';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { messageOf } from '../../src/base/errors';

export interface Cost {
  seconds: number;
  /** The peak of memory. */
  bytes: number;
}

export interface Figures extends Cost {
  perplexity: number;
  /** The part of the wall time that the report gives for the measured run itself. */
  runSeconds?: number;
  estimate?: Cost;
}

type Result = Figures & { row: string; date: string };

export interface TableOptions {
  rows: string[];
  results?: string;
}

export function tableCommand(name: string, rows: string[]): Command {
  return new Command(name)
    .addOption(new Option('--rows <names...>', 'the rows to run').choices(rows).default(rows))
    .option('--results <file>', 'a JSON file that each row is added to; the table shows the latest of each name');
}

function markdown(results: Result[], base: string): string {
  const reference = results.find(({ row }) => row === base);
  const time = (seconds?: number): string => (seconds === undefined ? '' : `${seconds.toFixed(1)} s`);
  const size = (bytes?: number): string => (bytes === undefined ? '' : `${(bytes / 1e6).toFixed(0)} MB`);
  const ratio = (result: Cost, of: keyof Cost): string =>
    reference ? `${(result[of] / reference[of]).toFixed(2)}×` : '';
  const columns: Record<string, (result: Result) => string> = {
    Row: ({ row }) => row,
    'Wall time': ({ seconds }) => time(seconds),
    [`Time / ${base}`]: (result) => ratio(result, 'seconds'),
    'Measured run': ({ runSeconds }) => time(runSeconds),
    'Estimated time': ({ estimate }) => time(estimate?.seconds),
    'Peak memory': ({ bytes }) => size(bytes),
    [`Memory / ${base}`]: (result) => ratio(result, 'bytes'),
    'Estimated memory': ({ estimate }) => size(estimate?.bytes),
    Perplexity: ({ perplexity }) => perplexity.toFixed(2),
  };
  const header = Object.keys(columns);
  const body = results.map((result) => Object.values(columns).map((cell) => cell(result)));
  const rule = header.map((_, at) => (at === 0 ? '---' : '--:'));
  return [header, rule, ...body].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** Ratios are to the first of `all`. A row that fails is named, and the others still run. */
export async function runTable(all: Record<string, () => Promise<Figures>>, options: TableOptions): Promise<void> {
  const { rows, results: path } = options;
  const results = path && existsSync(path) ? (JSON.parse(readFileSync(path, 'utf8')) as Result[]) : [];
  const failed = new Set<string>();
  for (const row of rows) {
    console.error(`Row ${row}`);
    try {
      results.push({ row, date: new Date().toISOString(), ...(await all[row]()) });
      if (path) writeFileSync(path, `${JSON.stringify(results, null, 2)}\n`);
    } catch (error) {
      console.error(`Row ${row} failed: ${messageOf(error)}`);
      failed.add(row);
      process.exitCode = 1;
    }
  }
  const names = Object.keys(all);
  const latest = names
    .filter((name) => !failed.has(name))
    .flatMap((name) => results.findLast(({ row }) => row === name) ?? []);
  console.log(markdown(latest, names[0]));
}
