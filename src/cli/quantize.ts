import { Option, type Command } from 'commander';
import type { Audit } from '../audit/types';
import { hasNoIntegerLayer } from '../audit/verdict';
import { InputError } from '../base/errors';
import { subJob } from '../base/job';
import { jsonText } from '../base/json';
import { checkExport, exportAs, exportReport, type Exported } from '../engine/export';
import { RESUMED, type Report } from '../engine/results';
import { FORMAT_INFO, isOnnxFormat } from '../export/catalog';
import { contentOf } from '../export/files';
import { openModelFiles } from '../io/node/sources';
import { EXPORT_FORMATS, type ExportFormat } from '../recipe/export-formats';
import { needsNoData } from '../recipe/no-data';
import type { Recipe } from '../recipe/recipe';
import { TARGETS } from '../recipe/targets';
import { certificate } from '../report/certificate';
import { htmlReport } from '../report/html/report';
import { isWithin, parseTolerance } from '../studies/goals/tolerance';
import { lossText, lossOf, decisiveFigure } from '../tasks/loss';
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
import { EXIT, note, print, reasons } from './terminal';
import { ruinLines, verdictLines } from './verdict-lines';

interface Options extends ProjectOptions {
  out: string;
  report?: string;
  html?: string;
  certificate?: string;
  maxLoss?: number;
  format?: ExportFormat;
  externalData?: true;
  keyValueCache: boolean;
}

const RUN_FIELDS = RECIPE_FIELDS.filter((field) => field !== 'format');

function describe(
  report: Report,
  { format, files, audit, notes, metric = report.metric }: Exported,
  out: string,
): string[] {
  const { layers, evaluatedOn, size, backend, runtime, seconds } = report;
  const skipped = layers.filter((layer) => layer.status === 'skipped');
  const bytes = files.reduce((sum, file) => sum + contentOf(file).size, 0);
  const inFiles = files.length > 1 ? ` in ${files.length} files` : '';
  const borrowed = [...(metric === report.metric ? ['metric'] : []), ...(audit ? [] : ['verdict'])];
  const provenance = `The ${borrowed.join(' and the ')} ${borrowed.length > 1 ? 'come' : 'comes'} from the QDQ file, which has the same codes.`;
  const listed = (title: string, lines: string[]): string[] =>
    lines.length === 0 ? [] : ['', `${title}:`, ...lines.map((line) => `  ${line}`)];
  return [
    ...ruinLines(report),
    `Wrote ${out}: ${bytes.toLocaleString('en')} bytes${inFiles}, from ${size.floatBytes.toLocaleString('en')}.`,
    `Quantized ${layers.length - skipped.length} of ${layers.length} layers in ${seconds.toFixed(1)} s on ${backend}, with ${runtime}.`,
    `${describeMetric(metric)} on the ${evaluatedOn} samples.`,
    ...figureLines(metric),
    ...(format === 'qdq' || borrowed.length === 0 ? [] : [provenance]),
    ...verdictLines(audit ?? report.audit),
    ...reasons('Skipped', skipped),
    ...listed('Notes', [
      ...report.notes.filter((text) => text.startsWith(RESUMED) || text.startsWith('Warning: no calibration')),
      ...notes,
    ]),
    ...listed('To load it', FORMAT_INFO[format].loading(out)),
  ];
}

/** Why a build that allows this much loss must fail. A recipe that makes no integer product has no verdict to fail by. */
function failures({ metric, recipe }: Report, audit: Audit, maxLoss: number): string[] {
  const isMoot = recipe.accumulator === null && hasNoIntegerLayer(audit);
  return [
    ...(isWithin(metric, maxLoss)
      ? []
      : [`Failed: the loss is ${lossText(lossOf(decisiveFigure(metric)))}, beyond --max-loss ${maxLoss}.`]),
    ...(audit.safe || isMoot ? [] : [`Failed: the verdict is ${audit.verdict}.`]),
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
  const format = options.format ?? (recipe.target ? TARGETS[recipe.target].format : storedFormat(recipeFile));
  const expected = Object.keys(flags).length === 0 ? recipeFile?.score : undefined;
  const destination = destinationOf(options.out, format);
  if (options.certificate && !isOnnxFormat(format))
    throw new InputError(`--certificate is for the ONNX formats, and ${format} is none`);
  const { report, exported } = await withProject(
    path,
    { ...options, synthetic: options.synthetic || (bare && needsNoData(recipe)) || undefined },
    [...destination.claims, options.report, options.html, options.certificate],
    async (project, job) => {
      const source = FORMAT_INFO[format].kind === 'folder' ? await openModelFiles(path, options) : undefined;
      const how = {
        name: destination.name,
        externalData: options.externalData,
        keyValueCache: options.keyValueCache,
        source,
      };
      await checkExport(project.parts.model, await project.resolve(recipe, subJob(job, 0, 0)), format, how);
      const measurement = await project.measure(recipe, job, { keep: true });
      const exported = await exportAs(project, measurement, format, how);
      const { report } = measurement;
      const stored = exported.audit === report.audit ? report : exportReport(report, exported);
      // While the project is open: if this fails, the run can be resumed.
      destination.write(exported.files, [
        ...(options.report ? [{ path: options.report, content: jsonText(stored) }] : []),
        ...(options.certificate ? [{ path: options.certificate, content: jsonText(await certificate(exported)) }] : []),
        ...(options.html ? [{ path: options.html, content: await htmlReport(measurement, { exported }) }] : []),
      ]);
      return { report, exported };
    },
    recipe,
  );
  if (expected !== undefined && expected !== report.metric.quantized) {
    note(`${options.recipe} has another score. A report does not set the samples or the backend.`);
  }
  const failed =
    options.maxLoss === undefined
      ? []
      : failures(
          { ...report, metric: exported.metric ?? report.metric },
          exported.audit ?? report.audit,
          options.maxLoss,
        );
  print([...describe(report, exported, options.out), ...(failed.length > 0 ? ['', ...failed] : [])]);
  if (failed.length > 0) process.exitCode = EXIT.overflow;
}

export function addQuantize(program: Command): void {
  const format = new Option('--format <name>', "what to write (default: the target's or the recipe's, else qdq)");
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
    .option('--certificate <file>', 'where to write the JSON certificate, which check_certificate.py checks')
    .option(
      '--max-loss <percent>',
      'exit 1 when more than this is lost against float, or the verdict is not safe',
      parseTolerance,
    )
    .action(quantize);
  for (const field of RUN_FIELDS) command.addOption(recipeOption(field).helpGroup('Recipe:'));
}
