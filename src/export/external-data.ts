import { create } from '@bufbuild/protobuf';
import { InputError } from '../base/errors';
import { encodeModel, graphOf, withFields } from '../onnx/codec';
import { TensorProtoSchema, type ModelProto, type TensorProto } from '../onnx/generated/onnx_pb';
import { makeTensor, readTensor, storedBytes } from '../onnx/tensors';
import { EXTERNAL_DATA_BYTES, externalDataName, type ExportFile } from './files';

const EXTERNAL = 1;
/** Shape inference reads small constants, and does not look in other files. */
const SMALLEST_MOVED = 1024;
/** A tensor that starts on a page can be mapped into memory. */
const PAGE = 4096;
/** The most that one buffer holds in a browser, and that Node writes at once. */
const MAX_DATA_BYTES = 2 ** 31 - 1;

function rawBytes(tensor: TensorProto): Uint8Array {
  return tensor.floatData.length > 0 ? makeTensor('', readTensor(tensor)).rawData : tensor.rawData;
}

/** The model as the file `name`, and a second file with its tensors when they take more than `threshold` bytes. */
export function onnxFiles(proto: ModelProto, name: string, threshold = EXTERNAL_DATA_BYTES): ExportFile[] {
  const graph = graphOf(proto);
  const total = graph.initializer.reduce((sum, tensor) => sum + storedBytes(tensor), 0);
  if (total <= threshold) return [{ name, bytes: encodeModel(proto) }];

  const location = externalDataName(name);
  const moved: { bytes: Uint8Array; offset: number }[] = [];
  let end = 0;
  const initializer = graph.initializer.map((tensor) => {
    const bytes = rawBytes(tensor);
    if (bytes.length < SMALLEST_MOVED) return tensor;
    const offset = Math.ceil(end / PAGE) * PAGE;
    moved.push({ bytes, offset });
    end = offset + bytes.length;
    const entries = Object.entries({ location, offset, length: bytes.length });
    const externalData = entries.map(([key, value]) => ({ key, value: String(value) }));
    const { dims, dataType } = tensor;
    return create(TensorProtoSchema, { name: tensor.name, dims, dataType, externalData, dataLocation: EXTERNAL });
  });
  if (end > MAX_DATA_BYTES) throw new InputError(`${location}: its ${end} bytes are beyond the limit of 2 GiB`);
  const data = new Uint8Array(end);
  for (const { bytes, offset } of moved) data.set(bytes, offset);
  const model = { name, bytes: encodeModel(withFields(proto, { graph: withFields(graph, { initializer }) })) };
  return moved.length > 0 ? [model, { name: location, bytes: data }] : [model];
}
