import { sliceColumns } from '../../base/columns';
import { discard, disposable } from '../../base/memory';
import { floatTensor, type FloatTensor } from '../../base/tensor';
import type { Layer, Model } from '../../model/types';
import { weightStore } from '../../model/weight-store';
import { channelAxis } from '../../model/weights';
import { makeValueInfo } from '../../onnx/builder';
import { graphOf, withFields } from '../../onnx/codec';
import { pruneGraph } from '../../onnx/graph';
import { encodeModel } from '../../onnx/write';
import type { Runtime } from '../../runtime/runtime';
import { freeValue } from './activation-cache';

/** A layer's weight for the length of a stage, in the shape `layer.weightDims`. */
export interface LayerWeight {
  whole(): Promise<FloatTensor>;
  /** The weight of the outputs from `from` to `to` of a layer that is not a convolution. It is the caller's. */
  channels(from: number, to: number): Promise<FloatTensor>;
  release(): void;
}

/** Runs the nodes that compute a constant, as the file has them. */
async function computeConstant(model: Model, runtime: Runtime, name: string): Promise<FloatTensor> {
  const graph = pruneGraph(
    withFields(graphOf(model.proto), { input: [], output: [makeValueInfo(name, 'float32')], valueInfo: [] }),
  );
  const file = disposable(encodeModel(withFields(model.proto, { graph })));
  const session = await runtime.open(file, { optimize: false });
  try {
    return (await session.run({}))[name] as FloatTensor;
  } finally {
    await session.release();
    discard(file);
  }
}

/** `make` gives a tensor that is then owned here. `rows` may read part of it more cheaply. */
export function layerWeight(
  layer: Layer,
  make: () => Promise<FloatTensor>,
  free: (weight: FloatTensor) => void = freeValue,
  rows: (from: number, to: number) => Float32Array | null = () => null,
): LayerWeight {
  const K = layer.inputs;
  let made: FloatTensor | undefined;
  const whole = async (): Promise<FloatTensor> => (made ??= await make());
  return {
    whole,
    async channels(from, to) {
      if (channelAxis(layer) === 0)
        return floatTensor(rows(from, to) ?? (await whole()).data.slice(from * K, to * K), [to - from, K]);
      const { data } = await whole();
      const part = sliceColumns(data, K, from, to);
      return floatTensor(part === data ? data.slice() : part, [K, to - from]);
    },
    release() {
      if (made) free(made);
      made = undefined;
    },
  };
}

/** The weight that the graph itself gives the layer. */
export function graphWeight(model: Model, runtime: Runtime, layer: Layer): LayerWeight {
  const store = weightStore(model);
  const stored = store.weightOf(layer);
  if (!stored) return layerWeight(layer, () => computeConstant(model, runtime, store.nameOf(layer)));
  return layerWeight(
    layer,
    () => Promise.resolve(stored),
    (weight) => weight.lazy?.forget(),
    (from, to) => store.rowsOf(layer, from, to),
  );
}
