import { floatTensor, sizeOf } from '../base/tensor';
import { modelFromProto } from '../model/from-proto';
import type { Model } from '../model/types';
import { GraphBuilder } from '../onnx/builder';
import { makeModel } from '../onnx/codec';
import { permute } from '../onnx/layout';
import { makeNode } from '../onnx/nodes';
import { floatScalar, int64Vector } from '../onnx/tensors';
import type { HostArrays } from './arrays';
import { INPUT, WINDOW, type TrainingData } from './data';
import { causalMask, channelsOf, NORM_EPSILON, type Network, type Ops } from './networks';

/** With `range`, each product's input is clipped to ± that. */
function graphOps(g: GraphBuilder, weights: HostArrays, range: number | null): Ops<string> {
  const number = (value: number): string => g.constant('number', floatScalar(value));
  const integers = (values: number[]): string => g.constant('shape', int64Vector(values));
  const stored = (name: string): string => g.constant(name, weights[name]);
  return {
    linear(layer, input) {
      const { name, K, C } = layer;
      const x = range === null ? input : g.node('Clip', [input, number(-range), number(range)]);
      if (!layer.conv)
        return g.node('Add', [g.node('MatMul', [x, stored(`${name}.w`)], {}, name), stored(`${name}.b`)]);
      const kernel = floatTensor(permute(weights[`${name}.w`].data, [K, C], [1, 0]), [C, channelsOf(layer), 3, 3]);
      const geometry = { kernel_shape: [3, 3], strides: [2, 2], pads: [1, 1, 1, 1] };
      return g.node('Conv', [x, g.constant(`${name}.w`, kernel), stored(`${name}.b`)], geometry, name);
    },
    relu: (x) => g.node('Relu', [x]),
    add: (a, b) => g.node('Add', [a, b]),
    reshape: (x, dims) => g.node('Reshape', [x, integers([-1, ...dims])]),
    transpose: (x, order) => g.node('Transpose', [x], { perm: [0, ...order.map((axis) => axis + 1)] }),
    normalize(x) {
      const power = g.node('ReduceMean', [g.node('Mul', [x, x]), integers([-1])]);
      return g.node('Div', [x, g.node('Sqrt', [g.node('Add', [power, number(NORM_EPSILON)])])]);
    },
    attend(q, k, v, size) {
      const products = g.node('MatMul', [q, g.node('Transpose', [k], { perm: [0, 1, 3, 2] })], {}, 'scores');
      const mask = g.constant('mask', floatTensor(causalMask(), [WINDOW, WINDOW]));
      const scores = g.node('Add', [g.node('Mul', [products, number(size ** -0.5)]), mask]);
      return g.node('MatMul', [g.node('Softmax', [scores]), v], {}, 'mixture');
    },
    embed: (ids) => g.node('Add', [g.node('Gather', [stored('tokens'), ids], {}, 'embedding'), stored('positions')]),
  };
}

/** The float graph with these weights. It takes samples as the training files have them. */
export function modelOf(
  network: Network,
  { kind, dims, classes }: TrainingData,
  weights: HostArrays,
  range: number | null,
): Model {
  const g = new GraphBuilder();
  const ops = graphOps(g, weights, range);
  let x = g.input(INPUT[kind], kind === 'text' ? 'int32' : 'float32', ['batch', ...dims]);
  if (network.scaling) {
    const [offset, factor] = (['offset', 'factor'] as const).map((name) => {
      const data = network.scaling?.[name] as Float32Array;
      return g.constant(name, floatTensor(data, [data.length]));
    });
    x = g.node('Mul', [g.node('Sub', [ops.reshape(x, [sizeOf(dims)]), offset]), factor]);
  }
  const logits = g.uniqueName('logits');
  g.add(makeNode('Identity', [network.forward(ops, x)], [logits], {}, 'output'));
  g.output(logits, 'float32', ['batch', ...(kind === 'text' ? dims : []), classes]);
  const bytes = Object.values(weights).reduce((sum, { data }) => sum + data.byteLength, 0);
  return modelFromProto(makeModel(g.build()), 'trained.onnx', bytes);
}
