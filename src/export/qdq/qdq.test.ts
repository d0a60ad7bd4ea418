import { describe, expect, test } from 'vitest';
import { floatTensor, type Tensor } from '../../base/tensor';
import type { Feed } from '../../model/stages';
import { buildModel, difference, randomTensor, runOnce, runStages, type Body } from '../../model/testing/graphs';
import { images, tinyCnn, tinyDecoder, tokens } from '../../model/testing/networks';
import { nativeWeights } from '../../model/weights';
import { codeRange } from '../../numerics/accumulator';
import { quantizerForRange } from '../../numerics/activation';
import { decodeModel } from '../../onnx/codec';
import { DataType } from '../../onnx/tensors';
import { packedBytes } from '../size';
import { roundLayer, type Rounding } from '../testing/rounded-layers';
import type { QuantizedLayer } from '../types';
import { writeQdq } from './model';

/** What the layer should compute, worked out in plain arithmetic. */
function simulatedFeed({ layer, order, weights, activation, biasCorrection }: QuantizedLayer, input: Tensor): Feed {
  const C = layer.outputs;
  const { codes, scales, groupSize } = weights;
  const W = Float32Array.from(codes, (code, i) => code * scales[Math.floor(i / C / groupSize) * C + (i % C)]);
  const weight = floatTensor(nativeWeights(layer, W, order), layer.weightDims);
  const feed = {
    input,
    weight,
    correction: biasCorrection && layer.op !== 'Gather' ? floatTensor(biasCorrection, [C]) : undefined,
  };
  if (!activation || input.type !== 'float32') return feed;
  const { scale, zeroPoint } = activation;
  const { min, max } = codeRange(activation.bits, activation.signed);
  const data = input.data.map(
    (x) => scale * Math.min(Math.max(Math.round(x / scale), min - zeroPoint), max - zeroPoint),
  );
  return { ...feed, input: floatTensor(data, input.dims) };
}

describe.each([
  ['decoder', tinyDecoder, tokens],
  ['CNN', tinyCnn, images],
])('a %s', (_, build, inputs) => {
  test.each<Rounding>([
    { bits: 4, correct: false },
    { bits: 3, activation: quantizerForRange(-3, 5, 5, false), order: 'channels-last' },
    { bits: 8, activation: quantizerForRange(-4, 4, 8, true), groupSize: 3, order: 'channels-last' },
    { bits: 4, activation: quantizerForRange(-4, 4, 3, true), groupSize: 5 },
  ])('computes what its codes say: %j', async (rounding) => {
    const model = build();
    const layers = model.layers.map((layer) => roundLayer(model, layer, rounding));
    const bytes = writeQdq(model, layers, {});
    expect(model).toEqual(build());
    const staged = await runStages(model, inputs, (_, layer, x) =>
      simulatedFeed(layers[model.layers.indexOf(layer)], x),
    );
    expect(difference(await runOnce(bytes, inputs), staged[staged.length - 1])).toBeLessThan(1e-4);
  });
});

type Product = (g: Parameters<Body>[0], w: Parameters<Body>[1], x: string) => string;

describe.each<[string, number[], Product]>([
  ['MatMul', [2, 5, 32], (g, w, x) => g.node('MatMul', [x, w(32, 32)])],
  ['Gemm', [9, 32], (g, w, x) => g.node('Gemm', [x, w(32, 32), w(32)], { transB: 1 })],
  ['Conv', [2, 4, 6, 6], (g, w, x) => g.node('Conv', [x, w(4, 4, 3, 3), w(4)], { pads: [1, 1, 1, 1] })],
])('full optimization of %s, Relu and the same again', (_, dims, product) => {
  const model = buildModel((g, w) => product(g, w, g.node('Relu', [product(g, w, g.input('x', 'float32', dims))])));
  const inputs = { x: randomTensor(dims) };
  const activations = [null, ...[4, 8].flatMap((N) => [false, true].map((s) => quantizerForRange(-3, 12, N, s)))];

  test.each<Rounding>([
    { bits: 4 },
    { bits: 8 },
    { bits: 4, groupSize: 16 },
    { bits: 8, groupSize: 16, correct: false },
  ])('changes nothing: %j', async (rounding) => {
    for (const activation of activations) {
      const bytes = writeQdq(
        model,
        model.layers.map((layer) => roundLayer(model, layer, { ...rounding, activation })),
        {},
      );
      const plain = await runOnce(bytes, inputs, { optimize: false });
      expect(difference(await runOnce(bytes, inputs, { optimize: true }), plain)).toBeLessThan(1e-5);
      expect(difference(await runOnce(bytes, inputs), plain)).toBeLessThan(1e-5);
    }
  });
});

test('the file has integer weights, shared quantizers, metadata, and float weights only where they are read', () => {
  const model = tinyDecoder();
  const activation = quantizerForRange(-1, 1, 8, false);
  const layers = model.layers.map((layer) => roundLayer(model, layer, { bits: 4, activation }));
  const matrices = (some: QuantizedLayer[]) =>
    decodeModel(writeQdq(model, some, {}), '')
      .graph?.initializer.filter(({ dims }) => dims.length === 2)
      .map(({ dataType }) => dataType);
  expect(matrices(layers)).toEqual(new Array(6).fill(DataType.INT4));
  expect(matrices(layers.slice(1))).toEqual([DataType.FLOAT, ...new Array(5).fill(DataType.INT4)]);

  const { graph, metadataProps } = decodeModel(writeQdq(model, layers, { recipe: '{}' }), '');
  expect(metadataProps).toMatchObject([{ key: 'recipe', value: '{}' }]);
  expect(graph?.node.filter(({ opType }) => opType === 'QuantizeLinear')).toHaveLength(3);
  for (const { name, op } of model.layers)
    expect(graph?.node.filter((n) => n.name === name)).toMatchObject([{ opType: op }]);
});

test('the packed size counts codes at their own width, scales and new biases', () => {
  const model = buildModel((g, w) =>
    g.node('MatMul', [g.node('Gemm', [g.input('x', 'float32', null), w(8, 4), w(4)]), w(4, 2)]),
  );
  expect(packedBytes(model, [])).toBe(4 * (32 + 4 + 8));
  const layers = model.layers.map((layer) => roundLayer(model, layer, { bits: 3 }));
  expect(packedBytes(model, layers)).toBe((3 * (32 + 8)) / 8 + 4 * (4 + 2) + 4 * (4 + 2));
});
