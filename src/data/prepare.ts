import { InputError } from '../base/errors';
import { readBytes, type SourceFile } from '../base/files';
import { yieldOrCancel, type Job } from '../base/job';
import { listed } from '../base/wording';
import type { Model } from '../model/types';
import { toDataset } from './batches';
import { readArraySamples, requireInputs } from './dataset';
import { isImage } from './images';
import { shapeText } from './messages';
import { isNpy } from './npy';
import { holdsArrays, isZip } from './npz';
import type { DataOptions } from './options';
import { Selector } from './select';
import { syntheticSamples } from './synthetic';
import { readTableSamples } from './tables/samples';
import { JSON_FILE } from './text/documents';
import { readTextSamples } from './text/windows';
import type { Dataset, Parts, Samples } from './types';
import { tokenInput } from './vocabulary';

const SNIFF_BYTES = 64;

export type DataKind = 'arrays' | 'table' | 'text' | 'images' | 'synthetic';

export interface PreparedData {
  calibration: Dataset;
  /** Null when the calibration samples have to serve. */
  evaluation: Dataset | null;
  /** The options, with the guesses filled in. */
  resolved: DataOptions;
  kind: DataKind;
}

type Format = 'arrays' | 'images' | 'characters';
type Read = Parts & { kind: DataKind };

async function formatOf(file: SourceFile): Promise<Format> {
  if (file.blob.size === 0) throw new InputError(`${file.name}: the file is empty`);
  const head = await readBytes(file, 0, SNIFF_BYTES);
  if (isZip(head)) return (await holdsArrays(file)) ? 'arrays' : 'images';
  if (isNpy(head) || /\.np[yz]$/i.test(file.name)) return 'arrays';
  return isImage(head) ? 'images' : 'characters';
}

/** A folder of images may hold other files, which the image reader passes over. */
async function formatOfSet(files: SourceFile[]): Promise<Format> {
  const formats = new Map<Format, SourceFile>();
  for (const file of files.filter(({ blob }) => blob.size > 0 || files.length === 1)) {
    formats.set(await formatOf(file), file);
    if (formats.has('images')) return 'images';
  }
  const [first, odd] = formats.values();
  if (odd) throw new InputError(`${odd.name}: not the same kind of data as ${first.name}`);
  return formats.has('arrays') ? 'arrays' : 'characters';
}

async function readAlike(
  sets: SourceFile[][],
  format: Format,
  { model, options, firstRole }: { model: Model; options: DataOptions; firstRole: number },
  job: Job,
): Promise<Read> {
  const selector = new Selector(model, options, firstRole);
  if (format === 'images') return { ...(await selector.selectImages(sets, job)), kind: 'images' };
  if (format === 'arrays') {
    const parts: Samples[] = [];
    for (const files of sets) {
      await yieldOrCancel(job);
      parts.push(await readArraySamples(files, model, selector.fit));
    }
    return { ...selector.select({ parts, guessed: {} }, true), kind: 'arrays' };
  }
  const tokens = tokenInput(model);
  const text = tokens && (await readTextSamples(sets, model, tokens, options, job));
  if (text) return { ...text, kind: 'text' };
  const json = sets.flat().find(({ name }) => JSON_FILE.test(name));
  if (json) {
    const takes = listed(model.inputs.map(({ name, type, dims }) => `"${name}" ${type} ${shapeText(dims ?? [])}`));
    throw new InputError(`${json.name}: JSON is read as text, but ${model.name} takes ${takes}, not tokens`);
  }
  const how = { fit: selector.fit, isImage: selector.rowsArePixels, options };
  return { ...selector.select(await readTableSamples(sets, model, how, job), false), kind: 'table' };
}

async function readSets(sets: SourceFile[][], model: Model, options: DataOptions, job: Job): Promise<Read> {
  const formats = await Promise.all(sets.map(formatOfSet));
  if (new Set(formats).size === 1) return readAlike(sets, formats[0], { model, options, firstRole: 0 }, job);
  // Sets of different kinds are each read as if they were the only one.
  const reads: Read[] = [];
  for (const [role, cap] of [options.calibrationSamples, options.evaluationSamples].entries()) {
    const alone = { ...options, split: false, calibrationSamples: cap };
    reads.push(await readAlike([sets[role]], formats[role], { model, options: alone, firstRole: role }, job));
  }
  const guessed = withGuesses(withGuesses(options, reads[0].guessed), reads[1].guessed);
  return { kind: reads[0].kind, parts: reads.flatMap(({ parts }) => parts), guessed };
}

function withGuesses(options: DataOptions, guessed: Partial<DataOptions>): DataOptions {
  const open = Object.entries(guessed).filter(([key]) => options[key as keyof DataOptions] === null);
  return { ...options, ...Object.fromEntries(open) };
}

/**
 * Reads the files of each data set and checks them against the model. A set that comes alone is split between
 * calibration and evaluation. Null when there is no data and none is to be made up.
 */
export async function prepareData(
  model: Model,
  files: { calibration?: SourceFile[]; evaluation?: SourceFile[] },
  options: DataOptions,
  job: Job,
): Promise<PreparedData | null> {
  const sets = [files.calibration ?? [], files.evaluation ?? []].filter((set) => set.length > 0);
  const isSynthetic = model.weightsOnly === true || sets.length === 0;
  if (isSynthetic && !model.weightsOnly && !options.synthetic) return null;
  requireInputs(model);
  const { parts, guessed, kind }: Read = isSynthetic
    ? { ...(await syntheticSamples(model, options, job)), kind: 'synthetic' }
    : await readSets(sets, model, options, job);
  if (isSynthetic && sets.length > 0) {
    parts[0].notes.push(`${sets[0][0].name} is not used: bare weights have no graph to run it through.`);
  }
  const [calibration, evaluation = null] = parts.map((part): Dataset => ({
    ...toDataset(part, model),
    ...(isSynthetic && { synthetic: true }),
  }));
  const counts = { calibrationSamples: calibration.count, evaluationSamples: evaluation?.count ?? null };
  return { calibration, evaluation, resolved: withGuesses(options, { ...guessed, ...counts }), kind };
}
