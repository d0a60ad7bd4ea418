import { floatTensor } from '../base/tensor';
import { GraphBuilder } from '../onnx/builder';
import { makeModel } from '../onnx/codec';
import { encodeModel } from '../onnx/write';
import { wasmRuntime } from './web';

const SIZE = 64;

/**
 * Browsers compile the runtime's WebAssembly function by function, as each is first called. Running a small graph
 * gets most of that done before there is a model to wait for. A fault is left for the first real session to report.
 */
export async function warmRuntime(): Promise<void> {
  const square = floatTensor(new Float32Array(SIZE * SIZE), [SIZE, SIZE]);
  const g = new GraphBuilder();
  const x = g.input('x', 'float32', ['rows', SIZE]);
  const hidden = g.node('Softmax', [g.node('MatMul', [x, g.constant('w', square)])]);
  g.output(g.node('Add', [g.node('MatMul', [g.node('Transpose', [hidden]), g.node('Mul', [x, x])]), x]));
  try {
    const session = await wasmRuntime.open(encodeModel(makeModel(g.build())));
    for (let round = 0; round < 8; round++) await session.run({ x: square });
    await session.release();
  } catch {
    return;
  }
}
