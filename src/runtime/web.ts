import { cpuRuntime, threadsText } from './cpu';
import { reasonOf } from './errors';
import { FallbackRuntime } from './fallback';
import { GpuRuntime } from './gpu';
import type { Build } from './ort';
import type { Runtime } from './runtime';

const threads = globalThis.crossOriginIsolated ? navigator.hardwareConcurrency : 1;

async function loadBuild(): Promise<Build> {
  // Threads start from the loader's own file; from a bundled chunk they would run our worker's code as well.
  const [ort, wasm, mjs] = await Promise.all([
    import('onnxruntime-web/wasm'),
    import('onnxruntime-web/ort-wasm-simd-threaded.wasm?url'),
    import('onnxruntime-web/ort-wasm-simd-threaded.mjs?url'),
  ]);
  ort.env.logLevel = 'fatal';
  ort.env.wasm.wasmPaths = { wasm: new URL(wasm.default, location.href), mjs: new URL(mjs.default, location.href) };
  ort.env.wasm.numThreads = threads;
  return ort;
}

export const wasmRuntime = cpuRuntime(
  { kind: 'wasm', description: `ONNX Runtime on WebAssembly, ${threadsText(threads)}` },
  loadBuild,
  { executionProviders: ['wasm'] },
);

/** WebGPU, with WebAssembly for whatever fails there. It fetches a build of its own, so only for a model. */
export async function openWebRuntime(adapterName: string): Promise<Runtime> {
  try {
    const gpu = await GpuRuntime.start(adapterName);
    return new FallbackRuntime(gpu, wasmRuntime, gpu.device.lost);
  } catch (error) {
    return { ...wasmRuntime, description: `${wasmRuntime.description} (not on WebGPU: ${reasonOf(error)})` };
  }
}
