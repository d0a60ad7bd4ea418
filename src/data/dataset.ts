import { groupBy } from '../base/collections';
import { InputError } from '../base/errors';
import { readBytes, type SourceFile } from '../base/files';
import type { Tensor, Tensors } from '../base/tensor';
import { listed } from '../base/wording';
import type { Model } from '../model/types';
import type { ValueSpec } from '../onnx/types';
import { castFinite, joinRows } from './arrays';
import { fitInput, toDataset } from './batches';
import { auxiliaryRole, mainInputs } from './fill';
import { nameOfSet, shapeText } from './messages';
import { isNpy, readNpy } from './npy';
import { readNpz, readWhole } from './npz';
import type { Dataset, Samples } from './types';

const LABEL_NAMES = ['labels', 'label', 'targets', 'target', 'y'];

/** Makes an array ready for an input, or leaves that for later. `source` names it in errors. */
export type Fit = (array: Tensor, input: ValueSpec, source: string) => Tensor;

/** A .npy file among several is named by its file. Arrays of one name in several files are joined. */
async function readArrays(files: SourceFile[], others: Map<string, Error>): Promise<Tensors> {
  const found: [string, Tensor][] = [];
  for (const file of files) {
    const stem = files.length > 1 ? file.name.replace(/^.*\/|\.npy$/gi, '') : 'array';
    if (isNpy(await readBytes(file, 0, 8))) found.push([stem, readNpy(await readWhole(file), file.name)]);
    else for (const entry of Object.entries(await readNpz(file, others))) found.push(entry);
  }
  return Object.fromEntries(
    groupBy(found, ([name]) => name).map((group) => {
      const parts = group.map(([, tensor]) => tensor);
      return [group[0][0], joinRows(parts, `${nameOfSet(files)}: "${group[0][0]}"`)];
    }),
  );
}

/** Pairs each input with its namesake, or a model's only main input with the only array that is left. */
function matchArrays(model: Model, arrays: Tensors, fileName: string): [ValueSpec, string][] {
  const names = Object.keys(arrays);
  const main = mainInputs(model);
  const spare = names.filter((name) => !model.inputs.some((input) => input.name === name));
  const candidates = names.length === 1 ? spare : spare.filter((name) => !LABEL_NAMES.includes(name));
  return model.inputs.flatMap((input): [ValueSpec, string][] => {
    const isGiven = Object.hasOwn(arrays, input.name);
    if (!main.includes(input)) {
      // A switch and an empty cache have no rows to cut into batches, and filling in makes the same values.
      const isUsed = isGiven && auxiliaryRole(input) !== 'branch' && arrays[input.name].data.length > 0;
      return isUsed ? [[input, input.name]] : [];
    }
    if (isGiven) return [[input, input.name]];
    if (main.length === 1 && candidates.length === 1) return [[input, candidates[0]]];
    throw new InputError(`${fileName}: no array is named after the input "${input.name}"; found ${listed(names)}`);
  });
}

function readLabels(tensor: Tensor, count: number, source: string): Int32Array {
  if (tensor.dims[0] !== count || tensor.data.length !== count) {
    throw new InputError(`${source} has shape ${shapeText(tensor.dims)}, but one class for each sample is [${count}]`);
  }
  const labels = castFinite(tensor, 'int32', source).data as Int32Array;
  const negative = labels.find((label) => label < 0);
  if (negative !== undefined) throw new InputError(`${source} holds ${negative}; classes count from 0`);
  return labels;
}

/** Reads .npz or .npy files whose first axis counts samples. */
export async function readArraySamples(files: SourceFile[], model: Model, fit: Fit): Promise<Samples> {
  const name = nameOfSet(files);
  const others = new Map<string, Error>();
  const arrays = await readArrays(files, others);
  const wanted = new Set(['labels', ...model.inputs.map((input) => input.name)]);
  const hasCandidate = Object.keys(arrays).some((key) => !LABEL_NAMES.includes(key));
  for (const [key, refusal] of others) if (wanted.has(key) || !hasCandidate) throw refusal;
  const pairs = matchArrays(model, arrays, name);
  const inputs = pairs.map(([input, key]) => [input.name, fit(arrays[key], input, `${name}: "${key}"`)] as const);

  const count = inputs[0][1].dims[0];
  if (inputs.some(([, { dims }]) => dims[0] !== count)) {
    const counts = inputs.map(([input, { dims }]) => `"${input}" has ${dims[0]}`);
    throw new InputError(`${name}: the arrays hold different numbers of samples: ${listed(counts)}`);
  }
  const unused = Object.keys(arrays).filter((key) => !pairs.some(([, used]) => used === key));
  // Under the other names people also keep targets that are not classes.
  const isClasses = ({ type, data }: Tensor): boolean => type.includes('int') && data.length === count;
  const key = LABEL_NAMES.find((label) => unused.includes(label) && (label === 'labels' || isClasses(arrays[label])));
  const labels = key ? readLabels(arrays[key], count, `${name}: "${key}"`) : null;
  const ignored = [...unused.filter((other) => other !== key), ...others.keys()];
  const notes = ignored.length > 0 ? [`${name}: arrays that are not used: ${listed(ignored)}.`] : [];
  return { name, count, inputs: Object.fromEntries(inputs), labels, notes };
}

export function requireInputs(model: Model): void {
  if (model.inputs.length === 0) throw new InputError(`${model.name}: the model has no input to feed`);
}

/** All of one .npz or .npy file, as it is: checked against the model and cut into batches. */
export async function loadDataset(file: SourceFile, model: Model): Promise<Dataset> {
  requireInputs(model);
  return toDataset(await readArraySamples([file], model, fitInput), model);
}
