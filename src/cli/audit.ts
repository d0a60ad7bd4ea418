import type { Command } from 'commander';
import { InputError } from '../base/errors';
import { readBytes } from '../base/files';
import { auditFile } from '../export/audit';
import type { Audit } from '../export/types';
import { openInput } from './files';
import { givenFields, recipeOption } from './recipe-flags';
import { EXIT, print, printJson, reasons, table } from './terminal';

/** The audit's result in one sentence. */
export function verdict({ accumulator, tile, register, requiredBits, layers, safe }: Audit): string {
  if (requiredBits === null) return 'No layer multiplies integers by integers, so there is no accumulator to check.';
  const tiles = tile === null ? '' : ` in tiles of ${tile}`;
  if (accumulator === null) return `The integer layers need a ${register} accumulator of ${requiredBits} bits${tiles}.`;
  const target = `a ${register} accumulator of ${accumulator} bits${tiles}`;
  if (safe) return `Safe: no input overflows ${target}.`;
  const failing = layers.filter((layer) => layer.overflowing > 0).length;
  return `Unsafe: ${failing} of ${layers.length} layers can overflow ${target}; they need ${requiredBits} bits.`;
}

function describe(audit: Audit): string[] {
  const rows = audit.layers.map((layer) => [
    layer.name,
    layer.min,
    layer.max,
    layer.accumulatorBits,
    layer.outerBits,
    `${layer.overflowing} of ${layer.accumulators}`,
  ]);
  const header = ['Layer', 'Min', 'Max', 'Bits', 'Outer bits', 'Overflowing'];
  return [...table(header, rows), ...reasons('Not covered', audit.notCovered), '', verdict(audit)];
}

export function addAudit(program: Command): void {
  program
    .command('audit')
    .description('check whether any input can overflow the accumulators of a quantized model')
    .argument('<model>', 'a QDQ ONNX file')
    .addOption(recipeOption('accumulator', 'only report the bits needed'))
    .addOption(recipeOption('tile'))
    .addOption(recipeOption('register', "the file's own, else sign-magnitude"))
    .addOption(recipeOption('tileOrder', "the file's own, else channels-first"))
    .option('--json', 'print JSON')
    .action(async (path: string, { json }: { json?: true }, command: Command) => {
      const audit = auditFile(await readBytes(await openInput(path, 'model')), path, givenFields(command));
      if (audit.requiredBits === null) {
        const example = audit.notCovered.slice(0, 1).map(({ name, reason }) => ` (${name}: ${reason})`);
        throw new InputError(`${path}: has no integer layer in QDQ form${example.join('')}`);
      }
      if (json) printJson(audit);
      else print(describe(audit));
      if (!audit.safe) process.exitCode = EXIT.overflow;
    });
}
