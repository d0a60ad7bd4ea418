import { biasFinder } from '../model/bias';
import { inputSlots } from '../model/layers';
import type { Model } from '../model/types';
import { graphOf, withFields } from '../onnx/codec';
import { allGraphs, pruneGraph } from '../onnx/graph';
import { storedBytes } from '../onnx/tensors';
import { transformArrays } from '../transforms';
import type { QuantizedLayer } from './types';

/** A float32 scale and a one-byte zero point. */
const ACTIVATION_BYTES = 5;
const STATIC_SCALE_BYTES = 4;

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

function weightBytes({ layer: { inputs, outputs }, weights }: QuantizedLayer): number {
  if ('values' in weights) return 4 * inputs * outputs;
  return Math.ceil((inputs * outputs * weights.bits) / 8) + weights.scaleBytes;
}

/** Static scales and the transforms' numbers, once for each input. Hadamard matrices follow from their size alone. */
function inputBytes(layers: QuantizedLayer[]): number {
  const stored = new Map<string, number>();
  for (const { layer, transform, activation, cast } of layers) {
    if (activation) stored.set(`quantizer ${layer.input}`, ACTIVATION_BYTES);
    if (cast?.scale.kind === 'static') stored.set(`scale ${layer.input}`, STATIC_SCALE_BYTES);
    for (const [name, values] of transformArrays(transform)) stored.set(`${name} ${layer.input}`, values.byteLength);
  }
  return [...stored.values()].reduce((sum, bytes) => sum + bytes, 0);
}

/**
 * The size of all parameters, with codes and scales packed at their format's own widths (a file rounds codes up to 4
 * or 8 bits, and scales to float32). With no layers it is the float model's size.
 */
export function packedBytes(model: Model, layers: QuantizedLayer[]): number {
  const weights = layers.reduce((sum, layer) => sum + weightBytes(layer), 0);
  return remainingBytes(model, layers) + weights + newBiasBytes(model, layers) + inputBytes(layers);
}
