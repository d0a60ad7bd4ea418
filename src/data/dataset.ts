import { sameBytes, bytesIn } from '../base/bytes';
import { memo } from '../base/collections';
import { InputError } from '../base/errors';
import { readBytes, type SourceFile } from '../base/files';
import type { Tensor, Tensors, FloatTensor } from '../base/tensor';
import { listed } from '../base/wording';
import type { Model } from '../model/types';
import type { ValueSpec } from '../onnx/types';
import { castFinite, joinRows } from './arrays';
import { samplesFirst, sampleAxis, moveAxis, inModelLayout, type Unbatched } from './axes';
import { fitInput, toDataset } from './batches';
import { mainInputs, auxiliaryRole } from './fill';
import { nameOfSet, shapeText } from './messages';
import { isNpy, readNpy } from './npy';
import { readWhole, readNpz } from './npz';
import type { Samples, Dataset } from './types';

const LABEL_NAMES = ['labels', 'label', 'targets', 'target', 'y'];

/** Makes an array ready for an input, or leaves that for later. `source` names it in errors. */
export type Fit = (array: Tensor, input: ValueSpec, source: string) => Tensor;

/** A set's arrays by name: one part from each file that has that name. */
type Arrays = Map<string, Tensor[]>;

/** The files of one set, read and paired with a model's inputs. */
export interface ArraySet {
  name: string;
  arrays: Arrays;
  /** The name of the array for each input that has one. */
  pairs: [ValueSpec, string][];
  /** The arrays that are not numbers. */
  others: string[];
}

/** A .npy file among several is named by its file. */
async function readArrays(files: SourceFile[], others: Map<string, Error>): Promise<Arrays> {
  const arrays: Arrays = new Map();
  for (const file of files) {
    const stem = files.length > 1 ? file.name.replace(/^.*\/|\.npy$/gi, '') : 'array';
    const isBare = isNpy(await readBytes(file, 0, 8));
    const found = isBare
      ? [[stem, readNpy(await readWhole(file), file.name)] as const]
      : Object.entries(await readNpz(file, others));
    for (const [name, tensor] of found) memo(arrays, name, () => []).push(tensor);
  }
  return arrays;
}

/** Pairs each input with its namesake, or a model's only main input with the only array that is left. */
function matchArrays(model: Model, arrays: Arrays, fileName: string): [ValueSpec, string][] {
  const names = [...arrays.keys()];
  const main = mainInputs(model);
  const spare = names.filter((name) => !model.inputs.some((input) => input.name === name));
  const candidates = names.length === 1 ? spare : spare.filter((name) => !LABEL_NAMES.includes(name));
  return model.inputs.flatMap((input): [ValueSpec, string][] => {
    const given = arrays.get(input.name);
    if (!main.includes(input)) {
      // A switch and an empty cache have no rows to cut into batches, and filling in makes the same values.
      return given && auxiliaryRole(input) !== 'branch' && given[0].data.length > 0 ? [[input, input.name]] : [];
    }
    if (given) return [[input, input.name]];
    if (main.length === 1 && candidates.length === 1) return [[input, candidates[0]]];
    throw new InputError(`${fileName}: no array is named after the input "${input.name}"; found ${listed(names)}`);
  });
}

export async function readArraySet(files: SourceFile[], model: Model): Promise<ArraySet> {
  const name = nameOfSet(files);
  const others = new Map<string, Error>();
  const arrays = await readArrays(files, others);
  const wanted = new Set(['labels', ...model.inputs.map((input) => input.name)]);
  const hasCandidate = [...arrays.keys()].some((key) => !LABEL_NAMES.includes(key));
  for (const [key, refusal] of others) if (wanted.has(key) || !hasCandidate) throw refusal;
  return { name, arrays, pairs: matchArrays(model, arrays, name), others: [...others.keys()] };
}

/** An array of one more axis than its input holds single samples. One of the input's own fixed shape, beside samples, goes with all of them. */
export function unbatchedIn({ name, arrays, pairs }: ArraySet): Unbatched {
  const given = pairs.map(([input, key]) => ({ input, key, parts: arrays.get(key) as Tensor[] }));
  const isWhole = ({ input: { dims }, parts: [first] }: (typeof given)[number]): boolean =>
    dims !== null && (dims.length === 0 ? first.data.length === 1 : dims.join() === first.dims.join());
  const shared: Tensors = {};
  for (const { input, key, parts } of given.every(isWhole) ? [] : given.filter(isWhole)) {
    const isSame = parts.every(({ data }) => sameBytes(bytesIn(data), bytesIn(parts[0].data)));
    if (isSame)
      shared[input.name] = { ...castFinite(parts[0], input.type, `${name}: "${key}"`), dims: input.dims as number[] };
    else if (input.dims?.length === 0)
      throw new InputError(`${name}: "${key}" differs between the files; give one value for each sample`);
  }
  const single = given.filter(({ input: { name: own, dims }, parts: [first] }) => {
    if (Object.hasOwn(shared, own) || dims?.length !== first.dims.length - 1) return false;
    return (
      typeof (dims[0] ?? 0) === 'number' &&
      dims.every((dim, axis) => typeof dim !== 'number' || dim === first.dims[axis + 1])
    );
  });
  return { single: single.map(({ input }) => input.name), shared };
}

