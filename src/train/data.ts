import { InputError } from '../base/errors';
import type { SourceFile } from '../base/files';
import type { Job } from '../base/job';
import { sizeOf, type Tensor } from '../base/tensor';
import { joinRows, pickRows, sliceRows } from '../data/arrays';
import { nameOfSet } from '../data/messages';
import { optionName, type DataOptions } from '../data/options';
import { prepareData } from '../data/prepare';
import { shuffled } from '../data/split';
import { readDocuments } from '../data/text/documents';
import type { Dataset } from '../data/types';
import { COMMON_IMAGE_NAME } from '../io/names';
import type { Model } from '../model/types';
import type { ValueSpec } from '../onnx/types';

/** Bytes in a window of text. */
export const WINDOW = 32;
export const INPUT = { labelled: 'input', text: 'input_ids' };

const MAX_SAMPLES = { arrays: 60_000, images: 10_000 };
const MAX_FEATURES = 16_384;
const MAX_CLASSES = 1000;
const HELD_OUT = { share: 0.15, samples: 1000, windows: 128 };
const IMAGE_SIDE = 32;
const TEXT_FILE = /\.(txt|md|json|jsonl|ndjson)$/i;

export interface Examples {
  /** [count, …dims]: float32 as the files have them, or int32 bytes of text. */
  inputs: Tensor;
  labels: Int32Array | null;
}

export interface TrainingData {
  name: string;
  kind: 'labelled' | 'text';
  /** Of one example. */
  dims: number[];
  classes: number;
  /** Text is one long row of bytes, from which windows are cut anywhere. */
  train: Examples;
  heldOut: Examples;
  notes: string[];
}

export interface TrainingFiles {
  train: SourceFile[];
  /** Without it, a part of the training data is held out. */
  heldOut?: SourceFile[];
}

async function bytesOf(files: SourceFile[], options: DataOptions): Promise<Tensor> {
  const texts: string[] = [];
  for (const file of files) {
    const found = await readDocuments(file, files.length === 1, options);
    if (!found) throw new InputError(`${file.name}: holds numbers, not text`);
    texts.push(found.documents.join('\n'));
  }
  const data = Int32Array.from(new TextEncoder().encode(texts.join('\n')));
  if (data.length < 16 * WINDOW) {
    throw new InputError(`${nameOfSet(files)}: has ${data.length} bytes of text, and training needs ${16 * WINDOW}`);
  }
  return { type: 'int32', dims: [data.length], data };
}

/** Evenly spaced windows of a row of bytes. */
export function windowsOf({ data }: Tensor, most: number): Tensor {
  const count = Math.min(most, Math.floor(data.length / WINDOW));
  const stride = Math.floor(data.length / count);
  const byteAt = (_: number, at: number): number => Number(data[Math.floor(at / WINDOW) * stride + (at % WINDOW)]);
  return { type: 'int32', dims: [count, WINDOW], data: new Int32Array(count * WINDOW).map(byteAt) };
}

async function readText({ train, heldOut }: TrainingFiles, options: DataOptions): Promise<TrainingData> {
  const name = nameOfSet(train);
  const all = await bytesOf(train, options);
  const cut = heldOut ? all.dims[0] : Math.floor(all.dims[0] * (1 - HELD_OUT.share));
  const rest = heldOut ? await bytesOf(heldOut, options) : sliceRows(all, cut, all.dims[0]);
  return {
    name,
    kind: 'text',
    dims: [WINDOW],
    classes: 256,
    train: { inputs: sliceRows(all, 0, cut), labels: null },
    heldOut: { inputs: windowsOf(rest, HELD_OUT.windows), labels: null },
    notes: heldOut ? [] : [`${name}: the last ${100 * HELD_OUT.share}% is held out.`],
  };
}

/** The readers fit samples to a model. This one takes any, since the network is built to fit them. */
function openModel(dims: ValueSpec['dims']): Model {
  const inputs = [{ name: INPUT.labelled, type: 'float32', dims } as const];
  return { name: 'the network', bytes: 0, proto: null as never, inputs, outputs: [], layers: [], skipped: [] };
}

function examplesOf({ name, batches }: Dataset): Examples & { labels: Int32Array } {
  if (!batches[0].labels) {
    const ways = `an array called "labels", a folder for each class, or ${optionName('labelColumn')}`;
    throw new InputError(`${name}: training needs a class for each sample; give ${ways}`);
  }
  const inputs = joinRows(
    batches.map((batch) => batch.inputs[INPUT.labelled]),
    name,
  );
  return { inputs, labels: Int32Array.from(batches.flatMap(({ labels }) => [...(labels ?? [])])) };
}

function picked({ inputs, labels }: Examples, rows: number[]): Examples {
  return { inputs: pickRows(inputs, rows), labels: labels && Int32Array.from(rows, (row) => labels[row]) };
}

async function readLabelled(files: TrainingFiles, options: DataOptions, job: Job): Promise<TrainingData> {
  const images = files.train.some(({ name }) => COMMON_IMAGE_NAME.test(name) || /\.zip$/i.test(name));
  const model = openModel(images ? ['batch', 3, ...(options.imageSize ?? [IMAGE_SIDE, IMAGE_SIDE])] : null);
  const caps = { calibrationSamples: MAX_SAMPLES[images ? 'images' : 'arrays'], evaluationSamples: HELD_OUT.samples };
  const sets = { calibration: files.train, evaluation: files.heldOut };
  const read = await prepareData(model, sets, { ...options, ...caps, split: false }, job);
  if (!read) throw new InputError('No training data was given');
  const { name, count } = read.calibration;
  const notes = [...new Set([read.calibration, read.evaluation].flatMap((set) => set?.notes ?? []))];
  const given = [read.calibration, ...(read.evaluation ? [read.evaluation] : [])].map(examplesOf);
  const [dims, other] = given.map(({ inputs }) => inputs.dims.slice(1));
  if (other && String(other) !== String(dims)) {
    throw new InputError(
      `${read.evaluation?.name}: its samples are [${other.join(', ')}], but ${name} has [${dims.join(', ')}]`,
    );
  }
  if (sizeOf(dims) > MAX_FEATURES) {
    throw new InputError(`${name}: a sample has ${sizeOf(dims)} values, and training takes ${MAX_FEATURES} at most`);
  }
  const classes = 1 + Math.max(...given.map(({ labels }) => labels.reduce((most, label) => Math.max(most, label))));
  if (classes < 2 || classes > MAX_CLASSES) {
    throw new InputError(
      `${name}: its labels run up to ${classes - 1}, and training takes 2 to ${MAX_CLASSES} classes`,
    );
  }
  if (other) return { name, kind: 'labelled', dims, classes, train: given[0], heldOut: given[1], notes };

  const held = Math.min(HELD_OUT.samples, Math.floor(count * HELD_OUT.share));
  if (held === 0) throw new InputError(`${name}: ${count} samples are too few to hold some out`);
  const order = shuffled(count);
  notes.push(`${name}: ${held} of ${count} samples are held out at random.`);
  const [train, heldOut] = [order.slice(held), order.slice(0, held)].map((rows) => picked(given[0], rows));
  return { name, kind: 'labelled', dims, classes, train, heldOut, notes };
}

/** Text goes by its files' names, or by a table's `textField`. Anything else is samples with classes. */
export function readTrainingData(files: TrainingFiles, options: DataOptions, job: Job = {}): Promise<TrainingData> {
  const isText = options.textField !== null || files.train.every(({ name }) => TEXT_FILE.test(name));
  return isText ? readText(files, options) : readLabelled(files, options, job);
}
