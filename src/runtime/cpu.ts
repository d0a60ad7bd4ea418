import type { InferenceSession } from 'onnxruntime-web';
import pLimit from 'p-limit';
import type { Tensors } from '../base/tensor';
import { refusal } from './errors';
import { checkOutputs, fromOrt, QUIET, sessionOptions, toOrt, valueFor, type Build, type BuildOptions } from './ort';
import { isOnDevice, type Runtime, type Session, type Values } from './runtime';

/** ONNX Runtime is not re-entrant, so calls take turns. */
const inTurn = pLimit(1);

async function run(ort: Build, session: InferenceSession, inputs: Values): Promise<Tensors> {
  try {
    checkOutputs(session);
    const feeds = session.inputMetadata.map((input) => {
      const value = valueFor(input, inputs);
      if (isOnDevice(value)) throw new Error(`the input "${input.name}" is on a device`);
      return [input.name, toOrt(ort, input, value)] as const;
    });
    const outputs = await session.run(Object.fromEntries(feeds), QUIET);
    return Object.fromEntries(Object.entries(outputs).map(([name, value]) => [name, fromOrt(value)]));
  } catch (error) {
    throw refusal('run', error);
  }
}

async function openSession(ort: Build, model: Uint8Array, options: BuildOptions): Promise<Session> {
  const session = await inTurn(() => ort.InferenceSession.create(model, options)).catch((error: unknown) =>
    Promise.reject(refusal('load', error)),
  );
  const runInTurn = (inputs: Values): Promise<Tensors> => inTurn(run, ort, session, inputs);
  let released: Promise<void> | undefined;
  return { run: runInTurn, runOnDevice: runInTurn, release: () => (released ??= inTurn(() => session.release())) };
}

/** A runtime whose tensors are all in host memory. `load` is first called when a session is opened. */
export function cpuRuntime(
  name: Pick<Runtime, 'kind' | 'description'>,
  load: () => Promise<Build>,
  own: BuildOptions,
): Runtime {
  let build: Promise<Build> | undefined;
  return {
    ...name,
    open: async (model, options = {}) => openSession(await (build ??= load()), model, sessionOptions(options, own)),
    bind: (tensor) => Promise.resolve(tensor),
  };
}

export function threadsText(threads: number): string {
  return threads === 1 ? '1 thread' : `${threads} threads`;
}
