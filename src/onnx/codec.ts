import { create, fromBinary, type Message } from '@bufbuild/protobuf';
import { InputError, naming } from '../base/errors';
import { ModelProtoSchema, type GraphProto, type ModelProto } from './generated/onnx_pb';
import { promisedSize } from './truncation';
import { checkWire } from './wire';

/** The first opset with int4 tensors and blocked scales, and the IR version that came with it. */
export const OPSET = 21;
export const IR_VERSION = 10n;

export function decodeModel(bytes: Uint8Array, fileName: string): ModelProto {
  if (bytes.length === 0) throw new InputError(`${fileName}: the file is empty`);
  const promised = promisedSize(bytes);
  if (promised !== null) {
    const sizes = `it has ${bytes.length} bytes of at least ${promised}`;
    throw new InputError(`${fileName}: the file is truncated (${sizes}); download or export it again`);
  }
  let proto: ModelProto;
  try {
    naming(fileName, () => checkWire(bytes));
    proto = fromBinary(ModelProtoSchema, bytes);
  } catch (cause) {
    if (cause instanceof InputError) throw cause;
    throw new InputError(`${fileName}: not an ONNX model, or a damaged one`, { cause });
  }
  if (!proto.graph?.output.length) throw new InputError(`${fileName}: not an ONNX model (it holds no graph)`);
  return proto;
}

export function makeModel(graph: GraphProto, opset = OPSET): ModelProto {
  const opsetImport = [{ domain: '', version: BigInt(opset) }];
  return create(ModelProtoSchema, { irVersion: IR_VERSION, producerName: 'tightbit', opsetImport, graph });
}

export function graphOf(proto: ModelProto): GraphProto {
  if (!proto.graph) throw new Error('The model has no graph');
  return proto.graph;
}

/** A shallow copy with changes. Spreading would lose the defaults of unset fields, which live on the prototype. */
export function withFields<M extends Message>(message: M, changes: Partial<M>): M {
  return Object.assign(Object.create(Object.getPrototypeOf(message) as object) as M, message, changes);
}
