/** Recognises what a graph does to a layer's input at run time. */
import type { ConstantResolver } from '../onnx/constants';
import type { NodeProto } from '../onnx/generated/onnx_pb';
import { originOf } from '../onnx/graph';
import { intAttribute, operatorOf } from '../onnx/nodes';

const ELEMENTWISE = new Set(['Mul', 'Div', 'Max', 'Min']);

/** The axes of a product's input that one sum runs over. A convolution's weight has the rank of its input. */
export function summedAxes(product: NodeProto, weightRank: number): number[] {
  if (product.opType === 'Conv') return Array.from({ length: weightRank - 1 }, (_, i) => i + 1);
  return product.opType === 'Gemm' && intAttribute(product, 'transA', 0) !== 0 ? [0] : [-1];
}

/** Whether `scale` is a reduction over every summed axis, changed only by single numbers: then a sum has one scale. */
export function isSharedBySums(
  scale: string,
  product: NodeProto,
  weightRank: number,
  producers: Map<string, NodeProto>,
  constant: ConstantResolver,
): boolean {
  // A constant with axes of its own could shift the reduced ones when it is broadcast.
  const isByNumbers = (step: NodeProto): boolean =>
    ELEMENTWISE.has(operatorOf(step)) && step.input.slice(1).every((name) => constant(name)?.dims.length === 0);
  const node = producers.get(originOf(scale, producers, isByNumbers));
  if (!node || operatorOf(node) !== 'ReduceMax' || intAttribute(node, 'keepdims', 1) !== 1) return false;
  const axes = node.input[1] ? constant(node.input[1]) : null;
  // Stryker disable next-line ArrayDeclaration: any list without the axes will do
  const reduced = axes?.type === 'int64' ? Array.from(axes.data, Number) : [];
  return summedAxes(product, weightRank).every((axis) => reduced.includes(axis));
}

/** Whether a MatMul has a Hadamard matrix in Sylvester's order, at any scale, as one of its operands. */
export function isRotation(node: NodeProto, constant: ConstantResolver): boolean {
  return (
    operatorOf(node) === 'MatMul' &&
    node.input.some((name) => {
      const matrix = constant(name);
      if (matrix?.type !== 'float32' || matrix.dims.length !== 2) return false;
      const [size, width] = matrix.dims;
      if (size < 2 || width !== size || (size & (size - 1)) !== 0) return false;
      const { data } = matrix;
      return (
        data[0] !== 0 &&
        data.every((value, i) => {
          const shared = Math.floor(i / size) & (i % size);
          // Clearing the lowest bit that the row and the column share flips the sign.
          return value === (shared === 0 ? data[0] : -data[i - (shared & -shared)]);
        })
      );
    })
  );
}
