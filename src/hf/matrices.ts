import { inMemory, type ByteSource } from '../base/bytes';
import { InputError } from '../base/errors';
import { floatTensor, sizeOf, type Tensors } from '../base/tensor';
import { modelFromProto } from '../model/from-proto';
import type { Model, SkippedLayer } from '../model/types';
import { GraphBuilder } from '../onnx/builder';
import { makeModel } from '../onnx/codec';
import { firstNonFinite } from '../onnx/scan';
import { makeTensor, withData } from '../onnx/tensors';
import type { Checkpoint } from './checkpoint';
import { floatData, isFloat } from './values';

interface Described {
  name: string;
  dims: readonly number[];
  type: string;
  float: boolean;
}

function whyNotMatrix({ dims, type, float }: Described): string | null {
  if (dims.length < 2 || sizeOf(dims) === 0) return `its shape [${dims.join(', ')}] is not a matrix's`;
  return float ? null : `it is ${type}, not a float type that can be read`;
}

function sift<T extends Described>(source: string, tensors: T[]): { kept: T[]; skipped: SkippedLayer[] } {
  const kept = tensors.filter((tensor) => !whyNotMatrix(tensor));
  const skipped = tensors.flatMap((tensor) => {
    const reason = whyNotMatrix(tensor);
    return reason ? [{ name: tensor.name, op: 'Tensor', reason }] : [];
  });
  const example = skipped.length > 0 ? ` (${JSON.stringify(skipped[0].name)}: ${skipped[0].reason})` : '';
  if (kept.length === 0) throw new InputError(`${source}: it holds no float matrix${example}`);
  return { kept, skipped };
}

/** Each matrix is [outputs, inputs], as PyTorch stores it; further axes count as inputs. Its data is float32. */
function modelOf(
  name: string,
  bytes: number,
  matrices: (Described & { data: ByteSource })[],
  skipped: SkippedLayer[],
): Model {
  const builder = new GraphBuilder();
  for (const matrix of matrices) {
    const [outputs, inputs] = [matrix.dims[0], sizeOf(matrix.dims.slice(1))];
    const layer = matrix.name.replace(/\.weight$/, '') || 'matrix';
    const x = builder.input(`${layer}.input`, 'float32', ['batch', inputs]);
    const empty = makeTensor(`${layer}.weight`, floatTensor(new Float32Array(), [outputs, inputs]));
    const weight = builder.initializer(withData(empty, matrix.data));
    builder.output(builder.node('Gemm', [x, weight], { transB: 1 }, layer), 'float32', ['batch', outputs]);
  }
  return { ...modelFromProto(makeModel(builder.build()), name, bytes), skipped, weightsOnly: true };
}

export function modelFromMatrices(name: string, bytes: number, matrices: Tensors): Model {
  const described = Object.entries(matrices).map(([key, tensor]) => ({
    ...tensor,
    name: key,
    float: tensor.type.startsWith('float'),
  }));
  const { kept, skipped } = sift(name, described);
  const checked = kept.map((matrix) => {
    const values = matrix.type === 'float32' ? matrix.data : new Float32Array(matrix.data as Float64Array);
    const bad = firstNonFinite(values);
    if (bad >= 0) throw new InputError(`${name}: ${JSON.stringify(matrix.name)} holds ${values[bad]} at index ${bad}`);
    return { ...matrix, data: inMemory(new Uint8Array(values.buffer, values.byteOffset, values.byteLength)) };
  });
  return modelOf(name, bytes, checked, skipped);
}

export function modelFromCheckpoint({ source: { name }, tensors }: Checkpoint, bytes: number): Model {
  const described = [...new Set(tensors.values())].map((tensor) => ({
    ...tensor,
    type: tensor.dtype,
    float: isFloat(tensor),
  }));
  const { kept, skipped } = sift(name, described);
  return modelOf(
    name,
    bytes,
    kept.map((tensor) => ({ ...tensor, data: floatData(tensor, false) })),
    skipped,
  );
}
