// Operators whose output has the shape of their inputs.
import { sizeOf } from '../../base/tensor';
import { intAttribute } from '../nodes';
import { DataType, isFloatType } from '../tensors';
import { broadcastDims, type Known, type Rule } from './known';

const LIKE_THE_FIRST =
  `Abs Acos Asin Atan BatchNormalization Bernoulli BiasGelu BipolarQuant BitwiseNot Celu Clip Cos Cosh
  CumSum DequantizeLinear Dropout Elu Erf Exp FastGelu FloatQuant Gelu GroupNormalization HardSigmoid HardSwish Hardmax
  InstanceNormalization IntQuant IsInf IsNaN LRN LayerNormalization LeakyRelu Log LogSoftmax LpNormalization Mish PRelu
  QLinearLeakyRelu QLinearSigmoid QLinearSoftmax Quant QuantizeLinear QuickGelu RMSNormalization RandomNormalLike
  RandomUniformLike Reciprocal Relu ReverseSequence RotaryEmbedding Round ScatterElements ScatterND Selu Shrink Sigmoid
  Sign SimplifiedLayerNormalization Sin Sinh SkipLayerNormalization SkipSimplifiedLayerNormalization Softmax Softplus
  Softsign Swish Tan Tanh ThresholdedRelu Trilu`.split(/\s+/);

type Arithmetic = (...operands: number[]) => number | boolean;

const ARITHMETIC: Record<string, Arithmetic> = {
  Add: (a, b) => a + b,
  Sub: (a, b) => a - b,
  Mul: (a, b) => a * b,
  // Shapes are integers. A float quotient that matters to one is cast, and so truncated, afterwards.
  Div: (a, b) => (Number.isInteger(a) && Number.isInteger(b) ? Math.trunc(a / b) : a / b),
  Mod: (a, b) => ((a % b) + b) % b,
  Pow: (a, b) => a ** b,
  Neg: (a) => -a,
  Sqrt: Math.sqrt,
  Floor: Math.floor,
  Ceil: Math.ceil,
  Max: Math.max,
  Min: Math.min,
  Sum: (...terms) => terms.reduce((sum, term) => sum + term),
  Equal: (a, b) => a === b,
  Less: (a, b) => a < b,
  LessOrEqual: (a, b) => a <= b,
  Greater: (a, b) => a > b,
  GreaterOrEqual: (a, b) => a >= b,
  Not: (a) => !a,
  And: (a, b) => a && b,
  Or: (a, b) => a || b,
  Xor: (a, b) => a !== b,
  Where: (condition, a, b) => (condition ? a : b),
  Identity: (a) => a,
  CastLike: (a) => a,
};

function computed(inputs: Known[], arithmetic: Arithmetic): Known {
  const dims = broadcastDims(inputs.map((input) => input.dims));
  const length = sizeOf(dims);
  const lists = inputs.flatMap(({ values }) => (values && [1, length].includes(values.length) ? [values] : []));
  if (lists.length < inputs.length) return { dims };
  const at = (i: number): number => Number(arithmetic(...lists.map((list) => list[i % list.length])));
  return { dims, values: Array.from({ length }, (_, i) => at(i)) };
}

const first: Rule = ([{ dims }], { output }) => output.map(() => ({ dims }));
const ofCodes: Rule = (inputs) => ({ dims: broadcastDims([inputs[0].dims, inputs[3].dims]) });

export const ELEMENTWISE_RULES: Record<string, Rule> = {
  ...Object.fromEntries(LIKE_THE_FIRST.map((op) => [op, first])),
  ...Object.fromEntries(
    Object.entries(ARITHMETIC).map(([op, arithmetic]): [string, Rule] => [
      op,
      (inputs) => computed(op === 'CastLike' ? inputs.slice(0, 1) : inputs, arithmetic),
    ]),
  ),
  Cast(inputs, node) {
    const to = intAttribute(node, 'to', 0);
    return computed(inputs, (a) => (to === DataType.BOOL ? a !== 0 : isFloatType(to) ? a : Math.trunc(a)));
  },
  DynamicQuantizeLinear: ([{ dims }]) => [{ dims }, { dims: [] }, { dims: [] }],
  QLinearAdd: ofCodes,
  QLinearMul: ofCodes,
};
