// Readers put samples along the first axis of every input. A model may want them along another, or one at a time.

import type { Tensors, Tensor } from '../base/tensor';
import type { Model } from '../model/types';
import { permute } from '../onnx/layout';
import type { ValueSpec } from '../onnx/types';
import { mainInputs } from './fill';
import type { Dataset } from './types';

/** The inputs that have no axis of samples. */
export interface Unbatched {
  /** Fed one sample at a time. */
  single: string[];
  /** The same for every sample. */
  shared: Tensors;
}

/** The axis that the file calls the batch, or that has the name of the first input's; otherwise the first. */
export function sampleAxis(model: Model, { dims }: Pick<ValueSpec, 'dims'>): number {
  const named = (all: ValueSpec['dims']): number =>
    all?.findIndex((dim) => typeof dim === 'string' && /batch/i.test(dim)) ?? -1;
  if (named(dims) >= 0) return named(dims);
  const main = mainInputs(model).at(0)?.dims ?? null;
  const symbol = main?.[Math.max(0, named(main))];
  return typeof symbol === 'string' && typeof dims?.[0] === 'number' ? Math.max(0, dims.indexOf(symbol)) : 0;
}

function moved<Item>(items: readonly Item[], from: number, to: number): Item[] {
  return items.toSpliced(from, 1).toSpliced(to, 0, items[from]);
}

export function moveAxis(tensor: Tensor, from: number, to: number): Tensor {
  const { type, dims, data } = tensor;
  if (from === to || Math.max(from, to) >= dims.length) return tensor;
  return { type, dims: moved(dims, from, to), data: permute(data, dims, moved([...dims.keys()], from, to)) } as Tensor;
}

/** What a model's own file tells: a lone input that is a vector of fixed length is one sample. */
export function declaredUnbatched(model: Model): Unbatched {
  const [{ name, dims }, ...others] = mainInputs(model);
  const isVector = others.length === 0 && dims?.length === 1 && typeof dims[0] === 'number' && dims[0] > 1;
  return { single: isVector ? [name] : [], shared: {} };
}

/** The model as the readers see it: every input has its samples along the first axis. */
export function samplesFirst(model: Model, { single, shared }: Unbatched): Model {
  const arranged = (spec: ValueSpec, isSingle: boolean): ValueSpec => ({
    ...spec,
    dims:
      spec.dims &&
      (isSingle ? [1, ...spec.dims] : spec.dims.length > 0 ? moved(spec.dims, sampleAxis(model, spec), 0) : []),
  });
  const inputs = model.inputs
    .filter(({ name }) => !Object.hasOwn(shared, name))
    .map((input) => arranged(input, single.includes(input.name)));
  const outputs = model.outputs.map((output) =>
    arranged(output, single.includes(mainInputs(model)[0].name) && output.dims?.[0] !== 1),
  );
  return { ...model, inputs, outputs };
}

/** The batches of `samplesFirst`, as the model itself takes them. */
export function inModelLayout(data: Dataset, model: Model, { single, shared }: Unbatched): Dataset {
  const restored = (input: ValueSpec, inputs: Tensors): Tensor => {
    if (Object.hasOwn(shared, input.name)) return shared[input.name];
    const tensor = inputs[input.name];
    return single.includes(input.name)
      ? { ...tensor, dims: tensor.dims.slice(1) }
      : moveAxis(tensor, 0, sampleAxis(model, input));
  };
  const batches = data.batches.map((batch) => ({
    ...batch,
    inputs: Object.fromEntries(model.inputs.map((input) => [input.name, restored(input, batch.inputs)])),
  }));
  return { ...data, batches };
}

/** An input or output of a batch of `count`, with its samples first. Null if it has no axis of that size for them. */
export function bySample(model: Model, name: string, tensor: Tensor, count: number): Tensor | null {
  const spec = model.inputs.concat(model.outputs).find((each) => each.name === name);
  const axis = spec ? sampleAxis(model, spec) : 0;
  if (tensor.dims[axis] === count) return moveAxis(tensor, axis, 0);
  return count === 1 ? { ...tensor, dims: [1, ...tensor.dims] } : null;
}