/** The class of each row, if every row has a single 1 among zeros. */
function oneHotClasses({ dims, data }: FloatTensor): Int32Array | null {
  if (dims.length !== 2 || dims[1] < 2 || data.some((value) => value !== 0 && value !== 1)) return null;
  const rows = Array.from({ length: dims[0] }, (_, row) => data.subarray(row * dims[1], (row + 1) * dims[1]));
  return rows.every((row) => row.includes(1) && row.indexOf(1) === row.lastIndexOf(1))
    ? Int32Array.from(rows, (row) => row.indexOf(1))
    : null;
}

/** Classes where the array can be those, and else other targets. Null for an array of another name that is neither. */
function answersIn(
  array: Tensor,
  key: string,
  count: number,
  source: string,
): Pick<Samples, 'labels' | 'targets'> | null {
  if (array.dims[0] !== count || (key !== 'labels' && array.data.some((value) => !Number.isFinite(Number(value))))) {
    if (key !== 'labels') return null;
    throw new InputError(`${source} has shape ${shapeText(array.dims)}, but one class for each sample is [${count}]`);
  }
  const targets = castFinite(array, 'float32', source) as FloatTensor;
  if (targets.data.length !== count) {
    const labels = oneHotClasses(targets);
    return labels ? { labels } : { labels: null, targets };
  }
  const isWhole = array.type.includes('int') || (key === 'labels' && targets.data.every(Number.isInteger));
  const negative = isWhole ? targets.data.find((label) => label < 0) : undefined;
  if (negative !== undefined && key === 'labels')
    throw new InputError(`${source} holds ${negative}; classes count from 0`);
  return isWhole && negative === undefined
    ? { labels: castFinite(array, 'int32', source).data as Int32Array }
    : { labels: null, targets };
}

/** A set's samples: in one piece, or in one for each file where their shapes differ. */
export function arraySamples(set: ArraySet, model: Model, unbatched: Unbatched, fit: Fit): Samples[] {
  const { name, arrays } = set;
  const view = samplesFirst(model, unbatched);
  const fed = set.pairs.flatMap(([input, key]) => {
    const spec = view.inputs.find((each) => each.name === input.name);
    const axis = unbatched.single.includes(input.name) ? 0 : sampleAxis(model, input);
    return spec ? { spec, key, parts: (arrays.get(key) as Tensor[]).map((part) => moveAxis(part, axis, 0)) } : [];
  });
  const files = fed[0].parts.length;
  const isRagged =
    fed.every(({ parts }) => parts.length === files) &&
    fed.some(({ parts }) => new Set(parts.map(({ dims }) => dims.slice(1).join())).size > 1);
  const unused = [...arrays.keys()].filter((key) => !set.pairs.some(([, used]) => used === key));

  return Array.from({ length: isRagged ? files : 1 }, (_, file): Samples => {
    const pieceOf = (parts: Tensor[], key: string): Tensor =>
      isRagged && parts.length === files ? parts[file] : joinRows(parts, `${name}: "${key}"`);
    const inputs = fed.map(
      ({ spec, key, parts }) => [spec.name, fit(pieceOf(parts, key), spec, `${name}: "${key}"`)] as const,
    );
    const count = inputs[0][1].dims[0];
    if (inputs.some(([, { dims }]) => dims[0] !== count)) {
      const counts = inputs.map(([input, { dims }]) => `"${input}" has ${dims[0]}`);
      throw new InputError(`${name}: the arrays hold different numbers of samples: ${listed(counts)}`);
    }
    const [key, answers] =
      LABEL_NAMES.filter((label) => unused.includes(label))
        .map(
          (label) =>
            [
              label,
              answersIn(pieceOf(arrays.get(label) as Tensor[], label), label, count, `${name}: "${label}"`),
            ] as const,
        )
        .find(([, found]) => found) ?? [];
    const ignored = [...unused.filter((other) => other !== key), ...set.others];
    const notes = ignored.length > 0 ? [`${name}: arrays that are not used: ${listed(ignored)}.`] : [];
    return { name, count, inputs: Object.fromEntries(inputs), labels: null, ...answers, notes };
  });
}

export function requireInputs(model: Model): void {
  if (model.inputs.length === 0) throw new InputError(`${model.name}: the model has no input to feed`);
}

/** All of one .npz or .npy file, as it is: checked against the model and cut into batches. */
export async function loadDataset(file: SourceFile, model: Model): Promise<Dataset> {
  requireInputs(model);
  const set = await readArraySet([file], model);
  const unbatched = unbatchedIn(set);
  const [samples] = arraySamples(set, model, unbatched, fitInput);
  return inModelLayout(toDataset(samples, samplesFirst(model, unbatched)), model, unbatched);
}
