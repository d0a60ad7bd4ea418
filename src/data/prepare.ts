import { InputError } from '../base/errors';
import { readBytes, type SourceFile } from '../base/files';
import { yieldOrCancel, type Job } from '../base/job';
import { listed } from '../base/wording';
import type { Model } from '../model/types';
import { declaredUnbatched, inModelLayout, samplesFirst, type Unbatched } from './axes';
import { toDataset } from './batches';
import { arraySamples, readArraySet, requireInputs, unbatchedIn } from './dataset';
import { isImage } from './images';
import { shapeText } from './messages';
import { isNpy } from './npy';
import { holdsArrays, isZip } from './npz';
import { givenOptions, optionName, type DataOptions } from './options';
import { Selector } from './select';
import { syntheticSamples } from './synthetic';
import { readTableSamples } from './tables/samples';
import { JSON_FILE } from './text/documents';
import { readTextSamples } from './text/samples';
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
  /** By index, where the data names them. */
  classes?: string[];
}

type Format = 'arrays' | 'images' | 'characters';
type Read = Parts<Dataset> & { kind: DataKind };

interface Reading {
  model: Model;
  options: DataOptions;
  /** 1 when the first set is for evaluation. */
  firstRole: number;
}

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

function batched({ parts, ...rest }: Parts, model: Model, kind: DataKind): Read {
  return { ...rest, parts: parts.map((part) => toDataset(part, model)), kind };
}

async function readArrays(sets: SourceFile[][], { model, options, firstRole }: Reading, job: Job): Promise<Read> {
  const read: { pieces: Samples[]; unbatched: Unbatched }[] = [];
  const selectorFor = (unbatched: Unbatched): Selector =>
    new Selector(samplesFirst(model, unbatched), options, firstRole);
  for (const files of sets) {
    await yieldOrCancel(job);
    const set = await readArraySet(files, model);
    const unbatched = unbatchedIn(set);
    read.push({ pieces: arraySamples(set, model, unbatched, selectorFor(unbatched).fit), unbatched });
  }
  const [selector, pieces] = [selectorFor(read[0].unbatched), read.map((set) => set.pieces)];
  const layoutOf = (part: number): Unbatched => (read.at(part) ?? read[0]).unbatched;
  const dense =
    pieces.every(({ length }) => length === 1) && selector.select({ parts: pieces.flat(), guessed: {} }, true);
  const parts = dense
    ? dense.parts.map((part, i) => toDataset(part, samplesFirst(model, layoutOf(i))))
    : selector.selectPieces(pieces);
  return {
    parts: parts.map((part, i) => inModelLayout(part, model, layoutOf(i))),
    guessed: dense ? dense.guessed : {},
    kind: 'arrays',
  };
}

/** Runs a reader that puts samples first, for a model that may not. */
async function inLayoutOf(model: Model, read: (view: Model) => Promise<Read>): Promise<Read> {
  const unbatched = declaredUnbatched(model);
  const found = await read(samplesFirst(model, unbatched));
  return { ...found, parts: found.parts.map((part) => inModelLayout(part, model, unbatched)) };
}

function readAlike(sets: SourceFile[][], format: Format, reading: Reading, job: Job): Promise<Read> {
  if (format === 'arrays') return readArrays(sets, reading, job);
  const { options, firstRole } = reading;
  return inLayoutOf(reading.model, async (model) => {
    const selector = new Selector(model, options, firstRole);
    if (format === 'images') return batched(await selector.selectImages(sets, job), model, 'images');

    const input = tokenInput(model);
    const text = input && (await readTextSamples(sets, { model, input, options, firstRole }, job));
    if (text) return { ...text, kind: 'text' };
    const json = sets.flat().find(({ name }) => JSON_FILE.test(name));
    if (json) {
      const takes = listed(model.inputs.map(({ name, type, dims }) => `"${name}" ${type} ${shapeText(dims ?? [])}`));
      throw new InputError(`${json.name}: JSON is read as text, but ${model.name} takes ${takes}, not tokens`);
    }
    const how = { fit: selector.fit, isImage: selector.rowsArePixels, options };
    return batched(selector.select(await readTableSamples(sets, model, how, job), false), model, 'table');
  });
}

/** A warning for each option that was given and had no say. */
function idleOptions(options: DataOptions, { parts, guessed, kind }: Read, sets: number): string[] {
  const used: Partial<Record<keyof DataOptions, boolean>> = {
    task: true,
    calibrationSamples: true,
    evaluationSamples: parts.length > 1,
    split: sets < 2,
    synthetic: kind === 'synthetic',
  };
  const data = {
    arrays: 'these arrays',
    table: 'this table',
    text: 'this text',
    images: 'these images',
    synthetic: 'synthetic inputs',
  }[kind];
  return (Object.keys(givenOptions(options)) as (keyof DataOptions)[])
    .filter((key) => !(used[key] ?? key in guessed))
    .map((key) => `Warning: ${optionName(key)} has no effect on ${data} with this model.`);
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
  const guessed = { ...reads[1].guessed, ...reads[0].guessed };
  return { kind: reads[0].kind, parts: reads.flatMap(({ parts }) => parts), guessed, classes: reads[1].classes };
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
  const read = isSynthetic
    ? await inLayoutOf(model, async (view) => batched(await syntheticSamples(view, options, job), view, 'synthetic'))
    : await readSets(sets, model, options, job);
  const { parts, guessed, kind } = read;
  if (isSynthetic && sets.length > 0) {
    parts[0].notes?.push(`${sets[0][0].name} is not used: bare weights have no graph to run it through.`);
  }
  parts[0].notes?.push(...idleOptions(options, read, sets.length));

  const [calibration, evaluation = null] = parts.map((part): Dataset => ({
    ...part,
    ...(options.task && { task: options.task }),
    ...(isSynthetic && { synthetic: true }),
  }));
  const counts = { calibrationSamples: calibration.count, evaluationSamples: evaluation?.count ?? null };
  return {
    calibration,
    evaluation,
    resolved: withGuesses(options, { ...guessed, ...counts }),
    kind,
    classes: read.classes,
  };
}
