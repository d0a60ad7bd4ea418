import { InputError } from '../base/errors';
import { sweepCsv } from '../pipeline/sweep/csv';
import { parseSweep, sweepJson, type Sweep } from '../pipeline/sweep/file';
import { writeOutputs } from './files';
import { readJson } from './recipe-flags';
import { print } from './terminal';

export interface SweepOutputs {
  out: string;
  csv?: string;
}

export async function readSweep(path: string): Promise<Sweep> {
  return parseSweep(await readJson(path), path);
}

export function checkSweepName({ out }: SweepOutputs): void {
  if (/\.csv$/i.test(out)) throw new InputError(`${out}: --out is JSON; name the table with --csv`);
}

export function writeSweep(sweep: Sweep, { out, csv }: SweepOutputs): void {
  writeOutputs([{ path: out, content: sweepJson(sweep) }, ...(csv ? [{ path: csv, content: sweepCsv(sweep) }] : [])]);
}

export function printSummary({ points, shard }: Sweep, { out }: SweepOutputs): void {
  const measured = points.filter((point) => point.measured).length;
  const part = shard.count > 1 ? `, shard ${shard.index}/${shard.count}` : '';
  print([`Wrote ${out}${part}: ${points.length} previewed, ${measured} measured.`]);
}
