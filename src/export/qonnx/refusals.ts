import { formatOf, integerFormat } from '../../numerics/formats';
import type { Rule } from '../rules';

export const QONNX_RULES: Rule[] = [
  ({ recipe: { weights } }) =>
    !(formatOf(weights)?.integer ?? true) &&
    weights !== 'binary' &&
    `${weights} weights are not integers; choose integer, ternary or binary weights`,
  ({ recipe: { activations } }) =>
    activations !== 'float' &&
    !integerFormat(activations) &&
    `${activations} activations are not plain integers; choose int, uint or float activations`,
  ({ recipe: { activations, activationScale } }) =>
    activations !== 'float' &&
    activationScale === 'dynamic' &&
    'FPGA compilers need scales that are known in advance; set the activation scale to static',
];
