import { expect, test } from 'vitest';
import { floatTensor } from '../base/tensor';
import { modelFromProto } from '../model/from-proto';
import { cutStages } from '../model/stages';
import { buildModel, buildProto, runOnce } from '../model/testing/graphs';
import type { Layer } from '../model/types';
import { decodeModel, graphOf } from '../onnx/codec';
import { toFloat16 } from '../onnx/half';
import { DataType, makeTensor } from '../onnx/tensors';
import { runtime } from '../runtime/testing/runtime';
import { writeQdq } from './qdq/model';
import { packedBytes } from './size';
import type { QuantizedLayer } from './types';

/** The identity matrix, with `shift` added to each output. */
function identity(layer: Layer, shift = 0): QuantizedLayer {
  const scales = Float32Array.of(1, 1);
  const weights = { bits: 8, levels: null, scaleBytes: 8, codes: Int8Array.of(1, 0, 0, 1), scales, groupSize: 2 };
  const plain = { order: 'channels-first', transform: null, activation: null, cast: null } as const;
  return { ...plain, layer, weights, biasCorrection: Float32Array.of(shift, shift) };
}

const x = floatTensor(Float32Array.of(1.5, -2), [1, 2]);
const matrix = Float32Array.of(1, 2, -0.5, 4);

test.each([
  [DataType.FLOAT16, DataType.FLOAT16, toFloat16(matrix)],
  [DataType.BFLOAT16, DataType.FLOAT, Uint16Array.from(new Uint32Array(matrix.buffer), (word) => word >>> 16)],
])('a model of ONNX type %i is exported with an interface of type %i', async (dataType, exported, data) => {
  const proto = buildProto((g) => {
    const w = g.initializer(Object.assign(makeTensor('w', { type: 'uint16', dims: [2, 2], data }), { dataType }));
    const first = g.node('MatMul', [g.node('Cast', [g.input('x', 'float32', [1, 2])], { to: dataType }), w]);
    return g.node('MatMul', [first, w], {}, 'y');
  });
  for (const { type } of [...graphOf(proto).input, ...graphOf(proto).output]) type!.tensorType!.elemType = dataType;
  const model = modelFromProto(proto, 'a.onnx', 0);
  expect(model.inputs[0].type).toBe('float32');
  expect(packedBytes(model, [])).toBe(8);
  expect([...(await runOnce(model.proto, { x })).y.data]).toEqual([5, -15]);

  const file = writeQdq(model, [identity(model.layers[0])], {});
  const { input, output } = graphOf(decodeModel(file, 'b.onnx'));
  const declared = [...input, ...output].map(({ name, type }) => `${name} ${type?.tensorType?.elemType}`);
  expect(declared).toEqual([`x ${exported}`, `y ${exported}`]);
  expect([...(await runOnce(file, { x }, { optimize: true })).y.data]).toEqual([2.5, -5]);
});

const tied = () =>
  buildModel((g, w) => {
    const [weight, bias] = [w(2, 2), g.constant('bias', floatTensor(Float32Array.of(10, 20), [2]))];
    const first = g.node('Gemm', [g.input('x', 'float32', [1, 2]), weight, bias]);
    return g.node('Add', [g.node('MatMul', [first, g.node('Transpose', [weight])]), bias], {}, 'y');
  });

test('tied weights leave no float copy, and a shared bias is corrected for each layer', async () => {
  const model = tied();
  const file = writeQdq(model, [identity(model.layers[0], 1), identity(model.layers[1], 100)], {});
  const matrices = graphOf(decodeModel(file, 'b.onnx')).initializer.filter(({ dims }) => dims.length === 2);
  expect(matrices.map(({ dataType }) => dataType)).toEqual([DataType.INT8, DataType.INT8]);
  expect([...(await runOnce(file, { x })).y.data]).toEqual([122.5, 139]);
});

test('sizes and stages never read a weight', () => {
  const model = tied();
  Object.defineProperty(graphOf(model.proto).initializer[0], 'rawData', { get: () => expect.unreachable() });
  expect(packedBytes(model, [identity(model.layers[0])])).toBe(16 + 8 + 4 + 8);
  expect(cutStages(model, runtime)).toHaveLength(3);
});
