import { create } from '@bufbuild/protobuf';
import { expect, onTestFinished, test, vi } from 'vitest';
import { writeNpy } from '../../base/numpy';
import { jsonFile, randomWeights, shardedFiles, SMOLLM_135M } from '../../hf/testing/folders';
import { buildProto, randomTensor } from '../../model/testing/graphs';
import { StringStringEntryProtoSchema } from '../../onnx/generated/onnx_pb';
import { encodeModel } from '../../onnx/write';
import { Intake } from './intake';
import { NO_FILES } from './protocol';

vi.stubGlobal('navigator', {});
vi.mock('./runtime', async () => ({
  runtimeFor: () => import('../../runtime/node').then((node) => node.openNodeRuntime()),
}));

const file = (name, content) => ({ name, blob: new Blob([content]) });
const proto = () =>
  buildProto((g, w) => [0, 1].reduce((x) => g.node('MatMul', [x, w(4, 4)]), g.input('x', 'float32', ['n', 4])));
const onnx = () => file('m.onnx', encodeModel(proto()));
const array = (name, ...dims) => file(name, writeNpy(randomTensor(dims)));

/** Drops files in turn as the page does, and returns what each drop came to. */
function dropper() {
  const intake = new Intake();
  const earlier = { selection: NO_FILES, pending: null };
  return async (...files) => {
    const result = await intake.add(earlier, files, 'cpu', {});
    earlier.pending = result.pending ?? null;
    if (result.opened) {
      earlier.selection = result.opened.selection;
      onTestFinished(result.close);
    }
    return result;
  };
}

test('external data is asked for by name, and may come after the samples', async () => {
  const model = proto();
  const [weight] = model.graph.initializer;
  const data = file('weights', weight.rawData);
  const externalData = [create(StringStringEntryProtoSchema, { key: 'location', value: 'weights' })];
  Object.assign(weight, { rawData: new Uint8Array(), dataLocation: 1, externalData });
  const drop = dropper();
  expect((await drop(file('m.onnx', encodeModel(model)))).reason).toContain('"weights"');
  expect((await drop(array('x.npy', 8, 4))).reason).toContain('"weights"');
  expect((await drop(data)).opened).toMatchObject({ model: { name: 'm.onnx' }, data: { kind: 'arrays' } });
});

test('a missing shard may come without its folder', async () => {
  const config = { ...SMOLLM_135M, vocab_size: 8, hidden_size: 18, intermediate_size: 8, num_hidden_layers: 1 };
  const [index, first, second] = shardedFiles(randomWeights(config), 2);
  const folder = [jsonFile('config.json', config), index, first].map((each) => ({
    ...each,
    name: `tiny/${each.name}`,
  }));
  const drop = dropper();
  expect((await drop(...folder)).reason).toContain(second.name);
  expect((await drop(second)).opened.model.name).toBe('tiny');
});

test('a damaged model does not wait, and data that fits replaces data that does not', async () => {
  const drop = dropper();
  await expect(drop(file('cut.onnx', onnx().blob.slice(0, 90)))).rejects.toThrow('cut.onnx');
  const { reason, model } = await drop(onnx(), array('a.npy', 8, 5));
  expect(reason).toContain('a.npy');
  const { opened, project } = await drop(array('b.npy', 8, 4));
  expect([opened.selection.calibration[0].name, opened.selection.evaluation]).toEqual(['b.npy', undefined]);
  expect(project.parts.model).toBe(model);
});

test('a lone matrix is weights until a model makes it samples', async () => {
  const drop = dropper();
  expect((await drop(array('x.npy', 8, 4))).opened).toMatchObject({
    model: { weightsOnly: true },
    data: { kind: 'synthetic' },
  });
  expect((await drop(onnx())).opened).toMatchObject({ model: { name: 'm.onnx' }, data: { kind: 'arrays' } });
});
