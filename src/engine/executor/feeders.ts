// How a layer gets its operands during one stage. Its weight is bound once, for all the batches.
import { groupBy } from '../../base/collections';
import { InputError } from '../../base/errors';
import { discard, disposable } from '../../base/memory';
import { floatTensor, sizeOf, type FloatTensor, type Tensor } from '../../base/tensor';
import type { Backend } from '../../compute/backend';
import { transposed } from '../../compute/matrix';
import { gemm } from '../../compute/ops/gemm';
import { download, Scope, withScope } from '../../compute/scope';
import type { Feed } from '../../model/stages';
import type { Layer } from '../../model/types';
import { isOnDevice, type Runtime, type Value } from '../../runtime/runtime';
import { freeValue } from './activation-cache';
import type { LayerWeight } from './layer-weight';

/** What a pass runs in place of a layer as the graph has it. */
export type Substitute =
  | {
      weight: LayerWeight;
      /** The input as the product sees it: the input itself, or a tensor of its own. */
      prepare?(input: Tensor): Promise<Tensor>;
      correction?: Float32Array | null;
    }
  /** Something else computes the whole layer. */
  | { output(input: Tensor): Promise<FloatTensor> };

/** What runs a model. */
export interface Machine {
  runtime: Runtime;
  /** Where there is one, it takes the large products that the runtime would be slower at. */
  backend?: Backend;
}

/** Marks a value as made for one batch alone, to be freed after it. */
type Temporary = <Made extends Value>(value: Made) => Made;

export interface Feeder {
  feed(input: Value, temporary: Temporary): Promise<Feed>;
  release(): void;
}

/** From this many weights our own product outruns that of ONNX Runtime's WebAssembly, copies included. */
const LEAST_OWN_PRODUCT = 2 ** 18;
/** A table is read in pieces of this many values. */
const TABLE_PIECE = 2 ** 22;

export async function onHost(
  value: Value,
  temporary: (tensor: Tensor) => Tensor = (tensor) => tensor,
): Promise<Tensor> {
  return isOnDevice(value) ? temporary(await value.download()) : value;
}

export function multipliesOnBackend(layer: Layer, { runtime, backend }: Machine): boolean {
  const weights = layer.inputs * layer.outputs;
  const isMatrix = layer.op === 'MatMul' || (layer.op === 'Gemm' && !layer.transposedInput);
  return (
    isMatrix &&
    runtime.kind === 'wasm' &&
    backend?.kind === 'cpu' &&
    weights >= LEAST_OWN_PRODUCT &&
    weights < backend.maxWords / 2
  );
}

function backendProduct(
  layer: Layer,
  backend: Backend,
  { data, dims }: FloatTensor,
): [(x: FloatTensor) => Promise<FloatTensor>, Scope] {
  const owner = new Scope(backend);
  const stored = owner.upload(data, dims[0]);
  const W = layer.transposedWeight ? transposed(stored) : stored;
  const multiply = (x: FloatTensor): Promise<FloatTensor> =>
    withScope(backend, async (scope) => {
      if (x.dims.at(-1) !== layer.inputs)
        throw new InputError(`layer "${layer.name}" takes ${layer.inputs} inputs, and gets ${x.dims.at(-1)}`);
      const [rows, shape] = [sizeOf(x.dims) / layer.inputs, x.dims.with(-1, layer.outputs)];
      if (rows === 0) return floatTensor(new Float32Array(), shape);
      const product = scope.zeros(rows, layer.outputs);
      gemm(scope.upload(x.data, rows), W, product);
      return floatTensor(await download(product), shape);
    });
  return [multiply, owner];
}

/** Reads only the rows that the batches name, a piece of the table at a time. */
async function lookUpFeeder(layer: Layer, weight: LayerWeight, inputs: Value[]): Promise<Feeder> {
  const { inputs: K, outputs: count } = layer;
  const rowOf = (index: number | bigint): number => {
    if (index >= -count && index < count) return Number(index) + (index < 0 ? count : 0);
    throw new InputError(`layer "${layer.name}" has ${count} rows, and is asked for row ${index}`);
  };
  const wanted = new Set<number>();
  for (const input of inputs) for (const index of (await onHost(input)).data) wanted.add(rowOf(index));
  const places = new Map([...wanted].map((row, place) => [row, place * K]));
  const table = disposable(new Float32Array(wanted.size * K));
  const height = Math.ceil(TABLE_PIECE / K);
  for (const rows of groupBy([...wanted], (row) => Math.floor(row / height))) {
    const from = rows[0] - (rows[0] % height);
    const piece = await weight.channels(from, Math.min(count, from + height));
    for (const row of rows) table.set(piece.data.subarray((row - from) * K, (row - from + 1) * K), places.get(row));
    freeValue(piece);
  }
  weight.release();
  return {
    async feed(input, temporary) {
      const { data, dims } = await onHost(input, temporary);
      const output = new Float32Array(data.length * K);
      for (let i = 0; i < data.length; i++) {
        const at = places.get(rowOf(data[i])) as number;
        output.set(table.subarray(at, at + K), i * K);
      }
      return { output: temporary(floatTensor(output, [...dims, K])) };
    },
    release: () => discard(table),
  };
}

/** `inputs` are all that the layer is going to be fed. */
export async function openFeeder(
  layer: Layer,
  substitute: Substitute,
  inputs: Value[],
  machine: Machine,
): Promise<Feeder> {
  if ('output' in substitute) {
    return {
      feed: async (input, temporary) => ({
        output: temporary(await substitute.output(await onHost(input, temporary))),
      }),
      release: () => undefined,
    };
  }
  const { weight, prepare } = substitute;
  if (layer.op === 'Gather' && layer.inputs * layer.outputs > TABLE_PIECE) return lookUpFeeder(layer, weight, inputs);

  const { runtime, backend } = machine;
  const given = layer.op !== 'Gather' && substitute.correction;
  const correction = given ? floatTensor(given, [layer.outputs]) : undefined;
  const prepared = async (input: Value, temporary: Temporary): Promise<Value> => {
    if (!prepare) return input;
    const host = await onHost(input, temporary);
    const result = await prepare(host);
    return result === host ? input : temporary(result);
  };
  const whole = await weight.whole();
  if (backend && multipliesOnBackend(layer, machine)) {
    const [multiply, owner] = backendProduct(layer, backend, whole);
    weight.release();
    return {
      feed: async (input, temporary) => ({
        product: temporary(await multiply((await prepared(input, temporary)) as FloatTensor)),
        correction,
      }),
      release: () => owner.release(),
    };
  }
  const bound = await runtime.bind(whole);
  return {
    feed: async (input, temporary) => ({ input: await prepared(input, temporary), weight: bound, correction }),
    release() {
      if (isOnDevice(bound)) bound.free();
      weight.release();
    },
  };
}
