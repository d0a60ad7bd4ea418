#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { description, version } from '../../package.json';
import { InputError, messageOf } from '../base/errors';
import { addAllocate } from './allocate';
import { addAudit } from './audit';
import { addInspect } from './inspect';
import { addMerge } from './merge';
import { addQuantize } from './quantize';
import { addSeek } from './seek';
import { addServe } from './serve';
import { addSimulate } from './simulate';
import { addSweep } from './sweep';
import { addTrain } from './train';
import { EXIT, oneLine } from './terminal';

function fail(message: string, code: number): void {
  process.stderr.write(`tightbit: ${oneLine(message.replace(/^error: /, ''))}\n`);
  process.exitCode = code;
}

const program = new Command('tightbit')
  .description(description)
  .version(version)
  .enablePositionalOptions()
  .exitOverride()
  .configureOutput({ outputError: (message) => fail(message, EXIT.badInput) });
for (const add of [
  addInspect,
  addQuantize,
  addAudit,
  addSweep,
  addMerge,
  addSeek,
  addAllocate,
  addSimulate,
  addTrain,
  addServe,
])
  add(program);

// A reader such as `head` may leave before the output ends.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') fail(`standard output: ${error.message}`, EXIT.badInput);
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : EXIT.badInput;
  else fail(messageOf(error), error instanceof InputError ? EXIT.badInput : EXIT.fault);
}
