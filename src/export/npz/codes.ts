/** Plain arrays from which each changed layer can be rebuilt. docs/exports.md defines the format. */
import { computed, type ByteSource } from '../../base/bytes';
import type { Job } from '../../base/job';
import { npzSource, type LazyTensor } from '../../base/numpy';
import { floatTensor, sizeOf, type Tensor } from '../../base/tensor';
import { biasFinder } from '../../model/bias';
import type { Model } from '../../model/types';
import { channelAxis } from '../../model/weights';
import { codeRange } from '../../numerics/accumulator';
import { gridOf } from '../../numerics/grid';
import { floatScalar, tensorFrom } from '../../onnx/tensors';
import { transformArrays } from '../../transforms';
import type { QuantizedLayer } from '../types';

export const CODES_VERSION = 1;

type Arrays = Record<string, Tensor | LazyTensor>;

/** What the manifest says of one part of a layer, and its arrays. */
type Part = [description: object | null, arrays: Arrays];

function vector(values: Float32Array): Tensor {
  return floatTensor(values, [values.length]);
}

/** For each row of [K, C], its place among one output channel's weights as the node stores them. */
function inputOrder({ layer: { inputs: K, conv, weightDims }, order }: QuantizedLayer): Tensor {
  const channels = conv && order === 'channels-last' ? weightDims[1] : K;
  const data = Int32Array.from({ length: K }, (_, k) => (k % channels) * (K / channels) + Math.floor(k / channels));
  return { type: 'int32', dims: [K], data };
}

/** An array that is fetched only while it is written, so that no more than one is in memory. */
function lazy(type: 'int8' | 'float32', dims: number[], make: () => Int8Array | Float32Array): LazyTensor {
  return { type, dims, content: computed(sizeOf(dims) * (type === 'int8' ? 1 : 4), make) };
}

function weightPart({ layer: { inputs: K, outputs: C }, weights }: QuantizedLayer): Part {
  if ('values' in weights) return [{ kind: 'float' }, { values: lazy('float32', [K, C], () => weights.values) }];
  const { bits, levels, groupSize } = weights;
  const dims = [Math.ceil(K / groupSize), C];
  return [
    { kind: levels ? 'levels' : 'integer', bits, groupSize: Math.min(groupSize, K) },
    {
      codes: lazy('int8', [K, C], () => weights.codes),
      scales: lazy('float32', dims, () => weights.scales),
      zero_points: lazy('int8', dims, () => new Int8Array(sizeOf(dims))),
      ...(levels && { levels: vector(levels) }),
    },
  ];
}

function activationPart({ activation, cast }: QuantizedLayer): Part {
  if (activation) {
    const { bits, signed, scale, zeroPoint } = activation;
    return [
      { kind: 'integer', bits, signed, ...codeRange(bits, signed) },
      { input_scale: floatScalar(scale), input_zero_point: tensorFrom('int32', [zeroPoint], []) },
    ];
  }
  if (!cast) return [null, {}];
  const { levels, thresholds, format } = gridOf(cast.format, cast.ties);
  const { scale } = cast;
  const tables = { input_levels: vector(levels), input_thresholds: vector(thresholds.slice(1)) };
  const common = { kind: 'levels', format: cast.format, scale: scale.kind };
  if (scale.kind === 'static') return [common, { ...tables, input_scale: floatScalar(scale.value) }];
  return [{ ...common, ...(scale.kind === 'block' && { blockSize: scale.size }), rule: format.scale }, tables];
}

/**
 * An `.npz` archive that reads from `layers`. A model's own names can be anything, so arrays are named by their layer's
 * number.
 */
export function writeCodes(model: Model, layers: QuantizedLayer[], recipe: object, job: Job): Promise<ByteSource> {
  const findBias = biasFinder(model);
  const members: Arrays = {};
  const described = layers.map((quantized, index) => {
    const { layer, order, transform, biasCorrection } = quantized;
    const [weights, weightArrays] = weightPart(quantized);
    const [activations, activationArrays] = activationPart(quantized);
    const bias = layer.op === 'Gather' ? null : findBias(layer);
    const arrays: Arrays = {
      ...weightArrays,
      input_order: inputOrder(quantized),
      ...activationArrays,
      ...Object.fromEntries(transformArrays(transform).map(([name, values]) => [name, vector(values)])),
      ...(bias && { bias: bias.tensor }),
      ...(biasCorrection && { bias_correction: vector(biasCorrection) }),
    };
    const key = `layer${index}`;
    for (const [part, tensor] of Object.entries(arrays)) members[`${key}.${part}`] = tensor;
    const { name, op, inputs, outputs, groups, weightDims, conv = null, transposedInput = false } = layer;
    return {
      ...{ key, name, op, inputs, outputs, groups, weightShape: weightDims, channelAxis: channelAxis(layer) },
      ...{ order, conv, transposedInput, weights, activations, hadamard: transform?.hadamard ?? 1 },
    };
  });
  const manifest = { format: 'tightbit-codes', version: CODES_VERSION, model: model.name, recipe, layers: described };
  const data = new TextEncoder().encode(JSON.stringify(manifest));
  return npzSource({ manifest: { type: 'uint8', dims: [data.length], data }, ...members }, job);
}
