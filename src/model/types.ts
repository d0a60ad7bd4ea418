import type { SourceFile } from '../base/files';
import type { ModelProto } from '../onnx/generated/onnx_pb';
import type { ValueSpec } from '../onnx/types';

export interface ConvGeometry {
  kernel: number[];
  strides: number[];
  dilations: number[];
  /** Starts, then ends, as in ONNX. Ignored unless `autoPad` is NOTSET. */
  pads: number[];
  autoPad: 'NOTSET' | 'VALID' | 'SAME_UPPER' | 'SAME_LOWER';
}

/** Embeddings, the output head and a vision model's first convolution stay float unless the recipe includes them. */
export type LayerRole = 'body' | 'embedding' | 'head' | 'first-conv';

/**
 * A node that multiplies by a constant weight, seen as X [rows, K] times W [K, C]. In a grouped convolution, group g
 * has its own X and owns the columns from g·C/groups on. An embedding table is W with one column for each token.
 */
export interface Layer {
  /** Unique in the model. */
  name: string;
  op: 'MatMul' | 'Gemm' | 'Conv' | 'Gather';
  role: LayerRole;
  /** The node's place in the graph's node list. */
  nodeIndex: number;
  /** The name of the activation that it reads. */
  input: string;
  /** K. */
  inputs: number;
  /** C, over all groups. */
  outputs: number;
  groups: number;
  /** The weight's shape as the node takes it. */
  weightDims: number[];
  conv?: ConvGeometry;
  /** Gemm's transA and transB. */
  transposedInput?: boolean;
  transposedWeight?: boolean;
}

export interface SkippedLayer {
  name: string;
  op: string;
  reason: string;
}

export interface Model {
  /** The file's name. */
  name: string;
  /** The size of the files that it came from. */
  bytes: number;
  /** The graph at opset 21, in topological order. Treat it as immutable. */
  proto: ModelProto;
  inputs: ValueSpec[];
  outputs: ValueSpec[];
  /** In graph order. */
  layers: Layer[];
  skipped: SkippedLayer[];
  /** The inputs and outputs that are float16 in the source and in an export. `proto` has them as float32. */
  float16Interface?: string[];
  /** How an export differs from the source besides being quantized, in sentences. */
  notes?: string[];
  /** The `tokenizer.json` that came with it, and its `tokenizer_config.json`. */
  tokenizer?: { definition: SourceFile; config?: SourceFile };
  /** The most tokens that it takes at once, where a configuration file says. */
  contextLength?: number;
  /** The scheme of a file that is quantized already, such as "QONNX". Such a file is audited, not quantized. */
  quantizedAs?: string;
  /** Bare matrices, each given an input of its own: there is no task, only the weights' error to study. */
  weightsOnly?: boolean;
}
