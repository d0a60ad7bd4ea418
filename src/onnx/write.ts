import { toBinary } from '@bufbuild/protobuf';
import { inMemory, readAll, type ByteSource } from '../base/bytes';
import { ModelProtoSchema, type ModelProto } from './generated/onnx_pb';
import { exchangeRawData } from './raw-data';
import { deferredData } from './tensors';

/** The model as a file. Deferred tensors are read only when their part of it is. */
export function modelBytes(proto: ModelProto): ByteSource {
  const encoded = inMemory(toBinary(ModelProtoSchema, proto));
  const deferred = proto.graph?.initializer.map(deferredData) ?? [];
  return deferred.some(Boolean) ? exchangeRawData(encoded, (index, data) => deferred[index] ?? data) : encoded;
}

export function encodeModel(proto: ModelProto): Uint8Array<ArrayBuffer> {
  return readAll(modelBytes(proto)) as Uint8Array<ArrayBuffer>;
}
