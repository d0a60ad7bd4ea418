import type { Command } from 'commander';
import { mergeShards } from '../studies/sweep/merge';
import { checkOutputs } from '../io/node/files';
import { checkSweepName, printSummary, readSweep, writeSweep, type SweepOutputs } from './sweep-output';

async function merge(paths: string[], options: SweepOutputs): Promise<void> {
  checkSweepName(options);
  const files = [];
  for (const name of paths) files.push({ name, sweep: await readSweep(name) });
  checkOutputs(
    [options.out, options.csv].filter((output) => output !== undefined),
    paths,
  );
  const whole = mergeShards(files);
  writeSweep(whole, options);
  printSummary(whole, options);
}

export function addMerge(program: Command): void {
  program
    .command('merge')
    .description('join the shards of a sweep')
    .argument('<shards...>', 'the files that sweep --shard wrote')
    .requiredOption('--out <file>', 'where to write the whole sweep')
    .option('--csv <file>', 'also write the points as a table')
    .action(merge);
}
