import type { Command } from 'commander';
import { hubOption, MODEL_HELP, openModelFiles } from '../io/node/sources';
import { openModel } from '../io/open-model';
import type { Model } from '../model/types';
import type { ValueSpec } from '../onnx/types';
import { parseRecipe } from '../recipe/parse';
import { skipReason } from '../recipe/plan';
import { print, printJson, reasons, table } from './terminal';

interface Inspection extends Pick<Model, 'bytes' | 'inputs' | 'outputs'> {
  version: 1;
  model: string;
  /** The scheme of a file that is quantized already. Such a file lists no layers: the audit does. */
  quantizedAs: string | null;
  /** What the default recipe quantizes. */
  layers: Pick<Model['layers'][number], 'name' | 'op' | 'role' | 'inputs' | 'outputs' | 'groups'>[];
  skipped: Model['skipped'];
}

function inspect(model: Model): Inspection {
  const { name, bytes, inputs, outputs, quantizedAs = null } = model;
  const summary = { version: 1 as const, model: name, bytes, quantizedAs, inputs, outputs };
  if (quantizedAs) return { ...summary, layers: [], skipped: [] };
  const recipe = parseRecipe({});
  const layers: Inspection['layers'] = [];
  const skipped: Inspection['skipped'] = [];
  for (const layer of model.layers) {
    const { name, op, role, inputs, outputs, groups } = layer;
    const reason = skipReason(layer, recipe);
    if (reason === null) layers.push({ name, op, role, inputs, outputs, groups });
    else skipped.push({ name, op, reason });
  }
  return { ...summary, layers, skipped: [...skipped, ...model.skipped] };
}

function describeValue({ name, type, dims }: ValueSpec): string {
  return `${name}: ${type} ${dims ? `[${dims.map((dim) => dim ?? '?').join(', ')}]` : 'of any shape'}`;
}

function describe({ model, bytes, quantizedAs, inputs, outputs, layers, skipped }: Inspection): string[] {
  const rows = layers.map((layer) => [layer.name, layer.op, layer.inputs, layer.outputs, layer.groups]);
  return [
    `${model}: ${bytes.toLocaleString('en')} bytes`,
    ...inputs.map((input) => `input   ${describeValue(input)}`),
    ...outputs.map((output) => `output  ${describeValue(output)}`),
    '',
    ...(rows.length > 0
      ? table(['Layer', 'Operator', 'Inputs', 'Outputs', 'Groups'], rows)
      : [quantizedAs ? `Already quantized: ${quantizedAs}. Run tightbit audit on it.` : 'No layer to quantize.']),
    ...reasons('Skipped', skipped),
  ];
}

export function addInspect(program: Command): void {
  program
    .command('inspect')
    .description("list a model's inputs, outputs and layers")
    .argument('<model>', MODEL_HELP)
    .addOption(hubOption())
    .option('--json', 'print JSON')
    .action(async (path: string, { json, hub }: { json?: true; hub?: string }) => {
      const inspection = inspect(await openModel(await openModelFiles(path, { hub }), {}));
      if (json) printJson(inspection);
      else print(describe(inspection));
    });
}
