import { seededRandom } from '../../base/random';
import type { Tensors } from '../../base/tensor';
import type { Backend } from '../../compute/backend';
import { fillInputs } from '../../data/fill';
import type { Dataset } from '../../data/types';
import { buildModel, randomTensor } from '../../model/testing/graphs';
import { tinyCnn, tinyDecoder } from '../../model/testing/networks';
import type { Model } from '../../model/types';
import { tensorFrom } from '../../onnx/tensors';
import { runtime } from '../../runtime/testing/runtime';
import { Project } from '../project';

export function dataset(...batches: Tensors[]): Dataset {
  const list = batches.map((inputs) => ({ inputs, count: Object.values(inputs)[0].dims[0], labels: null }));
  return { name: 'samples.npz', count: list.reduce((sum, { count }) => sum + count, 0), batches: list };
}

/** With the mask and the empty cache that a decoder takes. */
export const filled = (model: Model, inputs: Tensors) => fillInputs(model, inputs, 0);

export function projectOf(backend: Backend, model: Model, batch: (seed: number) => Tensors) {
  return new Project({
    model,
    calibration: dataset(batch(1), batch(2)),
    evaluation: dataset(batch(3)),
    backend,
    runtime,
  });
}

function ids(seed: number) {
  const random = seededRandom(seed);
  const values = Array.from({ length: 96 }, () => Math.floor(10 * random()));
  return { ids: tensorFrom('int64', values, [8, 12]) };
}

/** A strided, a depthwise and a pointwise convolution after the stem. */
function separable() {
  return buildModel((g, w) => {
    let x = g.node('Relu', [g.node('Conv', [g.input('x', 'float32', ['n', 3, 9, 9]), w(8, 3, 1, 1)], {}, 'stem')]);
    x = g.node('Conv', [x, w(8, 8, 3, 3), w(8)], { strides: [2, 2], pads: [1, 1, 1, 1] }, 'strided');
    x = g.node('Conv', [g.node('Relu', [x]), w(8, 1, 2, 2)], { group: 8, dilations: [2, 2] }, 'depthwise');
    return g.node('Conv', [x, w(6, 8, 1, 1)], {}, 'pointwise');
  });
}

/** Two residual blocks of width 64. */
function mlp() {
  return buildModel((g, w) => {
    let seed = 10;
    const small = (...dims: number[]) => {
      const tensor = randomTensor(dims, seed++);
      return g.constant('w', { ...tensor, data: tensor.data.map((value) => value / 8) });
    };
    let x = g.input('x', 'float32', ['n', 64]);
    for (const block of ['a', 'b']) {
      const hidden = g.node('Tanh', [g.node('MatMul', [x, small(64, 64)], {}, `${block}.up`)]);
      x = g.node('Add', [x, g.node('MatMul', [hidden, small(64, 64)], {}, `${block}.down`)]);
    }
    return g.node('Gemm', [x, w(5, 64), w(5)], { transB: 1 }, 'head');
  });
}

export const PROJECTS = {
  decoder: (backend: Backend) => projectOf(backend, tinyDecoder(), ids),
  cnn: (backend: Backend) => projectOf(backend, tinyCnn(), (n) => ({ x: randomTensor([24, 2, 5, 5], n) })),
  separable: (backend: Backend) => projectOf(backend, separable(), (n) => ({ x: randomTensor([12, 3, 9, 9], n) })),
  mlp: (backend: Backend) => projectOf(backend, mlp(), (n) => ({ x: randomTensor([200, 64], n) })),
};
