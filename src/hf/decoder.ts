import { GraphBuilder } from '../onnx/builder';
import type { GraphProto } from '../onnx/generated/onnx_pb';
import { makeNode, type Attributes } from '../onnx/nodes';
import { floatScalar, int64Vector, tensorFrom } from '../onnx/tensors';
import type { Checkpoint } from './checkpoint';
import type { Config } from './config';
import { Weights } from './weights';

export type Activation = (decoder: Decoder, x: string) => string;

const silu: Activation = (d, x) => d.op('Mul', [x, d.op('Sigmoid', [x])]);
const tanhGelu: Activation = (d, x) => d.op('Gelu', [x], { approximate: 'tanh' });

export const ACTIVATIONS: Record<string, Activation> = {
  silu,
  swish: silu,
  relu: (d, x) => d.op('Relu', [x]),
  gelu: (d, x) => d.op('Gelu', [x]),
  gelu_new: tanhGelu,
  gelu_fast: tanhGelu,
  gelu_pytorch_tanh: tanhGelu,
};

export interface Architecture {
  /** What the names of the base model's tensors start with. */
  prefix: string;
  /** Its folders name code of their own in `auto_map`, which transformers does without. */
  shipsCode?: boolean;
  /** Adds everything from the token ids to the logits, and returns the context length. */
  build: (decoder: Decoder, config: Config) => number;
}

export interface Vocabulary {
  embedding: string;
  head: string;
  size: number;
  width: number;
  tied: boolean;
}

/**
 * The parts that all architectures share. Activations are [batch, sequence, width]; layers take their modules' names.
 */
export class Decoder {
  readonly builder = new GraphBuilder();
  readonly weights: Weights;
  private readonly ids = this.builder.input('input_ids', 'int64', ['batch', 'sequence']);
  private readonly shared = new Map<string, string>();

  constructor(checkpoint: Checkpoint, prefix: string) {
    this.weights = new Weights(this.builder, checkpoint, prefix);
  }

  op(op: string, inputs: string[], attributes: Attributes = {}, name = op): string {
    return this.builder.node(op, inputs, attributes, name);
  }

  /** A value that is built once, however many blocks use it. */
  once(key: string, make: () => string): string {
    const name = this.shared.get(key) ?? make();
    this.shared.set(key, name);
    return name;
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

  reshape(x: string, ...dims: number[]): string {
    return this.op('Reshape', [x, this.ints(...dims)]);
  }

  /** The columns `from` to `to` of the last axis. */
  slice(x: string, from: number, to: number): string {
    return this.op('Slice', [x, this.ints(from), this.ints(to), this.ints(-1)]);
  }

  /** The sequence's length, a scalar. */
  length(): string {
    return this.once('length', () => this.op('Gather', [this.op('Shape', [this.ids]), this.int(1)]));
  }

  /** 0, 1, … as int64 [sequence]. */
  positions(): string {
    return this.once('positions', () => this.op('Range', [this.int(0), this.length(), this.int(1)]));
  }

  /** PyTorch stores a linear layer as [outputs, inputs]; GPT-2's Conv1D is the other way round. */
  linear(name: string, x: string, inputs: number, outputs: number, bias: boolean, conv1d = false): string {
    const weight = this.weights.use(`${name}.weight`, conv1d ? [inputs, outputs] : [outputs, inputs], !conv1d);
    const product = this.op('MatMul', [x, weight], {}, name);
    return bias ? this.add(product, this.weights.use(`${name}.bias`, [outputs])) : product;
  }

  layerNorm(name: string, x: string, width: number, epsilon: number, affine = true): string {
    const parameters = affine
      ? ['weight', 'bias'].map((part) => this.weights.use(`${name}.${part}`, [width]))
      : [this.builder.constant('ones', tensorFrom('float32', new Float32Array(width).fill(1), [width]))];
    return this.op('LayerNormalization', [x, ...parameters], { axis: -1, epsilon: { float: epsilon } }, name);
  }

  /** Gemma stores each gain less an `offset` of 1. */
  rmsNorm(name: string, x: string, width: number, epsilon: number, offset = 0): string {
    const meanSquare = this.op('ReduceMean', [this.op('Mul', [x, x]), this.ints(-1)]);
    const unit = this.op('Div', [x, this.op('Sqrt', [this.add(meanSquare, this.float(epsilon))])]);
    const gain = this.weights.use(`${name}.weight`, [width]);
    return this.op('Mul', [unit, offset ? this.add(gain, this.float(offset)) : gain], {}, name);
  }

  /** A learned table of `count` positions, after `offset` unused rows. */
  addPositions(name: string, x: string, count: number, width: number, offset = 0): string {
    const table = this.weights.use(`${name}.weight`, [count + offset, width]);
    const rows = offset ? this.add(this.positions(), this.int(offset)) : this.positions();
    return this.add(x, this.op('Gather', [table, rows], {}, name));
  }

  private isTied({ embedding, head, tied }: Vocabulary): boolean {
    return tied || this.weights.find(`${embedding}.weight`) === this.weights.find(`${head}.weight`);
  }

  private table(vocabulary: Vocabulary): string {
    const { embedding, head, size, width } = vocabulary;
    return this.isTied(vocabulary)
      ? this.weights.useTied(`${embedding}.weight`, `${head}.weight`, [size, width])
      : this.weights.use(`${embedding}.weight`, [size, width]);
  }

  embed(vocabulary: Vocabulary): string {
    return this.op('Gather', [this.table(vocabulary), this.ids], {}, vocabulary.embedding);
  }

  /** Gemm reads the embedding table as it is stored, where MatMul would need a transposed copy. */
  private tiedHead(vocabulary: Vocabulary, x: string): string {
    const { head, size, width } = vocabulary;
    const flat = this.op('Gemm', [this.reshape(x, -1, width), this.table(vocabulary)], { transB: 1 }, head);
    return this.op('Reshape', [flat, this.op('Concat', [this.op('Shape', [this.ids]), this.ints(size)], { axis: 0 })]);
  }

  logits(vocabulary: Vocabulary, x: string): void {
    const { head, size, width } = vocabulary;
    const scores = this.isTied(vocabulary) ? this.tiedHead(vocabulary, x) : this.linear(head, x, width, size, false);
    this.builder.add(makeNode('Identity', [scores], ['logits']));
    this.builder.output('logits', 'float32', ['batch', 'sequence', size]);
  }

  /** The graph, with its weights still to be filled in. */
  build(): GraphProto {
    this.weights.refuseUnused();
    return this.builder.build();
  }
}
