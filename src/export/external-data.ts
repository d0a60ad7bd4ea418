import { create } from '@bufbuild/protobuf';
import { inMemory, joined, type ByteSource } from '../base/bytes';
import { graphOf, withFields } from '../onnx/codec';
import { TensorProtoSchema, type ModelProto, type TensorProto } from '../onnx/generated/onnx_pb';
import { deferredData, makeTensor, readTensor, storedBytes } from '../onnx/tensors';
import { modelBytes } from '../onnx/write';
import { exportFile, EXTERNAL_DATA_BYTES, externalDataName, type ExportFile } from './files';

const EXTERNAL = 1;
/** Shape inference reads small constants, and does not look in other files. */
const SMALLEST_MOVED = 1024;
/** A tensor that starts on a page can be mapped into memory. */
const PAGE = 4096;

function rawData(tensor: TensorProto): ByteSource {
  return (
    deferredData(tensor) ??
    inMemory(tensor.floatData.length > 0 ? makeTensor('', readTensor(tensor)).rawData : tensor.rawData)
  );
}

/** The model as the file `name`, and a second file with its tensors when they take more than `threshold` bytes. */
export function onnxFiles(proto: ModelProto, name: string, threshold = EXTERNAL_DATA_BYTES): ExportFile[] {
  const graph = graphOf(proto);
  const total = graph.initializer.reduce((sum, tensor) => sum + storedBytes(tensor), 0);
  if (total <= threshold) return [exportFile(name, modelBytes(proto))];

  const location = externalDataName(name);
  const parts: ByteSource[] = [];
  let end = 0;
  const initializer = graph.initializer.map((tensor) => {
    const data = rawData(tensor);
    if (data.size < SMALLEST_MOVED) return tensor;
    const offset = Math.ceil(end / PAGE) * PAGE;
    parts.push(inMemory(new Uint8Array(offset - end)), data);
    end = offset + data.size;
    const entries = Object.entries({ location, offset, length: data.size });
    const externalData = entries.map(([key, value]) => ({ key, value: String(value) }));
    const { dims, dataType } = tensor;
    return create(TensorProtoSchema, { name: tensor.name, dims, dataType, externalData, dataLocation: EXTERNAL });
  });
  const model = exportFile(name, modelBytes(withFields(proto, { graph: withFields(graph, { initializer }) })));
  return parts.length > 0 ? [model, exportFile(location, joined(parts))] : [model];
}
