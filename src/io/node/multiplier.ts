import { memo } from '../../base/collections';
import { floatTensor, type FloatTensor } from '../../base/tensor';
import type { Multiplier } from '../../compute/cpu/offload';
import { GraphBuilder } from '../../onnx/builder';
import { makeModel } from '../../onnx/codec';
import { encodeModel } from '../../onnx/write';
import type { Runtime, Session } from '../../runtime/runtime';

function productModel(transA: number, transB: number): Uint8Array {
  const graph = new GraphBuilder();
  const inputs = ['a', 'b'].map((name) => graph.input(name, 'float32', [`${name}_rows`, `${name}_columns`]));
  graph.output(graph.node('Gemm', inputs, { transA, transB }, 'c'));
  return encodeModel(makeModel(graph.build()));
}

/** Matrix products as graphs of one node. */
export function multiplierOn(runtime: Runtime): Multiplier {
  const sessions = new Map<string, Promise<Session>>();
  return {
    description: 'native products',
    async multiply(a, b) {
      const [transA, transB] = [Number(a.transposed), Number(b.transposed)];
      const session = await memo(sessions, `${transA}${transB}`, () => runtime.open(productModel(transA, transB)));
      const { c } = await session.run({ a: floatTensor(a.data, a.dims), b: floatTensor(b.data, b.dims) });
      return (c as FloatTensor).data;
    },
    async release() {
      const open = [...sessions.values()];
      sessions.clear();
      for (const session of open) await (await session).release();
    },
  };
}
