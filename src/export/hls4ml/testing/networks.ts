// Between them, these have every step that the hls4ml writer takes.
import { floatTensor } from '../../../base/tensor';
import { buildModel, randomTensor } from '../../../model/testing/graphs';
import type { Model } from '../../../model/types';
import type { GraphBuilder } from '../../../onnx/builder';
import { floatScalar, int64Vector } from '../../../onnx/tensors';
import type { Recipe } from '../../../recipe/recipe';

/** Weights that keep the values of a deep network near 1. */
function weightsOf(g: GraphBuilder): (inputs: number, ...dims: number[]) => string {
  let seed = 1;
  return (inputs, ...dims) => {
    const { data } = randomTensor(dims, seed++);
    const scaled = data.map((value) => value / Math.sqrt(inputs));
    return g.constant('w', floatTensor(scaled, dims));
  };
}

function mlp(): Model {
  return buildModel((g, random) => {
    const [w, x] = [weightsOf(g), g.input('input', 'float32', ['n', 24])];
    const up = g.node('Add', [g.node('MatMul', [x, w(24, 24, 32)], {}, '/0/up'), random(32)]);
    const clipped = g.node('Clip', [up, ...[-0.5, 2].map((end) => g.constant('end', floatScalar(end)))]);
    const down = g.node('Gemm', [clipped, w(32, 24, 32), random(24)], { transB: 1 }, 'down');
    const leaky = g.node('LeakyRelu', [g.node('Sub', [x, down])], { alpha: { float: 0.1 } });
    const gate = g.node('Relu', [g.node('MatMul', [leaky, w(24, 24, 16)], {}, 'Down')]);
    return g.node('Gemm', [gate, w(16, 16, 5), random(5)], {}, 'head');
  });
}

function cnn(): Model {
  return buildModel((g, random) => {
    const w = weightsOf(g);
    const centred = g.node('Sub', [g.input('x', 'float32', ['n', 3, 16, 20]), random(3, 1, 1)]);
    const stem = g.node('Conv', [centred, w(27, 6, 3, 3, 3), random(6)], { pads: [1, 1, 1, 1] }, 'stem');
    const pooled = g.node('MaxPool', [g.node('Relu', [stem])], { kernel_shape: [2, 2], strides: [2, 2] });
    const each = g.node('Conv', [pooled, w(6, 6, 1, 3, 2)], { group: 6, auto_pad: 'SAME_UPPER' }, 'depthwise');
    const sum = g.node('Relu', [g.node('Add', [each, pooled])]);
    const mixed = g.node('Conv', [sum, w(6, 8, 6, 1, 1), random(8)], { strides: [2, 2] }, 'pointwise');
    const means = g.node('AveragePool', [mixed], { kernel_shape: [2, 2], strides: [2, 2] });
    return g.node('Gemm', [g.node('Flatten', [means]), w(32, 4, 32), random(4)], { transB: 1 }, 'head');
  });
}

function signal(): Model {
  return buildModel((g, random) => {
    const [w, x] = [weightsOf(g), g.input('x', 'float32', ['n', 20])];
    const row = g.node('Reshape', [x, g.constant('shape', int64Vector([-1, 1, 20]))]);
    const wide = g.node('Tanh', [g.node('Conv', [row, w(5, 4, 1, 5), random(4)], { pads: [2, 2] }, 'wide')]);
    const pooled = g.node('MaxPool', [wide], { kernel_shape: [2], strides: [2] });
    return g.node('Sigmoid', [g.node('Conv', [pooled, w(12, 3, 4, 3)], { strides: [2] }, 'narrow')]);
  });
}

export interface TestNetwork {
  model: () => Model;
  /** Of one sample. */
  dims: number[];
  recipe: Partial<Recipe>;
}

export const NETWORKS: Record<string, TestNetwork> = {
  'an MLP': {
    model: mlp,
    dims: [24],
    recipe: { accumulator: 13, activations: 'uint7', overrides: { head: { weights: 'ternary', activations: 'int5' } } },
  },
  'a CNN with power-of-two scales': {
    model: cnn,
    dims: [3, 16, 20],
    recipe: { accumulator: 14, weights: 'int6', powerOfTwo: true, tileOrder: 'channels-last' },
  },
  'a 1-D CNN with tables': { model: signal, dims: [20], recipe: { accumulator: 16, weights: 'int8' } },
};
