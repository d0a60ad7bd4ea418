// How fast this machine multiplies, in multiply-adds a second, from a few short products.
import { floatTensor } from '../base/tensor';
import type { Backend } from '../compute/backend';
import { gemm } from '../compute/ops/gemm';
import { withScope } from '../compute/scope';
import { derived } from '../methods/cache';
import { GraphBuilder } from '../onnx/builder';
import { makeModel } from '../onnx/codec';
import { encodeModel } from '../onnx/write';
import type { Runtime } from '../runtime/runtime';

const LAPS = 4;

/** `prepare` gives what multiplies two matrices of n × n. */
async function rateOf(prepare: (n: number) => () => Promise<unknown>): Promise<number> {
  let rate = 0;
  // A quick device goes on to sizes that keep it busy.
  for (let n = 128, seconds = 0; n <= 2048 && (n <= 256 || seconds < 0.005); n *= 2) {
    const multiply = prepare(n);
    seconds = Infinity;
    // The first lap also compiles and allocates, and any may be interrupted.
    for (let lap = 0; lap < LAPS; lap++) {
      const started = performance.now();
      await multiply();
      seconds = Math.min(seconds, (performance.now() - started) / 1000);
    }
    rate = Math.max(rate, n ** 3 / Math.max(seconds, 1e-4));
  }
  return rate;
}

export function backendRate(backend: Backend): Promise<number> {
  return derived(backend, ['rate'], () =>
    withScope(backend, (scope) =>
      rateOf((n) => {
        const [a, c] = [scope.zeros(n, n), scope.zeros(n, n)];
        return () => {
          gemm(a, a, c);
          return backend.settle();
        };
      }),
    ),
  );
}

export function runtimeRate(runtime: Runtime): Promise<number> {
  return derived(runtime, ['rate'], async () => {
    const graph = new GraphBuilder();
    const x = graph.input('x', 'float32', ['n', 'n']);
    graph.output(graph.node('MatMul', [x, x]));
    const session = await runtime.open(encodeModel(makeModel(graph.build())));
    return rateOf((n) => {
      const inputs = { x: floatTensor(new Float32Array(n * n), [n, n]) };
      return () => session.run(inputs);
    }).finally(() => session.release());
  });
}
