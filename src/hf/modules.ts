import { memo } from '../base/collections';
import { GraphBuilder } from '../onnx/builder';
import type { GraphProto } from '../onnx/generated/onnx_pb';
import { makeNode, type Attributes } from '../onnx/nodes';
import { DataType, floatScalar, int64Vector, tensorFrom } from '../onnx/tensors';
import type { ValueSpec } from '../onnx/types';
import type { Checkpoint } from './checkpoint';
import { Producers } from './producers';
import { Weights } from './weights';

export type Activation = (modules: Modules, x: string) => string;

const silu: Activation = (m, x) => m.op('Mul', [x, m.op('Sigmoid', [x])]);
const tanhGelu: Activation = (m, x) => m.op('Gelu', [x], { approximate: 'tanh' });

export const ACTIVATIONS = {
  silu,
  swish: silu,
  relu: (m, x) => m.producers.carried(x, m.op('Relu', [x])),
  gelu: (m, x) => m.op('Gelu', [x]),
  gelu_new: tanhGelu,
  gelu_fast: tanhGelu,
  gelu_pytorch_tanh: tanhGelu,
} satisfies Record<string, Activation>;

export interface Convolution {
  inputs: number;
  outputs: number;
  kernel: number;
  stride?: number;
  padding?: number;
  groups?: number;
  bias?: boolean;
}

/** PyTorch's modules as ONNX nodes. A layer takes its module's name. */
export class Modules {
  readonly builder = new GraphBuilder();
  readonly weights: Weights;
  /** The lookups of positions. They are no embeddings that a recipe could include. */
  readonly positionTables = new Set<string>();
  readonly producers = new Producers();
  private readonly shared = new Map<string, string>();

  constructor(checkpoint: Checkpoint, prefix: string) {
    this.weights = new Weights(this.builder, checkpoint, prefix);
  }

  op(op: string, inputs: string[], attributes: Attributes = {}, name = op): string {
    return this.builder.node(op, inputs, attributes, name);
  }

  /** A value that is built once, however many blocks use it. */
  once(key: string, make: () => string): string {
    return memo(this.shared, key, make);
  }

  float(value: number): string {
    return this.once(`float ${value}`, () => this.builder.constant('scalar', floatScalar(value)));
  }

  int(value: number): string {
    return this.once(`int ${value}`, () => this.builder.constant('index', tensorFrom('int64', [value], [])));
  }

  ints(...values: number[]): string {
    return this.once(`ints ${values.join()}`, () => this.builder.constant('shape', int64Vector(values)));
  }

  add(a: string, b: string): string {
    return this.op('Add', [a, b]);
  }

  toFloat(x: string): string {
    return this.op('Cast', [x], { to: DataType.FLOAT });
  }

  reshape(x: string, ...dims: number[]): string {
    return this.op('Reshape', [x, this.ints(...dims)]);
  }

  unsqueeze(x: string, ...axes: number[]): string {
    return this.op('Unsqueeze', [x, this.ints(...axes)]);
  }

  slice(x: string, from: number, to: number, axis = -1): string {
    return this.op('Slice', [x, this.ints(from), this.ints(to), this.ints(axis)]);
  }

  /** Some outputs of a module that does the work of several. Those of the last axis of `x` are `from` to `to`. */
  part(x: string, from: number, to: number): string {
    return this.producers.carried(x, this.slice(x, from, to), () => ({ start: from, run: to - from }));
  }

  /** The product in a gated feed-forward block. */
  gated(gate: string, up: string): string {
    return this.producers.carried(up, this.op('Mul', [gate, up]));
  }

  /** The size of one axis, as a scalar. */
  size(x: string, axis: number): string {
    return this.once(`size ${x} ${axis}`, () => this.op('Gather', [this.op('Shape', [x]), this.int(axis)]));
  }

  /** 0, 1, … along one axis of `x`. */
  indices(x: string, axis: number): string {
    return this.once(`indices ${x} ${axis}`, () => this.op('Range', [this.int(0), this.size(x, axis), this.int(1)]));
  }

  /** [batch, width] from [batch, sequence, width]. */
  firstToken(x: string): string {
    return this.op('Gather', [x, this.int(0)], { axis: 1 });
  }

  /** PyTorch stores a linear layer as [outputs, inputs]; GPT-2's Conv1D is the other way round. */
  linear(name: string, x: string, inputs: number, outputs: number, bias = true, conv1d = false): string {
    const weight = this.weights.use(`${name}.weight`, conv1d ? [inputs, outputs] : [outputs, inputs], !conv1d);
    const product = this.op('MatMul', [x, weight], {}, name);
    const y = bias ? this.add(product, this.weights.use(`${name}.bias`, [outputs])) : product;
    return this.producers.made(y, name, outputs);
  }

  conv(name: string, x: string, shape: Convolution): string {
    const { inputs, outputs, kernel, stride = 1, padding = 0, groups = 1, bias = false } = shape;
    const operands = [x, this.weights.use(`${name}.weight`, [outputs, inputs / groups, kernel, kernel])];
    if (bias) operands.push(this.weights.use(`${name}.bias`, [outputs]));
    const pads = [padding, padding, padding, padding];
    const attributes = { kernel_shape: [kernel, kernel], strides: [stride, stride], pads, group: groups };
    return this.op('Conv', operands, attributes, name);
  }

  embedding(name: string, ids: string, count: number, width: number): string {
    return this.op('Gather', [this.weights.use(`${name}.weight`, [count, width]), ids], {}, name);
  }

  addPositions(name: string, x: string, positions: string, count: number, width: number): string {
    const rows = this.embedding(name, positions, count, width);
    this.positionTables.add(rows);
    return this.add(x, rows);
  }

  batchNorm(name: string, x: string, width: number): string {
    const parts = ['weight', 'bias', 'running_mean', 'running_var'];
    return this.op(
      'BatchNormalization',
      [x, ...parts.map((part) => this.weights.use(`${name}.${part}`, [width]))],
      {},
      name,
    );
  }

  layerNorm(name: string, x: string, width: number, epsilon: number, affine = true): string {
    // Checkpoints that came from TensorFlow have its names.
    const parts = this.weights.find(`${name}.gamma`) ? ['gamma', 'beta'] : ['weight', 'bias'];
    const parameters = affine
      ? parts.map((part) => this.weights.use(`${name}.${part}`, [width]))
      : [this.builder.constant('ones', tensorFrom('float32', new Float32Array(width).fill(1), [width]))];
    const y = this.op('LayerNormalization', [x, ...parameters], { axis: -1, epsilon: { float: epsilon } }, name);
    return affine ? this.producers.made(y, name, width, 0) : y;
  }

  /** Gemma stores each gain less an `offset` of 1. */
  rmsNorm(name: string, x: string, width: number, epsilon: number, offset = 0): string {
    const meanSquare = this.op('ReduceMean', [this.op('Mul', [x, x]), this.ints(-1)]);
    const unit = this.op('Div', [x, this.op('Sqrt', [this.add(meanSquare, this.float(epsilon))])]);
    const gain = this.weights.use(`${name}.weight`, [width]);
    const y = this.op('Mul', [unit, offset ? this.add(gain, this.float(offset)) : gain], {}, name);
    return this.producers.made(y, name, width, offset);
  }

  output(name: string, x: string, dims: ValueSpec['dims']): void {
    this.builder.add(makeNode('Identity', [x], [name]));
    this.builder.output(name, 'float32', dims);
  }

  /** The graph, with its weights still to be filled in. */
  build(): GraphProto {
    this.weights.refuseUnused();
    return this.builder.build();
  }
}
