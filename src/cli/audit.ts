import type { Command } from 'commander';
import { auditProto } from '../audit/audit';
import { openForAudit } from '../audit/open';
import type { Audit } from '../audit/types';
import { caveats, lacksActivationBits, verdict } from '../audit/verdict';
import { InputError } from '../base/errors';
import { hubOption, openModelFiles } from '../io/node/sources';
import { givenFields, recipeOption } from './recipe-flags';
import { EXIT, print, printJson, reasons, table } from './terminal';

export { verdict };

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
  const layers = [...table(header, rows), ...reasons('Not covered', audit.notCovered)];
  return [`Scheme: ${audit.scheme}`, '', ...layers, '', ...caveats(audit), verdict(audit)];
}

interface Flags {
  json?: true;
  hub?: string;
  activationBits?: number;
}

export function addAudit(program: Command): void {
  program
    .command('audit')
    .description('check whether any input can overflow the accumulators of a quantized model')
    .argument('<model>', 'a quantized ONNX model: a file, a folder, a URL or a Hub name')
    .addOption(recipeOption('accumulator', 'only report the bits needed'))
    .addOption(recipeOption('tile'))
    .addOption(recipeOption('register', "the file's own, else sign-magnitude"))
    .addOption(recipeOption('tileOrder', "the file's own, else channels-first"))
    .option('--activation-bits <N>', 'assume signed N-bit integers for the float activations of MatMulNBits', Number)
    .addOption(hubOption())
    .option('--json', 'print JSON')
    .action(async (path: string, { json, hub, activationBits }: Flags, command: Command) => {
      const { name, proto } = await openForAudit(await openModelFiles(path, { hub }));
      const audit = auditProto(proto, name, { ...givenFields(command), activationBits });
      if (audit.requiredBits === null) {
        if (lacksActivationBits(audit)) {
          throw new InputError(`${path}: MatMulNBits has float activations; assume a width with --activation-bits N`);
        }
        const example = audit.notCovered.slice(0, 1).map(({ name, reason }) => ` (${name}: ${reason})`);
        throw new InputError(`${path}: has no integer layer to audit${example.join('')}`);
      }
      if (json) printJson(audit);
      else print(describe(audit));
      if (!audit.safe) process.exitCode = EXIT.overflow;
    });
}
