import { expect, test } from 'vitest';
import { floatTensor } from '../base/tensor';
import { addActivationQuantizer } from '../export/inputs/quantizer';
import { runOnce } from '../model/testing/graphs';
import { GraphBuilder } from '../onnx/builder';
import { makeModel } from '../onnx/codec';
import { withFloatQuantizers } from './float-quantizers';

// Every tie of the first scale, and values beyond both ends.
const x = floatTensor(
  Float32Array.from({ length: 1200 }, (_, i) => (i - 600) / 8),
  [1200],
);

function quantizer(bits: number, signed: boolean, zeroPoint: number, scale: number): GraphBuilder {
  const g = new GraphBuilder();
  g.output(addActivationQuantizer(g, g.input('x', 'float32', x.dims), { bits, signed, zeroPoint, scale }));
  return g;
}

test.each<Parameters<typeof quantizer>>([
  [8, false, 131, 0.25],
  [8, true, 0, 0.3],
  [4, true, -3, 0.25],
  [3, false, 0, 1e-9],
])('%i bits, signed %s, zero point %i, scale %f: the values of QuantizeLinear', async (...settings) => {
  const model = makeModel(quantizer(...settings).build());
  const rewritten = withFloatQuantizers(model)!;
  expect(rewritten.graph!.node.map(({ opType }) => opType)).toEqual(['Min', 'Div', 'Clip', 'Add', 'Sub', 'Mul']);
  expect(await runOnce(rewritten, { x })).toEqual(await runOnce(model, { x }, { optimize: false }));
});

test('codes that something else reads stay codes', () => {
  const g = quantizer(8, false, 0, 1);
  g.output('x_codes', 'uint8');
  expect(withFloatQuantizers(makeModel(g.build()))).toBeNull();
});
