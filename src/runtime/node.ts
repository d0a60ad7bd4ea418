import { availableParallelism, devNull } from 'node:os';
import { isMainThread } from 'node:worker_threads';
import { InputError, messageOf } from '../base/errors';
import { cpuRuntime, threadsText } from './cpu';
import type { Build } from './ort';
import type { Runtime } from './runtime';

async function nativeRuntime(threads: number): Promise<Runtime> {
  // The native build reports to its maker unless this is set, and a worker thread changes only its own copy.
  if (!isMainThread && process.env.ORT_DISABLE_TELEMETRY !== '1') {
    throw new Error('a worker thread needs ORT_DISABLE_TELEMETRY=1 in the environment of the process');
  }
  process.env.ORT_DISABLE_TELEMETRY = '1';
  const ort: Build = await import('onnxruntime-node');
  ort.env.logLevel = 'fatal';
  return cpuRuntime(
    { kind: 'native', description: `ONNX Runtime ${ort.env.versions.node}, native, ${threadsText(threads)}` },
    () => Promise.resolve(ort),
    {
      executionProviders: ['cpu'],
      // Left to itself it counts the machine's cores and pins a thread to each, whatever the process may use.
      intraOpNumThreads: threads,
      // A pattern is one more block beside the arena's, and saves no time in a few runs.
      enableMemPattern: false,
      // A model names the files of its external data. No file lies under this path.
      extra: { session: { model_external_initializers_file_folder_path: devNull } },
    },
  );
}

function wasmRuntime(threads: number, why: string): Runtime {
  const load = async (): Promise<Build> => {
    const ort = await import('onnxruntime-web');
    ort.env.logLevel = 'fatal';
    ort.env.wasm.numThreads = threads;
    return ort;
  };
  const description = `ONNX Runtime on WebAssembly, ${threadsText(threads)} (not native: ${why})`;
  return cpuRuntime({ kind: 'wasm', description }, load, { executionProviders: ['wasm'] });
}

function whyNotNative(error: unknown): string {
  const isMissing = (error as NodeJS.ErrnoException).code === 'ERR_MODULE_NOT_FOUND';
  if (isMissing) return 'the optional package onnxruntime-node is not installed';
  return `onnxruntime-node did not load: ${messageOf(error).split('\n')[0]}`;
}

/**
 * The runtime of the command line and the library, on every CPU that the process may use: native where that loads,
 * and otherwise WebAssembly. `native` and `wasm` insist on one of them.
 */
export async function openNodeRuntime(choice = process.env.TIGHTBIT_RUNTIME || 'auto'): Promise<Runtime> {
  if (!['auto', 'native', 'wasm'].includes(choice)) {
    throw new InputError(`TIGHTBIT_RUNTIME is "${choice}"; it takes auto, native or wasm`);
  }
  const threads = availableParallelism();
  if (choice === 'wasm') return wasmRuntime(threads, 'TIGHTBIT_RUNTIME is wasm');
  try {
    return await nativeRuntime(threads);
  } catch (cause) {
    if (choice === 'native') throw new InputError(`TIGHTBIT_RUNTIME is native, but ${whyNotNative(cause)}`, { cause });
    return wasmRuntime(threads, whyNotNative(cause));
  }
}
