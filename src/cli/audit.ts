import type { Command } from 'commander';
import { auditProto } from '../audit/audit';
import { openForAudit } from '../audit/open';
import type { Audit } from '../audit/types';
import { hasNoIntegerLayer, lacksActivationBits, verdict } from '../audit/verdict';
import { InputError } from '../base/errors';
import { jsonText } from '../base/json';
import { checkOutputs, writeOutputs } from '../io/node/files';
import { hubOption, openModelFiles } from '../io/node/sources';
import { certificateOfSources } from '../report/certificate';
import { givenFields, recipeOption } from './recipe-flags';
import { EXIT, print, printJson, reasons, table } from './terminal';
import { verdictLines } from './verdict-lines';

export { verdict };

function describe(audit: Audit): string[] {
  const rows = audit.layers.map((layer) => [
    layer.name,
    layer.min,
    layer.max,
    layer.accumulatorBits,
    layer.sumBits ?? layer.outerBits,
    layer.totalBits ?? '',
    `${layer.overflowing} of ${layer.accumulators}`,
  ]);
  const header = ['Layer', 'Min', 'Max', 'Bits', 'Over tiles', 'With bias', 'Overflowing'];
  const layers = [...(rows.length > 0 ? table(header, rows) : []), ...reasons('Not covered', audit.notCovered)];
  return [`Scheme: ${audit.scheme}`, '', ...layers, '', ...verdictLines(audit)];
}

interface Flags {
  json?: true;
  hub?: string;
  certificate?: string;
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
    .addOption(recipeOption('zeroPoints', "the file's own, else weights"))
    .addOption(recipeOption('accumulatorStart', "the file's own, else zero"))
    .option('--activation-bits <N>', 'assume signed N-bit integers for the float activations of MatMulNBits', Number)
    .addOption(hubOption())
    .option('--json', 'print JSON')
    .option('--certificate <file>', 'where to write the result with the hashes of the files')
    .action(async (path: string, { json, hub, activationBits, certificate }: Flags, command: Command) => {
      if (certificate) checkOutputs([certificate], [path]);
      const { name, proto, files } = await openForAudit(await openModelFiles(path, { hub }));
      const audit = auditProto(proto, name, { ...givenFields(command), activationBits });
      if (hasNoIntegerLayer(audit)) {
        if (lacksActivationBits(audit)) {
          throw new InputError(`${path}: MatMulNBits has float activations; assume a width with --activation-bits N`);
        }
        const example = audit.notCovered.slice(0, 1).map(({ name, reason }) => ` (${name}: ${reason})`);
        throw new InputError(`${path}: has no integer layer to audit${example.join('')}`);
      }
      if (certificate)
        writeOutputs([{ path: certificate, content: jsonText(await certificateOfSources(audit, files)) }]);
      if (json) printJson(audit);
      else print(describe(audit));
      if (!audit.safe) process.exitCode = EXIT.overflow;
    });
}
