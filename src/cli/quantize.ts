import { Option, type Command } from 'commander';
import { caveats, verdict } from '../audit/verdict';
import { checkExport, exportAs, exportReport, type Exported } from '../engine/export';
import { RESUMED, type Report } from '../engine/results';
import { FORMAT_INFO } from '../export/catalog';
import { contentOf } from '../export/files';
import { openModelFiles } from '../io/node/sources';
import { EXPORT_FORMATS, type ExportFormat } from '../recipe/export-formats';
import { needsNoData } from '../recipe/no-data';
import type { Recipe } from '../recipe/recipe';
import { htmlReport } from '../report/html/report';
import { destinationOf } from './destination';
import { describeMetric, figureLines } from './metric-lines';
import { addProjectOptions, withProject, type ProjectOptions } from './project';
import {
  givenFields,
  overridden,
  readRecipeFile,
  RECIPE_FIELDS,
  recipeOption,
  storedFormat,
  type RecipeFile,
} from './recipe-flags';
import { note, print, reasons } from './terminal';

interface Options extends ProjectOptions {
  out: string;
  report?: string;
  html?: string;
  format?: ExportFormat;
  externalData?: true;
  keyValueCache: boolean;
}

const RUN_FIELDS = RECIPE_FIELDS.filter((field) => field !== 'format');

function describe(report: Report, { format, files, audit, notes }: Exported, out: string): string[] {
  const { layers, metric, evaluatedOn, size, backend, runtime, seconds } = report;
  const skipped = layers.filter((layer) => layer.status === 'skipped');
  const bytes = files.reduce((sum, file) => sum + contentOf(file).size, 0);
  const inFiles = files.length > 1 ? ` in ${files.length} files` : '';
  const provenance = `The metric${audit ? ' comes' : ' and the verdict come'} from the QDQ file, which has the same codes.`;
  const listed = (title: string, lines: string[]): string[] =>
    lines.length === 0 ? [] : ['', `${title}:`, ...lines.map((line) => `  ${line}`)];
  return [
    `Wrote ${out}: ${bytes.toLocaleString('en')} bytes${inFiles}, from ${size.floatBytes.toLocaleString('en')}.`,
    `Quantized ${layers.length - skipped.length} of ${layers.length} layers in ${seconds.toFixed(1)} s on ${backend}, with ${runtime}.`,
    `${describeMetric(metric)} on the ${evaluatedOn} samples.`,
    ...figureLines(metric),
    ...(format === 'qdq' ? [] : [provenance, ...caveats(audit ?? report.audit)]),
    verdict(audit ?? report.audit),
    ...reasons('Skipped', skipped),
    ...listed('Notes', [...report.notes.filter((text) => text.startsWith(RESUMED)), ...notes]),
    ...listed('To load it', FORMAT_INFO[format].loading(out)),
  ];
}

function recipeOf(file: RecipeFile | null, flags: Partial<Recipe>, bare: boolean): Recipe {
  const given = overridden(file, flags);
  // Bias correction is on by default, but has nothing to go by without samples.
  const uncorrected = bare && file === null && !('biasCorrection' in flags);
  return uncorrected ? { ...given, biasCorrection: false } : given;
}

async function quantize(path: string, options: Options, command: Command): Promise<void> {
  const bare = options.calib === undefined && options.eval === undefined && !options.synthetic;
  const flags = givenFields(command, RUN_FIELDS);
  const recipeFile = await readRecipeFile(options.recipe);
  const recipe = recipeOf(recipeFile, flags, bare);
  const format = options.format ?? storedFormat(recipeFile);
  const expected = Object.keys(flags).length === 0 ? recipeFile?.score : undefined;
  const destination = destinationOf(options.out, format);
  const { report, exported } = await withProject(
    path,
    { ...options, synthetic: options.synthetic || (bare && needsNoData(recipe)) || undefined },
    [...destination.claims, options.report, options.html],
    async (project, job) => {
      const source = format === 'compressed-tensors' ? await openModelFiles(path, options) : undefined;
      const how = {
        name: destination.name,
        externalData: options.externalData,
        keyValueCache: options.keyValueCache,
        source,
      };
      await checkExport(project.parts.model, recipe, format, how);
      const measurement = await project.measure(recipe, job, { keep: true });
      const exported = await exportAs(project, measurement, format, how);
      const { report } = measurement;
      const stored = exported.audit === report.audit ? report : exportReport(report, exported);
      // While the project is open: if this fails, the run can be resumed.
      destination.write(exported.files, [
        ...(options.report ? [{ path: options.report, content: `${JSON.stringify(stored, null, 2)}\n` }] : []),
        ...(options.html ? [{ path: options.html, content: await htmlReport(measurement, { exported }) }] : []),
      ]);
      return { report, exported };
    },
    recipe,
  );
  if (expected !== undefined && expected !== report.metric.quantized) {
    note(`${options.recipe} has another score. A report does not set the samples or the backend.`);
  }
  print(describe(report, exported, options.out));
}

export function addQuantize(program: Command): void {
  const format = new Option('--format <name>', "what to write (default: the recipe's, else qdq)");
  const command = addProjectOptions(program.command('quantize'))
    .description('quantize a model, measure it, audit it and write it')
    .requiredOption('--out <file>', 'where to write the quantized model; for compressed-tensors, a new folder')
    .addOption(format.choices(EXPORT_FORMATS))
    .option('--external-data', "keep an ONNX file's tensors in a second file, as is done anyway beyond 512 MiB")
    .option(
      '--no-key-value-cache',
      "leave a decoder's cache and mask out of an ONNX file, so that it takes input_ids alone",
    )
    .option('--report <file>', 'where to write the JSON report')
    .option('--html <file>', 'where to write the HTML report, with the overflow certificate')
    .action(quantize);
  for (const field of RUN_FIELDS) command.addOption(recipeOption(field).helpGroup('Recipe:'));
}
