// Activation functions that become tables.
import { normalCdf } from '../../numerics/gaussian';
import type { NodeProto } from '../../onnx/generated/onnx_pb';
import { floatAttribute, operatorOf, stringAttribute } from '../../onnx/nodes';

type Curve = (x: number) => number;

const ramp = (x: number): number => Math.min(1, Math.max(0, x));
const softplus: Curve = (x) => Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));

const CURVES = new Map<
  string,
  (x: number, attribute: (name: string, usual: number) => number, node: NodeProto) => number
>([
  ['Sigmoid', (x) => 1 / (1 + Math.exp(-x))],
  ['Tanh', Math.tanh],
  ['Erf', (x) => 2 * normalCdf(x * Math.SQRT2) - 1],
  ['Softplus', softplus],
  ['Mish', (x) => x * Math.tanh(softplus(x))],
  ['HardSigmoid', (x, attribute) => ramp(attribute('alpha', 0.2) * x + attribute('beta', 0.5))],
  ['HardSwish', (x) => x * ramp(x / 6 + 0.5)],
  ['LeakyRelu', (x, attribute) => (x < 0 ? attribute('alpha', 0.01) * x : x)],
  ['Elu', (x, attribute) => (x < 0 ? attribute('alpha', 1) * Math.expm1(x) : x)],
  [
    'Selu',
    (x, attribute) => attribute('gamma', 1.050701) * (x < 0 ? attribute('alpha', 1.6732632) * Math.expm1(x) : x),
  ],
  [
    'Gelu',
    (x, _, node) =>
      x *
      (stringAttribute(node, 'approximate', 'none') === 'tanh'
        ? (1 + Math.tanh(Math.sqrt(2 / Math.PI) * (x + 0.044715 * x ** 3))) / 2
        : normalCdf(x)),
  ],
]);

export function curveOf(node: NodeProto): Curve | null {
  const curve = CURVES.get(operatorOf(node));
  return curve ? (x) => curve(x, (name, usual) => floatAttribute(node, name, usual), node) : null;
}
