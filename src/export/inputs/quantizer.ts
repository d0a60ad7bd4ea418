import type { GraphBuilder } from '../../onnx/builder';
import { floatScalar, tensorFrom } from '../../onnx/tensors';
import { codeRange } from '../../numerics/accumulator';
import type { ActivationQuantizer } from '../../numerics/activation';

/** Rounds `input` to the quantizer's codes, and returns the name of the dequantized result. */
export function addActivationQuantizer(builder: GraphBuilder, input: string, quantizer: ActivationQuantizer): string {
  const { bits, signed, scale, zeroPoint } = quantizer;
  const code = (hint: string, value: number): string =>
    builder.constant(`${input}_${hint}`, tensorFrom(signed ? 'int8' : 'uint8', [value], []));
  const { min, max } = codeRange(bits, signed);
  const grid = [builder.constant(`${input}_scale`, floatScalar(scale)), code('zero_point', zeroPoint)];
  // The Min changes no code. Without it ONNX Runtime's optimizer pairs the quantizer with the layer before it and
  // rounds that layer's bias, or moves the quantizer across a Reshape and then refuses its own int8 graph.
  const top = builder.constant(`${input}_top`, floatScalar(scale * (max - zeroPoint)));
  const bounded = builder.node('Min', [input, top], {}, `${input}_bounded`);
  let codes = builder.node('QuantizeLinear', [bounded, ...grid], {}, `${input}_codes`);
  if (bits < 8) codes = builder.node('Clip', [codes, code('min', min), code('max', max)], {}, `${input}_clipped`);
  // Given a signed zero point here, the optimizer converts the pair to uint8 and can fail on the way.
  const operands = signed && zeroPoint === 0 ? [codes, grid[0]] : [codes, ...grid];
  return builder.node('DequantizeLinear', operands, {}, `${input}_dequantized`);
}
