import { tensorFrom } from '../../onnx/tensors';
import { buildModel, randomTensor } from './graphs';

export const tokens = { ids: tensorFrom('int64', [1, 5, 0, 9, 3, 3], [2, 3]) };

/** One attention block with a residual, a constant on both sides of it, and a head tied to the embedding. */
export function tinyDecoder() {
  return buildModel((g, w) => {
    const table = w(10, 8);
    const shift = g.node('Sin', [w(8)], {}, 'shift');
    const embedded = g.node('Gather', [table, g.input('ids', 'int64', ['batch', 'time'])], {}, 'embed');
    const h = g.node('Add', [embedded, shift], {}, 'h');
    const [q, k, v] = ['q', 'k', 'v'].map((name) => g.node('MatMul', [h, w(8, 8)], {}, name));
    const scores = g.node('MatMul', [q, g.node('Transpose', [k], { perm: [0, 2, 1] })]);
    const mixed = g.node('MatMul', [g.node('Softmax', [scores]), v], {}, 'mixed');
    const projected = g.node('Add', [w(8), g.node('MatMul', [mixed, w(8, 8)], {}, 'o')]);
    const sum = g.node('Sum', [h, projected, shift], {}, 'sum');
    return g.node('MatMul', [sum, g.node('Transpose', [table])], {}, 'head');
  });
}

export const images = { x: randomTensor([2, 2, 5, 5]) };

/** Two convolutions that share a bias, and a classifier, with batch normalization after the first and the last. */
export function tinyCnn() {
  return buildModel((g, w) => {
    const norm = (x: string, C: number) =>
      g.node('BatchNormalization', [
        x,
        w(C),
        w(C),
        w(C),
        g.constant('variance', tensorFrom('float32', new Array(C).fill(2), [C])),
      ]);
    const bias = w(4);
    const stem = g.node('Conv', [g.input('x', 'float32', ['n', 2, 5, 5]), w(4, 2, 3, 3), bias], {}, 'stem');
    const grouped = g.node('Conv', [g.node('Relu', [norm(stem, 4)]), w(4, 2, 2, 2), bias], { group: 2 }, 'grouped');
    return norm(g.node('Gemm', [g.node('Flatten', [grouped]), w(3, 16)], { transB: 1 }, 'classifier'), 3);
  });
}
