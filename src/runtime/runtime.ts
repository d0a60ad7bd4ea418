import type { Tensor, Tensors, TensorType } from '../base/tensor';

/** A tensor that a runtime holds on its device. Whoever receives one frees it. */
export interface DeviceTensor {
  type: TensorType;
  dims: readonly number[];
  /** A copy in host memory. The tensor stays usable. */
  download(): Promise<Tensor>;
  free(): void;
}

export type Value = Tensor | DeviceTensor;
export type Values = Record<string, Value>;

export function isOnDevice(value: Value): value is DeviceTensor {
  return 'download' in value;
}

export interface Session {
  /**
   * Tensors that the graph does not take are ignored. Float16 inputs and outputs are float32 on this side. Each output
   * has memory of its own.
   */
  run(inputs: Values): Promise<Tensors>;
  /** The same, but outputs that were computed on a device stay there. */
  runOnDevice(inputs: Values): Promise<Values>;
  release(): Promise<void>;
}

export interface SessionOptions {
  /**
   * True is ONNX Runtime's own default, as users run an export. False runs the graph as written. Left out, the graph
   * is optimized except for the rewrites of QuantizeLinear and DequantizeLinear, which can change its meaning.
   */
  optimize?: boolean;
}

/** What runs ONNX graphs. The page, the command line and the library each open one, and hand it to the engine. */
export interface Runtime {
  readonly kind: 'native' | 'wasm' | 'webgpu';
  /** For reports: the build, its threads or its adapter, and why a faster one is not in use. */
  readonly description: string;
  open(model: Uint8Array, options?: SessionOptions): Promise<Session>;
  /** Puts a tensor where sessions read it, once for many runs. Without a device that is the tensor itself. */
  bind(tensor: Tensor): Promise<Value>;
}
