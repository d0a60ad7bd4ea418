// The files that an audit is about.
import { create } from '@bufbuild/protobuf';
import { expect, it } from 'vitest';
import { StringStringEntryProtoSchema } from '../onnx/generated/onnx_pb';
import { encodeModel } from '../onnx/write';
import { auditProto } from './audit';
import { openForAudit } from './open';
import { bytes, ones } from './testing/products';
import { modelOf } from './testing/schemes';

const file = (name, data = Uint8Array.of(1)) => ({ name, blob: new Blob([data]) });

function withExternalWeight() {
  const proto = modelOf((t) => t.op('MatMul', [bytes(t), ones(t)]));
  const externalData = Object.entries({ location: 'data/codes', offset: '0' }).map(([key, value]) =>
    create(StringStringEntryProtoSchema, { key, value }),
  );
  const weight = proto.graph.initializer.find(({ dims }) => dims.length > 0);
  Object.assign(weight, { rawData: new Uint8Array(), dataLocation: 1, externalData });
  return proto;
}

it('are the ONNX file and its external data, and no others', async () => {
  const model = file('m.npy/q.onnx', encodeModel(withExternalWeight()));
  const { name, files } = await openForAudit([file('m.npy/0'), file('m.npy/data/codes'), model]);
  expect([name, ...files.map((each) => each.name)]).toEqual(['m.npy/q.onnx', 'm.npy/q.onnx', 'm.npy/data/codes']);
});

it('must all have been read', () => {
  expect(() => auditProto(withExternalWeight(), 'q.onnx', {})).toThrow('q.onnx: its tensors are in external files');
});

it.each(['model.safetensors', 'weights.NPY'])('cannot be %s', async (name) => {
  await expect(openForAudit([file(name)])).rejects.toThrow(`${name}: the audit reads ONNX files only`);
});
