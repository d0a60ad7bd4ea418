import type { SourceFile } from '../base/files';
import type { GraphProto, ModelProto } from '../onnx/generated/onnx_pb';
import type { Branches } from '../onnx/rewrites/branches';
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
 * The module of a checkpoint that sets the size of each channel of a layer's input, so that dividing its parameters
 * divides that input. Channel j of the input is its channel `start` + ⌊j / `run`⌋ · `stride` + j mod `run`.
 */
export interface Producer {
  module: string;
  /** Set for a norm, whose gain is its stored weight plus this. */
  gainOffset?: number;
  start: number;
  run: number;
  stride: number;
}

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
  /** In a model from a Hugging Face folder, where only layers read the input. */
  producer?: Producer;
}

/** What is done to the queries and keys of one product before they are rounded. It leaves their softmax as it was. */
export interface KeyBalance {
  /** The axes between the samples' and the last two, such as the heads'; and then the head's size. */
  dims: number[];
  /** Subtracted from the keys. */
  centres: Float32Array | null;
  /** Queries are divided by these, and keys multiplied. */
  scales: Float32Array;
}

/** How an export rounds the products of two activations. */
export interface AttentionRounding {
  /** N, and the largest sum that the accumulator holds. */
  bits: number;
  limit: number;
  /** By the name of a product's node. */
  balances: Map<string, KeyBalance>;
}

export interface SkippedLayer {
  name: string;
  op: string;
  reason: string;
}

/** Without a `tokenizer.json`, `definition` is a `vocab.txt`, or a `vocab.json` that goes with `merges`. */
export interface TokenizerFiles {
  definition: SourceFile;
  merges?: SourceFile;
  /** `tokenizer_config.json`, `special_tokens_map.json` and `added_tokens.json`. */
  config?: SourceFile;
  specialTokens?: SourceFile;
  addedTokens?: SourceFile;
  /** Where the chat template is a file of its own. */
  chatTemplate?: SourceFile;
  /** The model's `model_type`, which tells the tokenizer's class where its own files do not. */
  modelType?: string;
  /** Where the folder cuts a sentence shorter than the model would, and whether it lowers its case first. */
  maxTokens?: number;
  lowerCase?: boolean;
}

export interface MergedDecoder {
  /** Both branches, laid flat. */
  graph: GraphProto;
  branches: Branches;
  /** By a layer's name, the layer of `graph` that has the same weight in the branch with a cache. */
  twins: Map<string, Layer>;
}

export const INTERPOLATIONS = ['nearest', 'bilinear', 'bicubic', 'lanczos'] as const;
export type Interpolation = (typeof INTERPOLATIONS)[number];

/** How the model's makers prepare a picture. */
export interface Preprocessing {
  /** The file that says so. */
  source: string;
  /** The shorter side, or the height and width, that it is scaled to. Null leaves that to the size. */
  resize: [number] | [number, number] | null;
  /** The height and width of the centre that is kept. */
  size: [number, number] | null;
  /** Whether a margin that is not whole goes to the nearest even number, as in torchvision, and not down. */
  roundsMargin: boolean;
  interpolation: Interpolation;
  pixelScale: number;
  mean: number[];
  deviation: number[];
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
  /** Set in the model of a run that includes attention. */
  attention?: AttentionRounding;
  /** The inputs and outputs that are float16 in the source and in an export. `proto` has them as float32. */
  float16Interface?: string[];
  /** How an export differs from the source besides being quantized, in sentences. */
  notes?: string[];
  tokenizer?: TokenizerFiles;
  preprocessing?: Preprocessing;
  /** The names of a classifier's classes, by index. */
  classes?: string[];
  /** How a sentence's tokens become its embedding, where the graph leaves that to its caller and the folder says. */
  pooling?: string;
  /** Of a merged decoder. `proto` is then the branch without a cache. */
  merged?: MergedDecoder;
  /** The most tokens that it takes at once, where a configuration file says. */
  contextLength?: number;
  /** The scheme of a file that is quantized already, such as "QONNX". Such a file is audited, not quantized. */
  quantizedAs?: string;
  /** Bare matrices, each given an input of its own: there is no task, only the weights' error to study. */
  weightsOnly?: boolean;
}
