import { auditProto } from '../audit/audit';
import { sameBytes } from '../base/bytes';
import { stored } from '../base/disk';
import { InputError } from '../base/errors';
import type { SourceFile } from '../base/files';
import { subJob, yieldOrCancel, type Job } from '../base/job';
import { firstSamples, hasFixedBatch, pickBatch } from '../data/first-samples';
import { externalDataNote, FORMAT_INFO, isOnnxFormat } from '../export/catalog';
import { onnxFiles } from '../export/external-data';
import { contentOf, exportFile, EXTERNAL_DATA_BYTES, type ExportFile } from '../export/files';
import type { Written } from '../export/format';
import { refusalOf, WRITERS } from '../export/formats';
import { qdqModel } from '../export/qdq/model';
import { cacheCanGo, withoutCache } from '../export/without-cache';
import type { Model } from '../model/types';
import { attachExternalData } from '../onnx/external-data';
import type { ModelProto } from '../onnx/generated/onnx_pb';
import { decodeFile } from '../onnx/read';
import { modelBytes } from '../onnx/write';
import { EXPORT_FORMATS, type ExportFormat } from '../recipe/export-formats';
import { planRecipe } from '../recipe/plan';
import { recipeMetadata, type Recipe } from '../recipe/recipe';
import { distributionsOf } from './calibration/distributions';
import type { Project } from './project';
import type { Quantization } from './quantize';
import { measuredBytes, type ExportReport, type ExportSummary, type Measurement, type Report } from './results';

export interface ExportOptions {
  /** Of the main file, without a folder. An ONNX file holds the name of its external data, so rename neither. */
  name?: string;
  /** Keeps an ONNX file's tensors in a second file, however small they are. */
  externalData?: boolean;
  /** False leaves a decoder's key-value cache and its mask out of an ONNX file. */
  keyValueCache?: boolean;
  /** The files that the model was opened from. compressed-tensors takes names, settings and float tensors from them. */
  source?: SourceFile[];
}

export interface Exported extends Omit<ExportSummary, 'files'> {
  /** The main one first. Those of compressed-tensors make up a folder. */
  files: ExportFile[];
}

