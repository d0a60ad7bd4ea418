// Other libraries' kernels on the same adapter. Like ours in the race, each goes from host arrays to a host array.
import { defaultDevice, init, numpy as np } from '@jax-js/jax';
import { floatTensor } from '../base/tensor';
import { nameOf } from '../compute/select';
import { GraphBuilder } from '../onnx/builder';
import { makeModel } from '../onnx/codec';
import { encodeModel } from '../onnx/write';
import { GpuRuntime } from '../runtime/gpu';

type Square = Float32Array<ArrayBuffer>;

export interface Rivals {
  runtimeProduct(a: Square, b: Square, n: number): Promise<Float32Array>;
  jaxProduct(a: Square, b: Square, n: number): Promise<Float32Array>;
  jaxGram(x: Square, n: number): Promise<Float32Array>;
  /** The lower factor. */
  jaxCholesky(a: Square, n: number): Promise<Float32Array>;
}

export async function openRivals(): Promise<Rivals> {
  if (!(await init('webgpu')).includes('webgpu')) throw new Error('jax-js found no WebGPU adapter.');
  defaultDevice('webgpu');
  const g = new GraphBuilder();
  g.output(g.node('MatMul', [g.input('a', 'float32', ['n', 'n']), g.input('b', 'float32', ['n', 'n'])]));
  const adapter = await navigator.gpu.requestAdapter({ powerPreference: 'high-performance' });
  if (!adapter) throw new Error('ONNX Runtime found no WebGPU adapter.');
  // With no fallback: a race that the CPU finished would mean nothing.
  const runtime = await GpuRuntime.start(nameOf(adapter.info));
  const session = await runtime.open(encodeModel(makeModel(g.build())));
  const put = (data: Square, n: number): np.Array => np.array(data, { shape: [n, n] });
  const take = async (result: np.Array): Promise<Float32Array> => (await result.data()) as Float32Array;
  return {
    async runtimeProduct(a, b, n) {
      const outputs = await session.run({ a: floatTensor(a, [n, n]), b: floatTensor(b, [n, n]) });
      return Object.values(outputs)[0].data as Float32Array;
    },
    jaxProduct: (a, b, n) => take(np.matmul(put(a, n), put(b, n))),
    jaxGram(data, n) {
      const x = put(data, n);
      return take(np.matmul(x.ref.transpose(), x));
    },
    jaxCholesky: (a, n) => take(np.linalg.cholesky(put(a, n))),
  };
}
