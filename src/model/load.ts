import { InputError, MissingFileError, naming } from '../base/errors';
import type { SourceFile } from '../base/files';
import type { Job } from '../base/job';
import { isSoundShape } from '../base/tensor';
import { withCompanions } from './companions';
import { readExternalData } from './external-data';
import { importWeights } from './hf/import';
import { checkFloatSize } from './hf/values';
import { findLayers } from './layers';
import { normalizeModel } from './normalize';
import { graphOf, withFields } from './onnx/codec';
import type { ModelProto, ValueInfoProto } from './onnx/generated/onnx_pb';
import { storedTensors } from './onnx/graph';
import { readModel } from './onnx/read';
import { DataType, dataTypeName, isFloatType, tensorTypeOf } from './onnx/tensors';
import { quantizationScheme } from './quantized';
import { keepTensorOutputs } from './rewrites/outputs';
import { avoidReservedName } from './rewrites/reserved-name';
import type { Model, ValueSpec } from './types';

/** `hasLayers` decides what a value of another kind is blamed on. */
function valueSpec({ name, type }: ValueInfoProto, hasLayers: boolean): ValueSpec {
  const tensor = type?.tensorType;
  const elements = tensorTypeOf(tensor?.elemType ?? 0);
  if (!tensor || !elements) {
    if (!hasLayers) throw new InputError('nothing to quantize; it has no MatMul, Gemm or Conv with constant weights');
    const kind = tensor ? dataTypeName(tensor.elemType) : 'a sequence, a map or an optional';
    throw new InputError(`"${name}" is ${kind}; only models from numbers to numbers can be quantized`);
  }
  // Some exporters write an open dimension as -1.
  const dims = tensor.shape?.dim.map(({ value }) =>
    value.case === 'dimValue' ? (value.value < 0n ? null : Number(value.value)) : value.value || null,
  );
  if (dims && !isSoundShape(dims.map((dim) => (typeof dim === 'number' ? dim : 1)))) {
    throw new InputError(`"${name}" is declared with the shape [${dims.join(', ')}], which no tensor can have`);
  }
  return { name, type: elements, dims: dims ?? null };
}

/** Those of `values` that the source declares with this element type. */
function declaredAs(source: ModelProto, dataType: number, values: ValueSpec[]): string[] {
  const { input, output } = graphOf(source);
  const types = new Map([...input, ...output].map(({ name, type }) => [name, type?.tensorType?.elemType]));
  return values.map(({ name }) => name).filter((name) => types.get(name) === dataType);
}

/** Normalizes a decoded or generated model and finds its layers. `name` and `bytes` describe its source. */
export function modelFromProto(source: ModelProto, name: string, bytes: number): Model {
  return naming(name, () => {
    const normalized = normalizeModel(source);
    const kept = keepTensorOutputs(graphOf(normalized));
    const { graph, notes: renamings } = avoidReservedName(kept.graph);
    const notes = [...kept.notes, ...renamings];
    const { layers, skipped } = findLayers(graph);
    const [inputs, outputs] = [graph.input, graph.output].map((values) =>
      values.map((value) => valueSpec(value, layers.length > 0)),
    );
    const float16Interface = declaredAs(source, DataType.FLOAT16, [...inputs, ...outputs]);
    if (float16Interface.length > 0)
      notes.push('The export keeps its float16 inputs and outputs, and computes in float32.');
    if (declaredAs(source, DataType.BFLOAT16, [...inputs, ...outputs]).length > 0) {
      notes.push('The export has float32 inputs and outputs in place of bfloat16, which ONNX Runtime Web cannot feed.');
    }
    const proto = withFields(normalized, { graph });
    return { name, bytes, proto, inputs, outputs, layers, skipped, float16Interface, notes };
  });
}

function listed(files: SourceFile[]): string {
  const names = files.map(({ name }) => name);
  return names.slice(0, 3).join(', ') + (names.length > 3 ? ', …' : '');
}

/** The ONNX file among a model's files. Null when the weights come in another form. */
export function onnxFile(files: SourceFile[]): SourceFile | null {
  if (files.length === 0) throw new InputError('No model file was given');
  const named = files.filter(({ name }) => /\.onnx$/i.test(name));
  if (named.length === 1) return named[0];
  // A Hub repository often holds several ONNX exports beside its original weights.
  if (files.some(({ name }) => /\.safetensors(\.index\.json)?$/i.test(name))) return null;
  if (named.length > 1) throw new InputError(`${listed(named)}: several models; choose one`);
  const others = files.filter(({ name }) => !/\.(json|(onnx[._])?data)$/i.test(name));
  if (others.length === 1) return others[0];
  throw new MissingFileError(`${listed(files)}: no model here; add its .onnx or .safetensors file`);
}

async function loadOnnx(file: SourceFile, files: SourceFile[], job: Job): Promise<Model> {
  const proto = await readModel(file);
  const quantizedAs = quantizationScheme(proto) ?? undefined;
  if (!quantizedAs) {
    const floats = storedTensors(proto).filter(({ dataType }) => isFloatType(dataType));
    checkFloatSize(
      file.name,
      floats.map(({ dims }) => ({ dims: dims.map(Number) })),
    );
  }
  const bytes = file.blob.size + (await readExternalData(proto, file.name, files, job));
  return { ...modelFromProto(proto, file.name, bytes), quantizedAs };
}

/** Takes everything that came with a model: its graph or weights, external data, tokenizer and configuration. */
export async function loadModel(files: SourceFile[], job: Job = {}): Promise<Model> {
  const file = onnxFile(files);
  return withCompanions(await (file ? loadOnnx(file, files, job) : importWeights(files, job)), files);
}
