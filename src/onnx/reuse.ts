import { InputError } from '../base/errors';
import { sizeOf } from '../base/tensor';
import type { GraphProto } from './generated/onnx_pb';
import { originOf, producersOf } from './graph';

const HARMLESS_VALUES = 2 ** 28;
const MAX_REUSE = 16;

const TAKES_WEIGHTS = /MatMul|Gemm|Conv|^Gather$/;
export const KEEPS_SIZE = /^(Identity|Cast|Transpose|Reshape|Clip|(Deq|Q)uantizeLinear|(Int|Bipolar)?Quant)$/;

/** Each layer gets a copy of its weight, so a small file in which thousands share one would fill the memory. */
export function checkReuse(graph: GraphProto): void {
  const sizes = new Map(graph.initializer.map(({ name, dims }) => [name, sizeOf(dims.map(Number))]));
  for (const { opType, attribute, output } of graph.node) {
    if (opType !== 'Constant' || attribute.length === 0) continue;
    const [{ t, floats, ints }] = attribute;
    sizes.set(output[0], t ? sizeOf(t.dims.map(Number)) : floats.length + ints.length);
  }
  const producers = producersOf(graph);
  const used = graph.node
    .flatMap(({ opType, input }) => (TAKES_WEIGHTS.test(opType) ? input : []))
    .map((name) => originOf(name, producers, ({ opType }) => KEEPS_SIZE.test(opType)))
    .reduce((sum, name) => sum + (sizes.get(name) ?? 0), 0);
  const stored = [...sizes.values()].reduce((sum, size) => sum + size, 0);
  if (used <= Math.max(HARMLESS_VALUES, MAX_REUSE * stored)) return;
  const [copies, originals] = [used, stored].map((count) => count.toLocaleString('en'));
  throw new InputError(`its layers share ${originals} weights so often that their copies would hold ${copies}`);
}
