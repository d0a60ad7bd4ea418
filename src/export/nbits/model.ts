/** ONNX Runtime's MatMulNBits. Layers that it cannot stand for, and all inputs, are written as in the QDQ file. */
import { floatTensor } from '../../base/tensor';
import type { Layer, Model } from '../../model/types';
import type { GraphBuilder } from '../../onnx/builder';
import { withFields } from '../../onnx/codec';
import type { ModelProto } from '../../onnx/generated/onnx_pb';
import { permute } from '../../onnx/layout';
import { makeNode } from '../../onnx/nodes';
import { computedTensor, DataType } from '../../onnx/tensors';
import { packRows, scalesEvery } from '../packing';
import { qdqDialect } from '../qdq/model';
import { exportedModel, rewriteLayers, type Dialect } from '../rewrite';
import type { CodedWeights, QuantizedLayer } from '../types';
import { withNamedBatchAxis } from './batch-axis';

const DOMAIN = 'com.microsoft';
/** The operator takes any power of two from 16, but the CPU kernel only these. */
const BLOCK_SIZES = [256, 128, 64, 32, 16];

export function isMatrixProduct({ op, transposedInput }: Layer): boolean {
  return op === 'MatMul' || (op === 'Gemm' && !transposedInput);
}

/**
 * The block size for K inputs, or null when none will do. A block has one scale, so it must lie in one group. It also
 * starts a new sum, so it must lie in one tile or hold whole ones, for the tiles' guarantee to carry over.
 */
export function blockSizeFor(K: number, groupSize: number, tile: number | null): number | null {
  const usable = BLOCK_SIZES.filter(
    (size) =>
      (groupSize >= K || groupSize % size === 0) &&
      (tile === null || tile >= K || tile % size === 0 || size % tile === 0),
  );
  return usable.find((size) => K % size === 0) ?? usable.at(-1) ?? null;
}

export function nbitsWidth(bits: number): number {
  return 2 ** Math.ceil(Math.log2(bits));
}

interface Blocked {
  weights: CodedWeights;
  bits: number;
  size: number;
  count: number;
}

function blocked({ layer, weights }: QuantizedLayer, tile: number | null): Blocked | null {
  if (!isMatrixProduct(layer) || 'values' in weights || weights.levels) return null;
  const size = blockSizeFor(layer.inputs, weights.groupSize, tile);
  if (size === null) throw new Error(`No block size of MatMulNBits suits ${layer.name}`);
  return { weights, bits: nbitsWidth(weights.bits), size, count: Math.ceil(layer.inputs / size) };
}

function nbitsDialect(builder: GraphBuilder, tile: number | null): Dialect {
  const qdq = qdqDialect(builder);
  return {
    input: qdq.input,
    weight: (quantized) => {
      const blocks = blocked(quantized, tile);
      if (!blocks) return qdq.weight(quantized);
      const { name, outputs } = quantized.layer;
      const { weights, bits, size, count } = blocks;
      const blockBytes = (size * bits) / 8;
      // Without a zero point of its own, the operator takes the middle of the range.
      const pack = (): Uint8Array =>
        packRows(weights.codes, outputs, bits, count * blockBytes, (code) => code + 2 ** (bits - 1));
      return builder.initializer(
        computedTensor(`${name}_weight_codes`, DataType.UINT8, [outputs, count, blockBytes], pack),
      );
    },
    product: (quantized, node) => {
      const blocks = blocked(quantized, tile);
      if (!blocks) return [node];
      const { name, inputs: K, outputs: N } = quantized.layer;
      const { weights, bits, size, count } = blocks;
      const byChannel = permute(scalesEvery(weights, N, size), [count, N], [1, 0]);
      const scales = builder.constant(`${name}_weight_scale`, floatTensor(byChannel, [N, count]));
      const [x, codes, bias] = node.input;
      const output = bias ? [builder.uniqueName(`${name}_product`)] : node.output;
      const product = makeNode('MatMulNBits', [x, codes, scales], output, { K, N, bits, block_size: size }, name);
      // A Gemm's bias may have any shape that broadcasts, and the operator's own may not.
      const add = bias ? [makeNode('Add', [...output, bias], node.output, {}, builder.uniqueName(`${name}_add`))] : [];
      return [withFields(product, { domain: DOMAIN }), ...add];
    },
  };
}

/** `tile` is that of an accumulator whose guarantee must hold in the file too. */
export function nbitsModel(
  model: Model,
  layers: QuantizedLayer[],
  metadata: Record<string, string>,
  tile: number | null,
): ModelProto {
  const graph = rewriteLayers(model, layers, (builder) => nbitsDialect(builder, tile));
  return withNamedBatchAxis(model, exportedModel(model, graph, metadata, DOMAIN));
}
