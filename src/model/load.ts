import { InputError } from '../base/errors';
import { readBytes, type SourceFile } from '../base/files';
import { findLayers } from './layers';
import { normalizeModel } from './normalize';
import { decodeModel, graphOf } from './onnx/codec';
import type { GraphProto, ModelProto, ValueInfoProto } from './onnx/generated/onnx_pb';
import { allGraphs } from './onnx/graph';
import { dataTypeName, tensorTypeOf } from './onnx/tensors';
import type { Model, ValueSpec } from './types';

function valueSpec({ name, type }: ValueInfoProto): ValueSpec {
  const tensor = type?.tensorType;
  if (!tensor) throw new InputError(`"${name}" is not a tensor; only models from tensors to tensors can be quantized`);
  const elements = tensorTypeOf(tensor.elemType);
  if (!elements) throw new InputError(`"${name}" is ${dataTypeName(tensor.elemType)}, which is not supported`);
  // Some exporters write an open dimension as -1.
  const dims = tensor.shape?.dim.map(({ value }) =>
    value.case === 'dimValue' ? (value.value < 0n ? null : Number(value.value)) : value.value || null,
  );
  return { name, type: elements, dims: dims ?? null };
}

function refuseExternalData(graph: GraphProto): void {
  const entries = allGraphs(graph).flatMap(({ initializer }) => initializer.flatMap((tensor) => tensor.externalData));
  const location = entries.find(({ key }) => key === 'location')?.value;
  if (location) throw new InputError(`its weights are in "${location}"; save the model as one file`);
}

/** Normalizes a decoded or generated model and finds its layers. `name` and `bytes` describe its source. */
export function modelFromProto(source: ModelProto, name: string, bytes: number): Model {
  try {
    refuseExternalData(graphOf(source));
    const proto = normalizeModel(source);
    const graph = graphOf(proto);
    const [inputs, outputs] = [graph.input.map(valueSpec), graph.output.map(valueSpec)];
    return { name, bytes, proto, inputs, outputs, ...findLayers(graph) };
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${name}: ${error.message}`, { cause: error }) : error;
  }
}

function modelFile(files: SourceFile[]): SourceFile {
  const candidates = files.length === 1 ? files : files.filter(({ name }) => /\.onnx$/i.test(name));
  if (candidates.length === 1) return candidates[0];
  if (files.length === 0) throw new InputError('No model file was given');
  const names = (candidates.length > 0 ? candidates : files).map(({ name }) => name);
  const listed = names.slice(0, 3).join(', ') + (names.length > 3 ? ', …' : '');
  throw new InputError(`${listed}: ${candidates.length > 0 ? 'several models; choose one' : 'none is an .onnx file'}`);
}

export async function loadModel(files: SourceFile[]): Promise<Model> {
  const file = modelFile(files);
  return modelFromProto(decodeModel(await readBytes(file), file.name), file.name, file.blob.size);
}
