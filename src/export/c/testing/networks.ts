import { floatTensor } from '../../../base/tensor';
import { buildModel, randomTensor } from '../../../model/testing/graphs';
import type { Model } from '../../../model/types';
import type { Attributes } from '../../../onnx/nodes';
import { floatScalar, int64Vector } from '../../../onnx/tensors';

/** Every operator that the C export takes, under names that would break a comment. Its input is [n, 4, 9, 8]. */
export function everyOperator(): Model {
  return buildModel((g) => {
    let seed = 20;
    const w = (gain: number, ...dims: number[]): string =>
      g.constant(
        'w',
        floatTensor(
          randomTensor(dims, seed++).data.map((value) => gain * value),
          dims,
        ),
      );
    const n = (op: string, inputs: string[], attributes: Attributes = {}): string =>
      g.node(op, inputs, attributes, `${op} */ #error ??/\\\n`);
    const number = (value: number): string => g.constant('k', floatScalar(value));
    const x = n('Div', [n('Sub', [g.input('x', 'float32', ['n', 4, 9, 8]), w(0.2, 4, 1, 1)]), number(2)]);
    const stem = n('Clip', [
      n('Conv', [x, w(0.4, 8, 2, 3, 2), w(0.5, 8)], { group: 2, auto_pad: 'SAME_LOWER' }),
      number(0),
      number(6),
    ]);
    const ones = g.constant('v', floatTensor(new Float32Array(8).fill(1.5), [8]));
    const normed = n('BatchNormalization', [
      n('MaxPool', [stem], { kernel_shape: [2, 2], pads: [0, 1, 1, 0] }),
      w(1, 8),
      w(0.3, 8),
      w(0.3, 8),
      ones,
    ]);
    const inner = n('Conv', [n('HardSwish', [normed]), w(0.3, 8, 1, 3, 3)], {
      group: 8,
      dilations: [2, 1],
      pads: [2, 1, 2, 1],
    });
    const gate = n('HardSigmoid', [n('Conv', [n('GlobalAveragePool', [inner]), w(1, 8, 8, 1, 1)])]);
    const block = n('Relu', [n('Add', [n('Mul', [gate, inner]), stem])]);
    const strided = n(
      'Conv',
      [n('AveragePool', [block], { kernel_shape: [3, 2], pads: [1, 0, 1, 1] }), w(0.1, 6, 8, 3, 3)],
      { strides: [2, 2] },
    );
    const line = n('Reshape', [
      n('Mul', [strided, n('Sigmoid', [strided])]),
      g.constant('shape', int64Vector([0, 6, 12])),
    ]);
    const pooled = n('MaxPool', [n('Relu', [n('Conv', [line, w(0.3, 5, 6, 3)], { pads: [1, 1] })])], {
      kernel_shape: [2],
      strides: [2],
    });
    const rows = n('LeakyRelu', [n('Add', [n('MatMul', [pooled, w(0.4, 6, 7)]), w(0.3, 7)])]);
    const curved = ['Tanh', 'Gelu', 'Elu', 'Softplus']
      .map((op) => n(op, [rows]))
      .reduce((a, b, i) => n(i % 2 ? 'Sub' : 'Add', [a, b]));
    return n('Softmax', [n('Gemm', [n('Flatten', [curved]), w(0.3, 6, 35), w(0.3, 6)], { transB: 1 })]);
  });
}
