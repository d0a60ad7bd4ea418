import { floatTensor, sizeOf, type FloatTensor } from '../../base/tensor';
import type { GraphBuilder } from '../builder';
import type { ConstantResolver } from '../constants';
import type { NodeProto } from '../generated/onnx_pb';
import { makeNode } from '../nodes';
import { int64Vector } from '../tensors';

/** Each matrix of a stack becomes a stage with a session of its own. */
export const MOST_STACKED = 256;

/** `x` times a stack of matrices, split along one axis after another. `x` has the stack's batch axes already. */
function multiply(builder: GraphBuilder, x: string, { dims, data }: FloatTensor, name: string): string {
  if (dims.length === 2) {
    return builder.node('MatMul', [x, builder.constant(`${name}_weight`, floatTensor(data, dims))], {}, name);
  }
  const [count, ...rest] = dims;
  const part = (i: number): FloatTensor => floatTensor(data.subarray(i * sizeOf(rest), (i + 1) * sizeOf(rest)), rest);
  if (count === 1) return multiply(builder, x, part(0), name);
  const axis = -dims.length;
  const inputs = Array.from({ length: count }, (_, i) => builder.uniqueName(`${name}[${i}]_input`));
  builder.add(makeNode('Split', [x], inputs, { axis, num_outputs: count }, builder.uniqueName(`${name}_split`)));
  const products = inputs.map((input, i) => multiply(builder, input, part(i), `${name}[${i}]`));
  return builder.node('Concat', products, { axis }, `${name}_stack`);
}

/** Replaces a MatMul by a stack of matrices with one for each, named `node[0]` and so on, and returns how many. */
export function rewriteBatchedMatMul(builder: GraphBuilder, node: NodeProto, constant: ConstantResolver): number {
  const weight = constant(node.input[1]);
  if (weight?.type !== 'float32' || weight.dims.length < 3 || sizeOf(weight.dims) === 0) return 0;
  const batch = weight.dims.slice(0, -2);
  if (sizeOf(batch) > MOST_STACKED) return 0;
  const [x] = node.input;
  const hint = `${node.name}_shape`;
  const spread = builder.node('Expand', [x, builder.constant(hint, int64Vector([...batch, 1, 1]))], {}, hint);
  const product = multiply(builder, spread, weight, sizeOf(batch) === 1 ? `${node.name}[0]` : node.name);
  // A vector has no axis of rows, and neither has its product.
  const pieces = [
    builder.node('Shape', [product], { end: -2 }, hint),
    builder.node('Shape', [x], { start: -2, end: -1 }, hint),
    builder.node('Shape', [product], { start: -1 }, hint),
  ];
  const shape = builder.node('Concat', pieces, { axis: 0 }, hint);
  builder.replace(node, makeNode('Reshape', [product, shape], node.output, { allowzero: 1 }, node.name));
  return sizeOf(batch);
}
