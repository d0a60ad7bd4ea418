import type { Tensor } from '../base/tensor';
import type { GraphBuilder } from './builder';
import type { Attributes } from './nodes';
import { floatScalar, int64Vector } from './tensors';

/** A value's name, a float32 scalar, an int64 vector, or any other constant. */
export type Operand = string | number | number[] | Tensor;

/** Adds a node and returns the name of its output. */
export type AddNode = (op: string, operands: Operand[], attributes?: Attributes) => string;

/** Writes arithmetic with its constants in line. Every name begins with `prefix`. */
export function nodeAdder(builder: GraphBuilder, prefix: string): AddNode {
  const nameOf = (operand: Operand): string => {
    if (typeof operand === 'string') return operand;
    if (typeof operand === 'number') return builder.constant(`${prefix}_constant`, floatScalar(operand));
    return builder.constant(`${prefix}_constant`, Array.isArray(operand) ? int64Vector(operand) : operand);
  };
  return (op, operands, attributes = {}) => builder.node(op, operands.map(nameOf), attributes, `${prefix}_${op}`);
}
