import { auditProto } from '../audit/audit';
import { sameBytes } from '../base/bytes';
import { stored } from '../base/disk';
import { InputError } from '../base/errors';
import type { SourceFile } from '../base/files';
import { yieldOrCancel, type Job } from '../base/job';
import { externalDataNote, FORMAT_INFO } from '../export/catalog';
import { writeCompressed } from '../export/compressed/folder';
import { openSourceFolder, type SourceFolder } from '../export/compressed/source';
import { onnxFiles } from '../export/external-data';
import { contentOf, exportFile, EXTERNAL_DATA_BYTES, type ExportFile } from '../export/files';
import { nbitsModel } from '../export/nbits/model';
import { compressedNotes, nbitsNotes } from '../export/notes';
import { writeCodes } from '../export/npz/codes';
import { qdqModel } from '../export/qdq/model';
import { finnNotes } from '../export/qonnx/finn';
import { qonnxModel } from '../export/qonnx/model';
import { guardedTile, refusalOf } from '../export/refusals';
import type { QuantizedLayer } from '../export/types';
import { cacheCanGo, withoutCache } from '../export/without-cache';
import type { Model } from '../model/types';
import { attachExternalData } from '../onnx/external-data';
import type { ModelProto } from '../onnx/generated/onnx_pb';
import { decodeFile } from '../onnx/read';
import { modelBytes } from '../onnx/write';
import { EXPORT_FORMATS, isOnnxFormat, type ExportFormat, type OnnxFormat } from '../recipe/export-formats';
import type { LayerPlan } from '../recipe/plan';
import { recipeMetadata, type Recipe } from '../recipe/recipe';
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

async function sourceFolder(
  model: Model,
  format: ExportFormat,
  source: SourceFile[] = [],
): Promise<SourceFolder | null> {
  return format === 'compressed-tensors' && !model.weightsOnly ? openSourceFolder(source) : null;
}

/** Why `format` cannot hold what `recipe` makes of the model, and which setting to change; null when it can. */
export async function exportRefusal(
  model: Model,
  recipe: Recipe,
  format: ExportFormat,
  { name = 'model', source, externalData, keyValueCache }: ExportOptions = {},
): Promise<string | null> {
  if (!EXPORT_FORMATS.includes(format)) return `there is no such format; choose from ${EXPORT_FORMATS.join(', ')}`;
  if (externalData && !isOnnxFormat(format)) return 'external data is for the ONNX formats';
  if (keyValueCache === false && !(isOnnxFormat(format) && cacheCanGo(model)))
    return 'it has no key-value cache that can be left out';
  if (/^\.*$|\//.test(name)) return `${JSON.stringify(name)} is not the name of a file without a folder`;
  if (externalData && /[\\:]/.test(name)) return 'the name of external data cannot have a colon or a backslash';
  return refusalOf(model, recipe, format, await sourceFolder(model, format, source));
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

function onnxModel(
  format: Exclude<OnnxFormat, 'qdq'>,
  model: Model,
  layers: QuantizedLayer[],
  { recipe, metric }: Report,
): [ModelProto, string[]] {
  const metadata = recipeMetadata({ ...recipe, format });
  if (format === 'qonnx') return [qonnxModel(model, layers, metadata), finnNotes(model, layers)];
  return [
    nbitsModel(model, layers, metadata, guardedTile(recipe)),
    nbitsNotes(model, layers, metric.name === 'perplexity'),
  ];
}

/** Copies that outlast the project and its source files. Large ones are on disk. */
async function storedFiles(given: ExportFile[], job: Job): Promise<ExportFile[]> {
  const files: ExportFile[] = [];
  for (const file of given) files.push(exportFile(file.name, await stored(contentOf(file), job)));
  return files;
}

/** An ONNX export, audited from its own bytes. */
async function onnxExport(
  format: OnnxFormat,
  given: ExportFile[],
  notes: string[],
  recipe: Recipe,
  job: Job,
): Promise<Exported> {
  const files = await storedFiles(given, job);
  const [{ name }, data] = files;
  const proto = decodeFile(contentOf(files[0]), name);
  if (data) attachExternalData(proto, name, () => ({ name: data.name, source: contentOf(data) }));
  await yieldOrCancel(job);
  const audit = auditProto(proto, name, recipe);
  return { format, files, audit, notes: data ? [...notes, externalDataNote(name)] : notes };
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
  const storedRecipe = { ...recipe, format };
  await checkExport(project.parts.model, recipe, format, options);
  const { name = `model${FORMAT_INFO[format].ending}`, externalData, source } = options;
  const threshold = externalData ? 0 : EXTERNAL_DATA_BYTES;
  const trimmed = (proto: ModelProto): ModelProto =>
    options.keyValueCache === false ? withoutCache(project.parts.model, proto) : proto;
  if (format === 'qdq') {
    const file = measuredBytes(measurement);
    if (file.size <= threshold && options.keyValueCache !== false)
      return { format, files: [exportFile(name, file)], audit: report.audit, notes: [] };
    return onnxExport(format, onnxFiles(trimmed(decodeFile(file, name)), name, threshold), [], recipe, job);
  }

  const { model, plan, layers } = await measuredLayers(project, measurement, job);
  if (isOnnxFormat(format)) {
    const [proto, notes] = onnxModel(format, model, layers, report);
    return onnxExport(format, onnxFiles(trimmed(proto), name, threshold), notes, recipe, job);
  }
  const folder = await sourceFolder(model, format, source);
  if (!folder) {
    const archive = exportFile(name, await writeCodes(model, layers, storedRecipe, job));
    return { format, files: await storedFiles([archive], job), audit: null, notes: [] };
  }
  const named = layers.map((quantized) => ({
    ...quantized,
    format: (plan.layers.get(quantized.layer) as LayerPlan).recipe.weights,
  }));
  const files = await writeCompressed(model, named, folder, recipeMetadata(storedRecipe), job);
  return { format, files: await storedFiles(files, job), audit: null, notes: compressedNotes(folder, layers) };
}

export function exportReport(report: Report, { files, ...rest }: Exported): ExportReport {
  const listed = files.map((file) => ({ name: file.name, bytes: contentOf(file).size }));
  return { ...report, recipe: { ...report.recipe, format: rest.format }, export: { ...rest, files: listed } };
}
