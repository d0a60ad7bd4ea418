/** The name of a file in `shaders/` and of its twin, a function in `kernels/`. */
export type KernelName =
  | 'gemm'
  | 'arrange'
  | 'rescale'
  | 'column_dots'
  | 'factor_block'
  | 'substitute'
  | 'error_feedback'
  | 'choose_mask'
  | 'diffuse'
  | 'coordinate_descent'
  | 'descend'
  | 'cast'
  | 'hadamard'
  | 'code_statistics';

/** Shaders without a twin: parts of work that the CPU does in one launch. */
export type PartName = 'cast_long' | 'refit_scales';

/** Memory on the device, in 32-bit words. */
export interface Storage {
  readonly words: number;
}

/** One call of a kernel. The CPU function's arguments list the values in this order, and so does `Params` after `origin`. */
export interface Launch {
  kernel: KernelName | PartName;
  buffers: Storage[];
  ints: Record<string, number | boolean>;
  floats?: Record<string, number>;
  /** Values for the shader's `override` constants. They change its speed, never its result. */
  constants?: Record<string, number>;
  /** The size of the problem along x and y, which the workgroups must cover. */
  extent: [x: number, y: number];
  /** The most that one invocation does in sequence. A step is a turn of a short loop, or about one access to memory. */
  steps: number;
  /** Roughly how many multiply-adds, for a kernel that the CPU's threads can share. */
  work?: number;
}

/** Running totals of what a backend was asked to do. Unlike times, they are the same on any hardware. */
export interface Counters {
  dispatches: number;
  readbacks: number;
  bytesUp: number;
  bytesDown: number;
}

/** Memory and kernel launches. The coarse operations in `ops/` are written once on top of this. */
export interface Backend {
  readonly kind: 'webgpu' | 'cpu';
  /** The adapter, or why the CPU is in use. */
  readonly description: string;
  /** Where the CPU stands in for a GPU that failed: a sentence for the user that says why. */
  readonly notice?: string;
  /** The largest allocation. */
  readonly maxWords: number;
  /** The most `steps` that a launch may have. */
  readonly maxSteps: number;
  readonly counters: Counters;
  /** Holds `data`, or zeros. */
  allocate(words: number, data?: Float32Array | Int32Array): Storage;
  release(storage: Storage): void;
  launch(launch: Launch): void;
  read(storage: Storage, offset: number, words: number): Promise<ArrayBuffer>;
  /** Resolves when everything launched so far has run. */
  settle(): Promise<void>;
  dispose(): void;
}
