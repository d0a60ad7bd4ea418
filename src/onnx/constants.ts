import { disposable } from '../base/memory';
import { isSoundShape, lazyTensor, MAX_RANK, sizeOf, type Tensor, type TensorType } from '../base/tensor';
import type { GraphProto, NodeProto, TensorProto } from './generated/onnx_pb';
import { MAX_TRACE_STEPS, producersOf } from './graph';
import { permute } from './layout';
import { intAttribute, intsAttribute, operatorOf } from './nodes';
import { floatScalar, int64Vector, isReadable, readTensor, tensorFrom, tensorTypeOf } from './tensors';

/** A value's contents, or null when it is not a constant that can be read. Do not write to the result. */
export type ConstantResolver = (name: string) => Tensor | null;

function read(proto: TensorProto | undefined): Tensor | null {
  return proto && isReadable(proto.dataType) ? readTensor(proto) : null;
}

function literal({ attribute: [value] }: NodeProto): Tensor | null {
  switch (value?.name) {
    case 'value':
      return read(value.t);
    case 'value_float':
      return floatScalar(value.f);
    case 'value_floats':
      return tensorFrom('float32', value.floats, [value.floats.length]);
    case 'value_int':
      return tensorFrom('int64', [value.i], []);
    case 'value_ints':
      return int64Vector(value.ints);
    default:
      return null;
  }
}

/** What a step makes of `source`: at once, or on first use if `source` is lazy. */
function stepFrom(source: Tensor, type: TensorType, dims: readonly number[], make: () => Tensor['data']): Tensor {
  if (!source.lazy) return { type, dims, data: make() } as Tensor;
  return lazyTensor(type, dims, () => {
    const data = make();
    source.lazy?.forget();
    return disposable(data);
  });
}

function cast(node: NodeProto, source: Tensor): Tensor | null {
  const type = tensorTypeOf(intAttribute(node, 'to', 0));
  if (type === source.type) return source;
  // ONNX does not say which integer an infinity becomes.
  const isUndefined = type?.includes('int') && source.data.some((value) => !Number.isFinite(Number(value)));
  return !type || isUndefined
    ? null
    : stepFrom(source, type, source.dims, () => tensorFrom(type, source.data, source.dims).data);
}

function transpose(node: NodeProto, source: Tensor): Tensor | null {
  const axes = [...source.dims.keys()];
  const perm = intsAttribute(node, 'perm', axes.toReversed());
  if (perm.length !== axes.length || !axes.every((axis) => perm.includes(axis))) return null;
  const dims = perm.map((axis) => source.dims[axis]);
  return stepFrom(source, source.type, dims, () => permute(source.data, source.dims, perm));
}

function reshape(node: NodeProto, source: Tensor, shape: Tensor | null): Tensor | null {
  if (shape?.type !== 'int64' || shape.data.length > MAX_RANK) return null;
  const zeroCopies = intAttribute(node, 'allowzero', 0) === 0;
  const asked = Array.from(shape.data, (dim, axis) => (dim === 0n && zeroCopies ? source.dims[axis] : Number(dim)));
  const dims = asked.map((dim) => (dim === -1 ? sizeOf(source.dims) / -sizeOf(asked) : dim));
  return isSoundShape(dims) && sizeOf(dims) === sizeOf(source.dims)
    ? stepFrom(source, source.type, dims, () => (source.lazy ? source.data.slice() : source.data))
    : null;
}

const STEPS = new Map<string, (node: NodeProto, source: Tensor, resolve: ConstantResolver) => Tensor | null>([
  ['Identity', (_, source) => source],
  ['Cast', cast],
  ['Transpose', transpose],
  ['Reshape', (node, source, resolve) => reshape(node, source, resolve(node.input[1]))],
]);

/**
 * Reads initializers and Constant nodes, through Identity, Cast, Transpose and Reshape. It keeps no copies. A value
 * that takes more than `MAX_TRACE_STEPS` nodes to compute counts as not constant.
 */
export function constantResolver(graph: GraphProto): ConstantResolver {
  const initializers = new Map(graph.initializer.map((tensor) => [tensor.name, tensor]));
  const producers = producersOf(graph);
  return (wanted) => {
    let steps = 0;
    const resolve: ConstantResolver = (name) => {
      const node = producers.get(name);
      if (!node) return read(initializers.get(name));
      if (operatorOf(node) === 'Constant') return literal(node);
      const step = STEPS.get(operatorOf(node));
      if (!step || ++steps > MAX_TRACE_STEPS) return null;
      const source = resolve(node.input[0]);
      return source && step(node, source, resolve);
    };
    return resolve(wanted);
  };
}
