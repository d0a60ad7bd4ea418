import { InputError, naming } from '../base/errors';
import { isSoundShape } from '../base/tensor';
import { graphOf, withFields } from '../onnx/codec';
import type { ModelProto, ValueInfoProto } from '../onnx/generated/onnx_pb';
import { normalizeModel } from '../onnx/normalize';
import { plainBranch } from '../onnx/rewrites/branches';
import { keepTensorOutputs } from '../onnx/rewrites/outputs';
import { avoidReservedName } from '../onnx/rewrites/reserved-name';
import { DataType, dataTypeName, tensorTypeOf } from '../onnx/tensors';
import type { ValueSpec } from '../onnx/types';
import { findLayers } from './layers';
import { mergedDecoder } from './merged';
import { randomnessNotes } from './randomness';
import type { Model } from './types';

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
    const { proto: normalized, branches } = normalizeModel(source);
    const kept = keepTensorOutputs(graphOf(normalized));
    const { graph: whole, notes: renamings } = avoidReservedName(kept.graph);
    const graph = branches ? plainBranch(whole, branches) : whole;
    const notes = [...kept.notes, ...renamings, ...randomnessNotes(graph)];
    const { layers, skipped } = findLayers(graph);
    const both = branches && mergedDecoder(whole, branches, graph, layers);
    if (both) {
      skipped.push(...both.skipped);
      notes.push('Calibration and scoring run the branch without a cache. The other branch gets the same codes.');
    }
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
    return { name, bytes, proto, inputs, outputs, layers, skipped, float16Interface, notes, merged: both?.merged };
  });
}
