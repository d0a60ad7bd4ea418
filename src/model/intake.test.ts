import { create } from '@bufbuild/protobuf';
import { expect, test } from 'vitest';
import { floatTensor } from '../base/tensor';
import { loadModel } from '../io/load-model';
import { makeValueInfo } from '../onnx/builder';
import { graphOf } from '../onnx/codec';
import { StringStringEntryProtoSchema, type ModelProto } from '../onnx/generated/onnx_pb';
import { fromFloat16, toFloat16 } from '../onnx/half';
import { makeNode } from '../onnx/nodes';
import { encodeModel } from '../onnx/write';
import { modelFromProto } from './from-proto';
import { buildModel, buildProto, randomTensor, runOnce } from './testing/graphs';
import { readWeights } from './weights';

const file = (name: string, ...parts: BlobPart[]) => ({ name, blob: new Blob(parts) });
const linear = (opset?: number) =>
  buildProto((g, w) => g.node('MatMul', [g.input('x', 'float32', [1, 2]), w(2, 3)]), opset);
const weights = randomTensor([2, 3], 100).data;

function external(entries: Record<string, string>) {
  const proto = linear();
  Object.assign(graphOf(proto).initializer[0], {
    rawData: new Uint8Array(),
    dataLocation: 1,
    externalData: Object.entries(entries).map(([key, value]) => create(StringStringEntryProtoSchema, { key, value })),
  });
  return file('net/a.onnx', encodeModel(proto));
}

test.each(['net/parts/w.bin', 'w.bin'])('external data is read from %s, with the files around it', async (name) => {
  const model = await loadModel([
    file('other/parts/w.bin', new Uint8Array(27)),
    external({ location: './parts/w.bin', offset: '3', length: '24' }),
    file(name, 'pad', new Float32Array(weights)),
    file('net/tokenizer.json', '{}'),
    file('net/genai_config.json', '{"model": {"context_length": 64}}'),
  ]);
  expect(readWeights(model, model.layers[0], 'channels-first')).toEqual(weights);
  expect(model).toMatchObject({ contextLength: 64, tokenizer: { definition: { name: 'net/tokenizer.json' } } });
});

test.each<[Record<string, string>, RegExp]>([
  [{ location: 'v.bin' }, /^net\/a.onnx: its weights are in "v.bin"; give that file/],
  ...['/net/w.bin', '../net/w.bin', 'a\\..\\..\\w.bin', 'C:\\w.bin', 'file:w.bin'].map(
    (location): [Record<string, string>, RegExp] => [{ location }, /must lie in the model's folder/],
  ),
  [{}, /names no file/],
  [{ location: 'w.bin', offset: '-1' }, /offset of tensor "w" is "-1"/],
  [{ location: 'w.bin', length: '20' }, /has 20 bytes of external data, but its shape \[2, 3\] needs 24/],
  [{ location: 'w.bin', offset: '1' }, /^net\/w.bin: the file is truncated; it has 24 bytes/],
])('external data at %j is refused', async (entries, message) => {
  await expect(loadModel([external(entries), file('net/w.bin', new Uint8Array(24))])).rejects.toThrow(message);
});

test('a file cut at any byte is named as truncated, and other files are not', async () => {
  const bytes = encodeModel(linear());
  for (let end = 1; end < bytes.length; end++) {
    await expect(loadModel([file('a.onnx', bytes.slice(0, end))])).rejects.toThrow(/^a.onnx: .*truncated/);
  }
  await expect(loadModel([file('a.onnx', 'some other file')])).rejects.toThrow(/^a.onnx: not an ONNX model/);
});

test('NaN and infinite weights are refused by name, and so is an old opset', () => {
  const withValue = (value: number, slot: number) => () =>
    buildModel((g, w) => {
      const bad = g.constant('bad', floatTensor(Float32Array.of(1, value), [1, 2]));
      return g.node('Gemm', [g.input('x', 'float32', null), w(1, 2), w(2)].with(slot, bad));
    });
  expect(withValue(NaN, 1)).toThrow('test.onnx: tensor "bad" holds NaN');
  expect(withValue(NaN, 2)).toThrow('test.onnx: tensor "bad" holds NaN');
  expect(withValue(-Infinity, 1)).toThrow('test.onnx: tensor "bad" holds -Infinity');
  expect(() => modelFromProto(linear(4), 'a.onnx', 0)).toThrow(/opset 4 is too old for ONNX Runtime/);
});

function endingIn(proto: ModelProto, op: string, domain = '') {
  const graph = graphOf(proto);
  graph.node.push(Object.assign(makeNode(op, [graph.output[0].name], ['result']), { domain }));
  graph.output = [makeValueInfo('result', null)];
  return modelFromProto(proto, 'a.onnx', 0);
}

test('a ZipMap gives way to its scores, and other containers are named', async () => {
  const model = endingIn(linear(), 'ZipMap', 'ai.onnx.ml');
  expect(model.notes).toEqual([expect.stringContaining('ZipMap')]);
  expect((await runOnce(model.proto, { x: randomTensor([1, 2]) })).result.dims).toEqual([1, 3]);
  expect(() => endingIn(linear(), 'SequenceConstruct')).toThrow(/"result" is a sequence/);
  const plain = buildProto((g) => g.node('Relu', [g.input('x', 'float32', null)]));
  expect(() => endingIn(plain, 'SequenceConstruct')).toThrow(/nothing to quantize/);
});

test('float16 survives a round trip, and rounds ties to even', () => {
  const patterns = Uint16Array.from({ length: 2 ** 16 }, (_, i) => i).filter((bits) => (bits & 0x7fff) <= 0x7c00);
  expect(toFloat16(fromFloat16(patterns)).every((bits, i) => bits === patterns[i])).toBe(true);
  const values = Float32Array.of(2049, 2051, 65519, 65520, 2 ** -25, 3 * 2 ** -25, -0.1, NaN);
  expect([...fromFloat16(toFloat16(values))]).toEqual([
    2048,
    2052,
    65504,
    Infinity,
    0,
    2 ** -23,
    -0.0999755859375,
    NaN,
  ]);
});
