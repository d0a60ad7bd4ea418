import type { Command } from 'commander';
import { loadModel } from '../model/load';
import type { Model, ValueSpec } from '../model/types';
import { parseRecipe } from '../pipeline/recipe';
import { skipReason } from '../pipeline/selection';
import { openInput } from './files';
import { print, printJson, reasons, table } from './terminal';

interface Inspection extends Pick<Model, 'bytes' | 'inputs' | 'outputs'> {
  version: 1;
  model: string;
  /** What the default recipe quantizes. */
  layers: Pick<Model['layers'][number], 'name' | 'op' | 'role' | 'inputs' | 'outputs' | 'groups'>[];
  skipped: Model['skipped'];
}

function inspect(model: Model): Inspection {
  const recipe = parseRecipe({});
  const layers: Inspection['layers'] = [];
  const skipped: Inspection['skipped'] = [];
  for (const layer of model.layers) {
    const { name, op, role, inputs, outputs, groups } = layer;
    const reason = skipReason(layer, recipe);
    if (reason === null) layers.push({ name, op, role, inputs, outputs, groups });
    else skipped.push({ name, op, reason });
  }
  const { name, bytes, inputs, outputs } = model;
  return { version: 1, model: name, bytes, inputs, outputs, layers, skipped: [...skipped, ...model.skipped] };
}

function describeValue({ name, type, dims }: ValueSpec): string {
  return `${name}: ${type} ${dims ? `[${dims.map((dim) => dim ?? '?').join(', ')}]` : 'of any shape'}`;
}

function describe({ model, bytes, inputs, outputs, layers, skipped }: Inspection): string[] {
  const rows = layers.map((layer) => [layer.name, layer.op, layer.inputs, layer.outputs, layer.groups]);
  return [
    `${model}: ${bytes.toLocaleString('en')} bytes`,
    ...inputs.map((input) => `input   ${describeValue(input)}`),
    ...outputs.map((output) => `output  ${describeValue(output)}`),
    '',
    ...(rows.length > 0
      ? table(['Layer', 'Operator', 'Inputs', 'Outputs', 'Groups'], rows)
      : ['No layer to quantize.']),
    ...reasons('Skipped', skipped),
  ];
}

export function addInspect(program: Command): void {
  program
    .command('inspect')
    .description("list a model's inputs, outputs and layers")
    .argument('<model>', 'an ONNX file')
    .option('--json', 'print JSON')
    .action(async (path: string, { json }: { json?: true }) => {
      const inspection = inspect(await loadModel([await openInput(path, 'model')]));
      if (json) printJson(inspection);
      else print(describe(inspection));
    });
}
