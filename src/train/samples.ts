import { numpy as np } from '@jax-js/jax';
import type { SourceFile } from '../base/files';
import { writeNpz } from '../base/numpy';
import type { Random } from '../base/random';
import type { Tensors } from '../base/tensor';
import { pickRows, sliceRows } from '../data/arrays';
import { toDataset } from '../data/batches';
import { shuffled } from '../data/split';
import type { Dataset } from '../data/types';
import type { Model } from '../model/types';
import type { Arr } from './arrays';
import { INPUT, WINDOW, windowsOf, type Examples, type TrainingData } from './data';

const CALIBRATION_SAMPLES = 512;

/** Inputs and targets, drawn with replacement. */
export function drawBatch({ kind, train: { inputs, labels } }: TrainingData, size: number, random: Random): [Arr, Arr] {
  const choices = inputs.dims[0] - (kind === 'text' ? WINDOW : 0);
  const rows = Array.from({ length: size }, () => Math.floor(random() * choices));
  if (labels) {
    const { data, dims } = pickRows(inputs, rows);
    return [
      np.array(data as Float32Array<ArrayBuffer>, { shape: [...dims] }),
      np.array(Int32Array.from(rows, (row) => labels[row])),
    ];
  }
  const windows = (shift: number): Arr => {
    const bytes = new Int32Array(size * WINDOW);
    rows.forEach((row, r) =>
      bytes.set(sliceRows(inputs, row + shift, row + shift + WINDOW).data as Int32Array, r * WINDOW),
    );
    return np.array(bytes, { shape: [size, WINDOW] });
  };
  return [windows(0), windows(1)];
}

export function datasetOf(data: TrainingData, { inputs, labels }: Examples, model: Model): Dataset {
  return toDataset(
    { name: data.name, count: inputs.dims[0], inputs: { [INPUT[data.kind]]: inputs }, labels, notes: [] },
    model,
  );
}

/** A part of the training data, to quantize a trained model with. */
export function calibrationExamples({ kind, train: { inputs } }: TrainingData): Examples {
  if (kind === 'text') return { inputs: windowsOf(inputs, CALIBRATION_SAMPLES / 4), labels: null };
  return { inputs: pickRows(inputs, shuffled(inputs.dims[0]).slice(0, CALIBRATION_SAMPLES)), labels: null };
}

/** A tokenizer whose tokens are the bytes of UTF-8, in the Hugging Face format, which spells each byte as a letter. */
function byteTokenizer(): object {
  const printable = (byte: number): boolean => (byte > 32 && byte < 127) || (byte > 160 && byte !== 173);
  let spare = 256;
  const vocab = Array.from({ length: 256 }, (_, byte) => [String.fromCharCode(printable(byte) ? byte : spare++), byte]);
  const byteLevel = { type: 'ByteLevel', add_prefix_space: false, trim_offsets: false, use_regex: false };
  const model = { type: 'BPE', vocab: Object.fromEntries(vocab) as object, merges: [] };
  return {
    version: '1.0',
    added_tokens: [],
    normalizer: null,
    pre_tokenizer: byteLevel,
    post_processor: null,
    decoder: byteLevel,
    model,
  };
}

/** What the studio needs beside a trained model. */
export async function studioFiles(data: TrainingData): Promise<SourceFile[]> {
  const archive = async (name: string, { inputs, labels }: Examples): Promise<SourceFile> => {
    const arrays: Tensors = { [INPUT[data.kind]]: inputs };
    if (labels) arrays.labels = { type: 'int32', dims: [labels.length], data: labels };
    return { name, blob: new Blob([await writeNpz(arrays)]) };
  };
  const files = [await archive('calib.npz', calibrationExamples(data)), await archive('eval.npz', data.heldOut)];
  if (data.kind === 'text') files.push({ name: 'tokenizer.json', blob: new Blob([JSON.stringify(byteTokenizer())]) });
  return files;
}