/** Why `format` cannot hold what `recipe` makes of the model, and which setting to change; null when it can. */
export async function exportRefusal(
  model: Model,
  recipe: Recipe,
  format: ExportFormat,
  { name = 'model', source = [], externalData, keyValueCache }: ExportOptions = {},
): Promise<string | null> {
  if (!EXPORT_FORMATS.includes(format)) return `there is no such format; choose from ${EXPORT_FORMATS.join(', ')}`;
  if (externalData && !isOnnxFormat(format)) return 'external data is for the ONNX formats';
  if (keyValueCache === false && !(isOnnxFormat(format) && cacheCanGo(model)))
    return 'it has no key-value cache that can be left out';
  if (/^\.*$|\//.test(name)) return `${JSON.stringify(name)} is not the name of a file without a folder`;
  if (externalData && /[\\:]/.test(name)) return 'the name of external data cannot have a colon or a backslash';
  return refusalOf(format, { model, plan: planRecipe(model, recipe), source });
}

/** Throws that reason. It is quick, so call it before a long run. */
export async function checkExport(
  model: Model,
  recipe: Recipe,
  format: ExportFormat,
  options: ExportOptions = {},
): Promise<void> {
  const refusal = await exportRefusal(model, recipe, format, options);
  if (refusal) throw new InputError(`${model.name}: cannot be written as ${format}: ${refusal}`);
}

/** The codes behind a measurement. They may have been solved again, so they must give its file to the byte. */
async function measuredLayers(project: Project, measurement: Measurement, job: Job): Promise<Quantization> {
  const { recipe } = measurement.report;
  const quantization = await project.quantized(recipe, job);
  const { model, layers } = quantization;
  await yieldOrCancel(job);
  if (sameBytes(modelBytes(qdqModel(model, layers, recipeMetadata(recipe))), measuredBytes(measurement)))
    return quantization;
  throw new InputError(`${model.name}: the measured file came from other files or another backend; measure it again`);
}

/** Copies that outlast the project and its source files. Large ones are on disk. */
async function storedFiles(given: ExportFile[], job: Job): Promise<ExportFile[]> {
  const files: ExportFile[] = [];
  for (const file of given) files.push(exportFile(file.name, await stored(contentOf(file), job)));
  return files;
}

/** An ONNX file with any external data, read back and audited. */
async function audited(
  given: ExportFile[],
  recipe: Recipe,
  job: Job,
): Promise<Pick<Exported, 'files' | 'audit' | 'notes'> & { proto: ModelProto }> {
  const files = await storedFiles(given, job);
  const [{ name }, data] = files;
  const proto = decodeFile(contentOf(files[0]), name);
  if (data) attachExternalData(proto, name, () => ({ name: data.name, source: contentOf(data) }));
  await yieldOrCancel(job);
  return { files, audit: auditProto(proto, name, recipe), notes: data ? [externalDataNote(name)] : [], proto };
}

async function write(
  project: Project,
  measurement: Measurement,
  format: ExportFormat,
  name: string,
  source: SourceFile[],
  job: Job,
): Promise<Written> {
  const { recipe, metric } = measurement.report;
  if (format === 'qdq') return { proto: decodeFile(measuredBytes(measurement), name), notes: [] };
  const { model, plan, layers } = await measuredLayers(project, measurement, job);
  const { calibration } = project.parts;
  return WRITERS[format].write({
    ...{ model, plan, layers, name, source, job },
    metadata: recipeMetadata({ ...recipe, format }),
    isLanguageModel: metric.name === 'perplexity',
    samples: (count) =>
      firstSamples(calibration, count, model)
        .batches.flatMap((batch) =>
          hasFixedBatch(model)
            ? [batch]
            : Array.from({ length: batch.count }, (_, row) => pickBatch(batch, [row], model)),
        )
        .map(({ inputs }) => inputs),
    distributions: (names) => distributionsOf(model, names, calibration, project.parts, job),
  });
}

/**
 * Writes a measured run in one format, with the codes of the measured file. An ONNX export is audited from its own
 * bytes. Measure with `{ keep: true }`, or the layers are solved a second time.
 */
export async function exportAs(
  project: Project,
  measurement: Measurement,
  format: ExportFormat,
  options: ExportOptions = {},
  job: Job = {},
): Promise<Exported> {
  const { report } = measurement;
  const { recipe } = report;
  await checkExport(project.parts.model, recipe, format, options);
  const { name = `model${FORMAT_INFO[format].ending}`, externalData, keyValueCache = true, source = [] } = options;
  const [threshold, measured] = [externalData ? 0 : EXTERNAL_DATA_BYTES, measuredBytes(measurement)];
  if (format === 'qdq' && measured.size <= threshold && keyValueCache)
    return { format, files: [exportFile(name, measured)], audit: report.audit, notes: [] };

  const {
    proto,
    files = [],
    notes,
    score,
  } = await write(project, measurement, format, name, source, subJob(job, 0, 0.5));
  const main =
    proto &&
    (await audited(
      onnxFiles(keyValueCache ? proto : withoutCache(project.parts.model, proto), name, threshold),
      recipe,
      job,
    ));
  const scored = score === 'proto' ? (keyValueCache ? main?.proto : proto) : score;
  return {
    format,
    files: [...(main?.files ?? []), ...(await storedFiles(files, job))],
    audit: main?.audit ?? null,
    ...(scored && { metric: await project.score(scored, subJob(job, 0.5, 1)) }),
    notes: [...notes, ...(main?.notes ?? [])],
  };
}

export function exportReport(report: Report, { files, ...rest }: Exported): ExportReport {
  const listed = files.map((file) => ({ name: file.name, bytes: contentOf(file).size }));
  return { ...report, recipe: { ...report.recipe, format: rest.format }, export: { ...rest, files: listed } };
}
