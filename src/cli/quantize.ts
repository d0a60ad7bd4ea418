import { Option, type Command } from 'commander';
import { BACKEND_CHOICES, type BackendChoice } from '../compute/select';
import { loadDataset } from '../data/dataset';
import { loadModel } from '../model/load';
import { Project } from '../pipeline/project';
import type { Recipe } from '../pipeline/recipe';
import type { Measurement, Metric, Report } from '../pipeline/results';
import { verdict } from './audit';
import { openNodeBackend } from './backend';
import { checkOutputs, openInput, writeOutputs } from './files';
import { RECIPE_FIELDS, recipeOption, resolveRecipe } from './recipe-flags';
import { print, progressMeter, reasons } from './terminal';

interface Options {
  calib: string;
  eval?: string;
  recipe?: string;
  out: string;
  report?: string;
  backend: BackendChoice;
}

type Sources = Omit<ConstructorParameters<typeof Project>[0], 'backend'>;

function describeMetric({ name, float, quantized }: Metric): string {
  if (float === null) return `Output SQNR ${quantized.toFixed(1)} dB`;
  if (name === 'top1') return `Top-1 ${(100 * quantized).toFixed(2)}% (float ${(100 * float).toFixed(2)}%)`;
  return `Perplexity ${quantized.toPrecision(5)} (float ${float.toPrecision(5)})`;
}

function describe({ layers, metric, evaluatedOn, size, audit, backend, seconds }: Report, out: string): string[] {
  const skipped = layers.filter((layer) => layer.status === 'skipped');
  return [
    `Wrote ${out}: ${size.fileBytes.toLocaleString('en')} bytes, from ${size.floatBytes.toLocaleString('en')}.`,
    `Quantized ${layers.length - skipped.length} of ${layers.length} layers in ${seconds.toFixed(1)} s on ${backend}.`,
    `${describeMetric(metric)} on the ${evaluatedOn} samples.`,
    verdict(audit),
    ...reasons('Skipped', skipped),
  ];
}

async function measure(sources: Sources, recipe: Recipe, choice: BackendChoice): Promise<Measurement> {
  const backend = await openNodeBackend(choice);
  const meter = progressMeter();
  try {
    const project = new Project({ ...sources, backend });
    try {
      return await project.measure(recipe, { onProgress: meter.show });
    } finally {
      await project.dispose();
    }
  } finally {
    meter.clear();
    backend.dispose();
  }
}

async function quantize(path: string, options: Options, command: Command): Promise<void> {
  const recipe = await resolveRecipe(command, options.recipe);
  const modelFile = await openInput(path, 'model');
  const calibFile = await openInput(options.calib, 'data');
  const evalFile = options.eval === undefined ? null : await openInput(options.eval, 'data');
  const inputs = [path, options.calib, options.eval, options.recipe];
  checkOutputs(
    [options.out, options.report].filter((output) => output !== undefined),
    inputs.filter((input) => input !== undefined),
  );

  const model = await loadModel([modelFile]);
  const calibration = await loadDataset(calibFile, model);
  const evaluation = evalFile && (await loadDataset(evalFile, model));
  const { file, report } = await measure({ model, calibration, evaluation }, recipe, options.backend);
  writeOutputs([
    { path: options.out, content: file },
    ...(options.report ? [{ path: options.report, content: `${JSON.stringify(report, null, 2)}\n` }] : []),
  ]);
  print(describe(report, options.out));
}

export function addQuantize(program: Command): void {
  const command = program
    .command('quantize')
    .description('quantize a model, measure it, audit it and write it')
    .argument('<model>', 'an ONNX file')
    .requiredOption('--calib <path>', 'calibration samples, .npz or .npy')
    .option('--eval <path>', 'held-out samples for the metric (default: the calibration samples)')
    .option('--recipe <file>', 'a recipe or an earlier report; flags override it')
    .requiredOption('--out <file>', 'where to write the quantized model')
    .option('--report <file>', 'where to write the JSON report')
    .addOption(new Option('--backend <name>', 'where the solver runs').choices(BACKEND_CHOICES).default('auto'))
    .action(quantize);
  for (const field of RECIPE_FIELDS) command.addOption(recipeOption(field).helpGroup('Recipe:'));
}
