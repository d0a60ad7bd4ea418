import { expect, test } from 'vitest';
import { seededRandom } from '../../base/random';
import { floatTensor, sizeOf } from '../../base/tensor';
import { writeQdq } from '../../export/qdq/model';
import { buildModel, difference, randomTensor, runOnce } from '../../model/testing/graphs';
import { nativeWeights } from '../../model/weights';
import { codeRange } from '../../numerics/accumulator';
import { TileAdder } from '../../numerics/tiled-sums';
import { GraphBuilder } from '../../onnx/builder';
import { makeModel } from '../../onnx/codec';
import { tensorFrom } from '../../onnx/tensors';
import { INPUT_ORDERS } from '../../onnx/types';
import { integerLayer } from './integer-layer';

const wide = () => new TileAdder({ bits: 32, register: 'twos-complement', mode: 'wrap' });
const random = seededRandom(5);
const draw = (length: number, { min, max }) =>
  Array.from({ length }, () => min + Math.floor(random() * (max - min + 1)));

function quantize(layer, activation, order, groupSize = layer.inputs) {
  // With larger codes the runtime's own operator saturates on x86 without VNNI.
  const codes = Int8Array.from(draw(layer.inputs * layer.outputs, { min: -64, max: 64 }));
  const scales = new Float32Array(Math.ceil(layer.inputs / groupSize) * layer.outputs).fill(1);
  const weights = { bits: 8, levels: null, codes, scales, groupSize };
  return { layer, order, activation, weights, biasCorrection: null };
}

const SHAPES = [
  ['MatMul', [2, 3, 37], [37, 5], {}],
  ['MatMul', [37], [37, 5], {}],
  ['Conv', [2, 3, 7, 6], [4, 3, 3, 2], { pads: [1, 0, 2, 1] }],
  ['Conv', [2, 4, 9, 8], [6, 2, 3, 3], { group: 2, strides: [2, 1], dilations: [1, 2], pads: [1, 2, 1, 2] }],
  ['Conv', [1, 4, 6, 7], [4, 1, 2, 2], { group: 4, strides: [2, 2], auto_pad: 'SAME_LOWER' }],
  ['Conv', [2, 3, 11], [2, 3, 4], { strides: [3], pads: [2, 1] }],
] as const;
const INPUTS = [
  [false, 0],
  [false, 131],
  [true, 0],
  [true, -9],
] as const;

test.each(SHAPES)(
  'at 32 bits %s of %j by %j with %j equals the runtime’s integer operator',
  async (op, dims, shape, attributes) => {
    const model = buildModel((g, w) => g.node(op, [g.input('x', 'float32', null), w(...shape)], attributes));
    const [layer] = model.layers;
    for (const [i, [signed, zeroPoint]] of INPUTS.entries()) {
      const type = signed ? 'int8' : 'uint8';
      const codes = draw(sizeOf(dims), codeRange(8, signed));
      // With scales of 1 the output is the integer sum, which float32 holds exactly at these sizes.
      const quantized = quantize(layer, { bits: 8, signed, scale: 1, zeroPoint }, INPUT_ORDERS[i % 2]);
      const g = new GraphBuilder();
      const weight = tensorFrom('int8', nativeWeights(layer, quantized.weights.codes, quantized.order), shape);
      const operands = [
        g.input('x', type, null),
        g.constant('w', weight),
        g.constant('z', tensorFrom(type, [zeroPoint], [])),
      ];
      g.output(g.node(`${op}Integer`, operands, attributes, 'y'), 'int32');
      const { y } = await runOnce(makeModel(g.build()), { x: tensorFrom(type, codes, dims) });
      const input = floatTensor(
        Float32Array.from(codes, (code) => code - zeroPoint),
        dims,
      );
      for (const tile of [null, 5]) {
        const output = await integerLayer(model, quantized, tile, wide())(input, {});
        expect(output.dims).toEqual(y.dims);
        expect([...output.data]).toEqual([...y.data]);
      }
    }
  },
);

test('padding enters the register as the zero-point code', async () => {
  const model = buildModel((g, w) => g.node('Conv', [g.input('x', 'float32', null), w(1, 1, 3)], { pads: [1, 1] }));
  const quantized = quantize(model.layers[0], { bits: 8, signed: false, scale: 1, zeroPoint: 100 }, 'channels-first');
  quantized.weights.codes.fill(1);
  const adder = new TileAdder({ bits: 8, register: 'twos-complement', mode: 'saturate' });
  const output = await integerLayer(model, quantized, null, adder)(floatTensor(Float32Array.of(-100), [1, 1, 1]), {});
  expect([output.data[0], adder.overflowed]).toEqual([127 - 300, 1]);
});

test('scales for each tile, transposed operands and a bias for each row give the written file’s output', async () => {
  const attributes = { transA: 1, transB: 1 };
  const model = buildModel((g, w) =>
    g.node('Gemm', [g.input('x', 'float32', null), w(3, 20), w(4, 3)], attributes, 'y'),
  );
  const activation = { bits: 6, signed: false, scale: 0.0625, zeroPoint: 30 };
  const quantized = {
    ...quantize(model.layers[0], activation, 'channels-first', 8),
    biasCorrection: Float32Array.of(1, 2, 3),
  };
  quantized.weights.scales = quantized.weights.scales.map((_, i) => (i + 1) / 300);
  const x = randomTensor([20, 4]);
  const expected = await runOnce(writeQdq(model, [quantized], {}), { x });
  for (const tile of [4, 8]) {
    expect(difference({ y: await integerLayer(model, quantized, tile, wide())(x, {}) }, expected)).toBeLessThan(1e-6);
  }
  expect(() => integerLayer(model, quantized, 16, wide())).toThrow('scale changes inside a tile');
});
