import fc from 'fast-check';
import { expect, it } from 'vitest';
import { writeQdq } from '../export/qdq/model';
import { roundLayer } from '../export/testing/rounded-layers';
import { buildModel } from '../model/testing/graphs';
import { quantizerForRange } from '../numerics/activation';
import { decodeModel } from '../onnx/codec';
import { int64Vector, makeTensor } from '../onnx/tensors';
import { encodeModel } from '../onnx/write';
import { auditFile } from './audit';

const model = buildModel((g, random) => [
  g.node('Conv', [g.input('image', 'float32', [1, 4, 5, 5]), random(4, 2, 2, 3)], { group: 2, pads: [1, 1, 1, 1] }),
  g.node('Gemm', [g.input('a', 'float32', [1, 11]), random(3, 11)], { transB: 1 }),
  g.node('MatMul', [g.input('b', 'float32', [1, 9]), random(9, 5)]),
]);

it('reads back from the writer’s bytes the sums of the codes that went in', () => {
  const width = fc.integer({ min: 2, max: 8 });
  const settings = fc.record({
    layer: fc.constantFrom(...model.layers),
    M: width,
    N: width,
    signed: fc.boolean(),
    tile: fc.integer({ min: 1, max: 13 }),
    blocked: fc.boolean(),
    order: fc.constantFrom('channels-first', 'channels-last'),
  });
  const property = fc.property(settings, ({ layer, M, N, signed, tile, blocked, order }) => {
    const activation = quantizerForRange(-1, 2, N, signed);
    const quantized = roundLayer(model, layer, { bits: M, activation, order, groupSize: blocked ? tile : undefined });
    const ends = signed ? [-(2 ** (N - 1)), 2 ** (N - 1) - 1] : [0, 2 ** N - 1];
    const tiles = new Map();
    quantized.weights.codes.forEach((code, i) => {
      const key = `${i % layer.outputs} ${Math.floor(i / layer.outputs / tile)}`;
      const [min, max] = tiles.get(key) ?? [0, 0];
      const products = ends.map((x) => x * code);
      tiles.set(key, [min + Math.min(...products), max + Math.max(...products)]);
    });
    const sums = [...tiles.values()].flat();

    const file = writeQdq(model, [quantized], { 'tightbit.recipe': JSON.stringify({ tileOrder: order }) });
    expect(auditFile(file, 'q.onnx', { tile }).layers).toMatchObject([
      { name: layer.name, min: Math.min(...sums), max: Math.max(...sums), accumulators: tiles.size },
    ]);
  });
  fc.assert(property, { numRuns: 200 });
});

it('covers a run-time scale only when it is constant along the sum', () => {
  const layer = model.layers[2];
  const written = (format, scale) =>
    writeQdq(model, [{ ...roundLayer(model, layer, { bits: 4 }), cast: { format, ties: 'even', scale } }], {});
  const reasonIn = (file) => auditFile(file, 'q.onnx', {}).notCovered.find(({ name }) => name === layer.name)?.reason;
  const file = written('int4', { kind: 'token' });
  expect(reasonIn(file)).toBeUndefined();
  expect(reasonIn(written('mxint4', { kind: 'block', size: 4 }))).toMatch(/not integers with one scale/);
  expect(reasonIn(written('fp8_e4m3', { kind: 'token' }))).toMatch(/not integers/);

  const proto = decodeModel(file, '');
  const { node, initializer } = proto.graph!;
  const axes = node.find(({ opType }) => opType === 'ReduceMax')!.input[1];
  initializer[initializer.findIndex(({ name }) => name === axes)] = makeTensor(axes, int64Vector([0]));
  expect(reasonIn(encodeModel(proto))).toMatch(/may change inside a sum/);
});
