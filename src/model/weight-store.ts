import { sliceOf } from '../base/bytes';
import type { FloatTensor } from '../base/tensor';
import { graphOf, withFields } from '../onnx/codec';
import { constantResolver, type ConstantResolver } from '../onnx/constants';
import type { NodeProto } from '../onnx/generated/onnx_pb';
import { deferredData, readTensor, withData } from '../onnx/tensors';
import { inputSlots } from './layers';
import type { Layer, Model } from './types';

/** A model's stored tensors by name. Those of a large model stay in their files until their values are used. */
export class WeightStore {
  /** It keeps no copies. */
  readonly constant: ConstantResolver;
  private readonly held = new Map<Layer, FloatTensor | null>();

  constructor(private readonly model: Model) {
    this.constant = constantResolver(graphOf(model.proto));
  }

  nameOf(layer: Layer): string {
    return nodeOf(this.model, layer).input[inputSlots(layer.op).weight];
  }

  /** In the shape `layer.weightDims`; null where the graph computes it, as an export does from its codes. */
  weightOf(layer: Layer): FloatTensor | null {
    const weight = this.held.get(layer) ?? this.constant(this.nameOf(layer));
    return weight?.type === 'float32' ? weight : null;
  }

  /** Until `release`, all who use the layer's weight share one reading of it. */
  hold(layer: Layer): void {
    this.held.set(layer, this.weightOf(layer));
  }

  release(layer: Layer): void {
    this.held.get(layer)?.lazy?.forget();
    this.held.delete(layer);
  }

  /** The rows from `from` to `to` of the stored weight, if they can be read without the others. They are the caller's. */
  rowsOf(layer: Layer, from: number, to: number): Float32Array | null {
    const stored = graphOf(this.model.proto).initializer.find(({ name }) => name === this.nameOf(layer));
    const source = stored && deferredData(stored);
    if (!source || source.chunks) return null;
    const [rows, ...rest] = layer.weightDims;
    const rowBytes = source.size / rows;
    const part = withFields(stored, { dims: [to - from, ...rest].map(BigInt) });
    return readTensor(withData(part, sliceOf(source, from * rowBytes, to * rowBytes))).data as Float32Array;
  }
}

const stores = new WeakMap<Model['proto'], WeightStore>();

/** The graph is indexed once, however many layers ask. */
export function weightStore(model: Model): WeightStore {
  const store = stores.get(model.proto) ?? new WeightStore(model);
  stores.set(model.proto, store);
  return store;
}

export function constantsOf(model: Model): ConstantResolver {
  return weightStore(model).constant;
}

export function nodeOf(model: Model, layer: Layer): NodeProto {
  return graphOf(model.proto).node[layer.nodeIndex];
}

export function weightCount({ layers }: Model): number {
  return layers.reduce((sum, { inputs, outputs }) => sum + inputs * outputs, 0);
}

/** Beyond this many weights nothing holds them all: no session, and no list of codes. */
const SMALL_WEIGHTS = 2 ** 22;

export function isLarge(model: Model): boolean {
  return weightCount(model) > SMALL_WEIGHTS;
}
