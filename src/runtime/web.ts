import type * as Ort from 'onnxruntime-web/wasm';
import { InputError, messageOf } from '../base/errors';
import { floatTensor, type Tensor, type Tensors } from '../base/tensor';
import { fromFloat16, toFloat16 } from '../onnx/half';
import type { Runtime, Session, SessionOptions, Values } from './runtime';

const FATAL_ONLY = 4;
/** Messages quote the model's names, and tidying one takes the square of its length. */
const MAX_MESSAGE_LENGTH = 8000;

async function loadRuntime(): Promise<typeof Ort> {
  const ort = await import('onnxruntime-web/wasm');
  ort.env.logLevel = 'fatal';
  if (import.meta.env.SSR) {
    // This build of the runtime knows only the web: it can neither read a file nor start a thread in Node.
    const { createRequire } = process.getBuiltinModule('node:module');
    const path = createRequire(import.meta.url).resolve('onnxruntime-web/ort-wasm-simd-threaded.wasm');
    ort.env.wasm.wasmBinary = process.getBuiltinModule('node:fs').readFileSync(path);
    ort.env.wasm.numThreads = 1;
  } else {
    // Threads start from the loader's own file; from a bundled chunk they would run our worker's code as well.
    const [wasm, mjs] = await Promise.all([
      import('onnxruntime-web/ort-wasm-simd-threaded.wasm?url'),
      import('onnxruntime-web/ort-wasm-simd-threaded.mjs?url'),
    ]);
    ort.env.wasm.wasmPaths = { wasm: new URL(wasm.default, location.href), mjs: new URL(mjs.default, location.href) };
    ort.env.wasm.numThreads = crossOriginIsolated ? Math.min(4, navigator.hardwareConcurrency) : 1;
  }
  return ort;
}

let runtime: Promise<typeof Ort> | undefined;
let queue: Promise<unknown> = Promise.resolve();

/** The runtime is not re-entrant, so calls take turns. */
function enqueue<T>(task: () => Promise<T>): Promise<T> {
  const result = queue.then(task);
  queue = result.catch(() => undefined);
  return result;
}

/** One line, without the runtime's status codes and C++ source positions. */
function refusal(action: string, cause: unknown): Error {
  const message = messageOf(cause);
  if (message.includes('no available backend')) return new Error(`ONNX Runtime did not start: ${message}`, { cause });
  const reason = message
    .slice(0, MAX_MESSAGE_LENGTH)
    .replace(/^.*?ERROR_MESSAGE: /s, '')
    .replace(/\S+\.(?:cc|cpp|h):\d+ (?:[^()\n]*\((?:[^()]|\([^()]*\))*\)(?: const)?(?: \[[^\]]*\])? )?/g, '')
    .replace(/\s+/g, ' ')
    .trim();
  return new InputError(`ONNX Runtime cannot ${action} the model: ${reason}`, { cause });
}

function runtimeOptions({ optimize }: SessionOptions): Ort.InferenceSession.SessionOptions {
  return {
    executionProviders: ['wasm'],
    logSeverityLevel: FATAL_ONLY,
    graphOptimizationLevel: optimize === false ? 'disabled' : 'all',
    // Threads that spin between runs would take the cores from the solver's.
    extra: { session: { force_spinning_stop: '1', ...(optimize ? {} : { disable_quant_qdq: '1' }) } },
  };
}

function hostTensor(name: string, { type, dims, data }: Ort.Tensor): Tensor {
  if (type === 'float16') {
    // A Float16Array where the platform has one, and otherwise the bits.
    const { buffer, byteOffset, length } = data as Uint16Array;
    return floatTensor(fromFloat16(new Uint16Array(buffer, byteOffset, length)), dims);
  }
  if (/^(string|u?int4)$/.test(type)) throw new Error(`"${name}" is ${type}, which is not supported`);
  return { type, dims, data } as Tensor;
}

async function run(ort: typeof Ort, session: Ort.InferenceSession, inputs: Values): Promise<Tensors> {
  try {
    const feeds = session.inputMetadata.map((input) => {
      const { name } = input;
      if (!Object.hasOwn(inputs, name)) throw new Error(`there is no data for the input "${name}"`);
      const { type, data, dims } = inputs[name] as Tensor;
      const narrow = type === 'float32' && input.isTensor && input.type === 'float16';
      return [
        name,
        narrow ? new ort.Tensor('float16', toFloat16(data), dims) : new ort.Tensor(type, data, dims),
      ] as const;
    });
    const outputs = await session.run(Object.fromEntries(feeds), { logSeverityLevel: FATAL_ONLY });
    return Object.fromEntries(Object.entries(outputs).map(([name, value]) => [name, hostTensor(name, value)]));
  } catch (error) {
    throw refusal('run', error);
  }
}

/**
 * A session on the runtime's own WebGPU provider, which the benchmark compares our kernels with. Nothing else uses it:
 * it gives wrong values for uint8 with a zero point. It needs a browser, and a thread that has no other session.
 */
export async function openGpuSession(bytes: Uint8Array): Promise<Session> {
  const [ort, wasm, mjs] = await Promise.all([
    import('onnxruntime-web/webgpu'),
    import('onnxruntime-web/ort-wasm-simd-threaded.asyncify.wasm?url'),
    import('onnxruntime-web/ort-wasm-simd-threaded.asyncify.mjs?url'),
  ]);
  ort.env.wasm.wasmPaths = { wasm: new URL(wasm.default, location.href), mjs: new URL(mjs.default, location.href) };
  ort.env.wasm.numThreads = 1;
  const session = await ort.InferenceSession.create(bytes, { executionProviders: ['webgpu'] });
  return {
    run: (inputs) => run(ort, session, inputs),
    runOnDevice: (inputs) => run(ort, session, inputs),
    release: () => session.release(),
  };
}

async function openSession(bytes: Uint8Array, options: SessionOptions = {}): Promise<Session> {
  const ort = await (runtime ??= loadRuntime());
  const session = await enqueue(() => ort.InferenceSession.create(bytes, runtimeOptions(options))).catch(
    (error: unknown) => Promise.reject(refusal('load', error)),
  );
  let released: Promise<void> | undefined;
  return {
    run: (inputs) => enqueue(() => run(ort, session, inputs)),
    runOnDevice: (inputs) => enqueue(() => run(ort, session, inputs)),
    release: () => (released ??= enqueue(() => session.release())),
  };
}

export const wasmRuntime: Runtime = {
  kind: 'wasm',
  description: 'ONNX Runtime on WebAssembly',
  open: openSession,
  bind: (tensor) => Promise.resolve(tensor),
};
