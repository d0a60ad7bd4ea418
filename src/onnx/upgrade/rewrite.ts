import { InputError } from '../../base/errors';
import type { Tensor } from '../../base/tensor';
import { OPSET, withFields } from '../codec';
import type { ConstantResolver } from '../constants';
import type { AttributeProto, NodeProto } from '../generated/onnx_pb';
import { findAttribute, makeAttribute, makeNode, type Attributes, type AttributeValue } from '../nodes';
import { int64Vector, makeTensor, tensorFrom } from '../tensors';

/** What a rule may ask about the graph around its node. */
export interface Scope {
  opset: number;
  uniqueName: (hint: string) => string;
  constant: ConstantResolver;
  ranks: Map<string, number>;
  /** The values that a node or an output reads. */
  used: Set<string>;
  /** True when float32 is the model's only float type. */
  onlyFloat32: boolean;
}

/** A copy of one node on its way to the new opset, and the nodes that it needs before it. */
export class Rewrite {
  readonly node: NodeProto;
  readonly before: NodeProto[] = [];
  readonly scope: Scope;

  constructor(node: NodeProto, scope: Scope) {
    this.node = withFields(node, { input: [...node.input], output: [...node.output] });
    this.scope = scope;
  }

  refuse(reason: string): never {
    const { opType, name, output } = this.node;
    const move = `from opset ${this.scope.opset} to ${OPSET}`;
    throw new InputError(`${opType} "${name || output[0]}" cannot be raised ${move}: ${reason}`);
  }

  /** Removes an attribute and returns it. */
  take(name: string): AttributeProto | undefined {
    const attribute = findAttribute(this.node, name);
    this.node.attribute = this.node.attribute.filter((other) => other !== attribute);
    return attribute;
  }

  set(name: string, value: AttributeValue): void {
    this.take(name);
    this.node.attribute.push(makeAttribute(name, value));
  }

  setInput(index: number, name: string): void {
    while (this.node.input.length < index) this.node.input.push('');
    this.node.input[index] = name;
  }

  /** Turns a list of integers, if the node has it, into an input. */
  moveInts(name: string, index: number): void {
    const values = this.take(name)?.ints;
    if (values?.length) this.setInput(index, this.constant(int64Vector(values)));
  }

  /** Adds a node in front and returns its output. */
  emit(op: string, inputs: string[], attributes: Attributes = {}): string {
    const output = this.scope.uniqueName(`${this.node.output[0]}_${op}`);
    this.before.push(makeNode(op, inputs, [output], attributes));
    return output;
  }

  /** A Constant node, since function bodies have no initializers. */
  constant(tensor: Tensor): string {
    return this.emit('Constant', [], { value: { tensor: makeTensor('', tensor) } });
  }

  /** A constant of the same float type as the node's first input. */
  floats(values: number[], dims: number[] = []): string {
    const name = this.constant(tensorFrom('float32', values, dims));
    return this.scope.onlyFloat32 ? name : this.emit('CastLike', [name, this.node.input[0]]);
  }

  /** Makes the node another operator with the same first output. */
  become(op: string, inputs: string[], attributes: Attributes = {}): void {
    const { input, output, attribute } = makeNode(op, inputs, [this.node.output[0]], attributes);
    Object.assign(this.node, { opType: op, input, output, attribute });
  }
}
