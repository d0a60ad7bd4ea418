import { InputError } from '../base/errors';
import { readJsonObject } from '../base/json';
import { sweepCsv } from '../studies/sweep/csv';
import { parseSweep, sweepJson, type Sweep } from '../studies/sweep/file';
import { openFile, writeOutputs } from '../io/node/files';
import { print } from './terminal';

export interface SweepOutputs {
  out: string;
  csv?: string;
}

export async function readSweep(path: string): Promise<Sweep> {
  return parseSweep(await readJsonObject(await openFile(path)), path);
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
