// What the builds of ONNX Runtime share: options, and tensors in and out.
import type * as Ort from 'onnxruntime-web';
import { floatTensor, type Tensor } from '../base/tensor';
import { fromFloat16, toFloat16 } from '../onnx/half';
import type { SessionOptions, Value, Values } from './runtime';

export type Build = Pick<typeof Ort, 'env' | 'InferenceSession' | 'Tensor'>;
export type BuildOptions = Ort.InferenceSession.SessionOptions & { extra?: { session: Record<string, string> } };
export type Input = Ort.InferenceSession.ValueMetadata;

export const QUIET = { logSeverityLevel: 4 } as const;

export function sessionOptions({ optimize }: SessionOptions, own: BuildOptions): BuildOptions {
  return {
    ...own,
    ...QUIET,
    graphOptimizationLevel: optimize === false ? 'disabled' : 'all',
    extra: {
      session: {
        ...own.extra?.session,
        // Threads that spin between runs would take the cores from the solver's.
        force_spinning_stop: '1',
        ...(optimize ? {} : { disable_quant_qdq: '1' }),
      },
    },
  };
}

/** Before a run: the native build ends the process when it copies an output of four bits. */
export function checkOutputs({ outputMetadata }: Ort.InferenceSession): void {
  for (const output of outputMetadata) {
    const type = output.isTensor ? output.type : 'no tensor';
    if (/^(string|u?int4|no tensor)$/.test(type))
      throw new Error(`"${output.name}" is ${type}, which is not supported`);
  }
}

export function valueFor({ name }: Input, inputs: Values): Value {
  if (!Object.hasOwn(inputs, name)) throw new Error(`there is no data for the input "${name}"`);
  return inputs[name];
}

export function takesFloat16(input: Input): boolean {
  return input.isTensor && input.type === 'float16';
}

export function toOrt(ort: Build, input: Input, { type, data, dims }: Tensor): Ort.Tensor {
  if (type === 'float32' && takesFloat16(input)) return new ort.Tensor('float16', toFloat16(data), dims);
  // The native build reads inputs in place, but not those in shared memory.
  return new ort.Tensor(type, data.buffer instanceof ArrayBuffer ? data : data.slice(), dims);
}

export function fromOrt({ type, dims, data }: Ort.Tensor): Tensor {
  if (type === 'float16') {
    // A Float16Array where the platform has one, and otherwise the bits.
    const { buffer, byteOffset, length } = data as Uint16Array;
    return floatTensor(fromFloat16(new Uint16Array(buffer, byteOffset, length)), dims);
  }
  return { type, dims, data } as Tensor;
}
