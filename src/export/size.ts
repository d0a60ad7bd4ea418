import { biasFinder } from '../model/bias';
import { inputSlots } from '../model/layers';
import { graphOf, withFields } from '../model/onnx/codec';
import { allGraphs, pruneGraph } from '../model/onnx/graph';
import { storedBytes } from '../model/onnx/tensors';
import type { Model } from '../model/types';
import type { QuantizedLayer } from './types';

/** A float32 scale and a one-byte zero point. */
const ACTIVATION_BYTES = 5;

/** The stored tensors that something still reads once `layers` have weights of their own. */
function remainingBytes(model: Model, layers: QuantizedLayer[]): number {
  const graph = graphOf(model.proto);
  const node = [...graph.node];
  for (const { nodeIndex, op } of layers.map(({ layer }) => layer)) {
    node[nodeIndex] = withFields(node[nodeIndex], { input: node[nodeIndex].input.with(inputSlots(op).weight, '') });
  }
  return allGraphs(pruneGraph(withFields(graph, { node })))
    .flatMap((inner) => [...inner.initializer, ...inner.node.flatMap((n) => n.attribute.flatMap(({ t }) => t ?? []))])
    .reduce((sum, tensor) => sum + storedBytes(tensor), 0);
}

/** A correction takes no room in a layer that has a bias already. */
function newBiasBytes(model: Model, layers: QuantizedLayer[]): number {
  const findBias = biasFinder(model);
  return layers
    .filter(({ layer }) => layer.op !== 'Gather' && !findBias(layer))
    .reduce((sum, { biasCorrection }) => sum + (biasCorrection?.byteLength ?? 0), 0);
}

/**
 * The size of all parameters, with codes packed at their own width (a file rounds that up to 4 or 8 bits) and scales
 * as float32. With no layers it is the float model's size.
 */
export function packedBytes(model: Model, layers: QuantizedLayer[]): number {
  const correctionBytes = newBiasBytes(model, layers);
  const quantizers = new Set(layers.filter(({ activation }) => activation).map(({ layer }) => layer.input));
  const weightBytes = layers.reduce(
    (sum, { weights }) => sum + Math.ceil((weights.codes.length * weights.bits) / 8) + weights.scales.byteLength,
    0,
  );
  return remainingBytes(model, layers) + weightBytes + correctionBytes + quantizers.size * ACTIVATION_BYTES;
}
