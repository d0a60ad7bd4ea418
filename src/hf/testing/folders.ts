import type { SourceFile } from '../../base/files';
import { seededRandom } from '../../base/random';
import { sizeOf } from '../../base/tensor';
import { tensorShapes, type HfConfig } from './shapes';

export type Dtype = 'F32' | 'F16' | 'BF16';
export type Arrays = Record<string, { dims: number[]; data: Float32Array }>;

export const SMOLLM_135M: HfConfig = {
  model_type: 'llama',
  vocab_size: 49152,
  hidden_size: 576,
  intermediate_size: 1536,
  num_hidden_layers: 30,
  num_attention_heads: 9,
  num_key_value_heads: 3,
  max_position_embeddings: 2048,
  rms_norm_eps: 1e-5,
  tie_word_embeddings: true,
};

export const TINY_LLAMA: HfConfig = {
  model_type: 'llama',
  vocab_size: 19,
  hidden_size: 32,
  intermediate_size: 24,
  num_hidden_layers: 2,
  num_attention_heads: 4,
  num_key_value_heads: 2,
  max_position_embeddings: 16,
};

/** Bell-shaped values that keep activations near 1, and that all three types hold exactly. */
function randomValues(name: string, dims: number[], seed: number): Float32Array {
  const gain = dims.length === 1 && name.endsWith('.weight');
  const spread = dims.length === 1 ? 0.2 : dims[1] ** -0.5;
  const step = 2 ** Math.round(Math.log2(spread / 26));
  const data = new Float32Array(sizeOf(dims));
  let state = (seededRandom(seed)() * 2 ** 32) | 1;
  for (let i = 0; i < data.length; i++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    const sum = (state & 63) + ((state >> 8) & 63) - 63;
    data[i] = sum * step + (gain ? 1 : 0);
  }
  return data;
}

export function randomWeights(config: HfConfig): Arrays {
  const shapes = Object.entries(tensorShapes(config));
  return Object.fromEntries(shapes.map(([name, dims], seed) => [name, { dims, data: randomValues(name, dims, seed) }]));
}

/** Cuts off the low bits; F16 takes zeros and normal numbers only. */
function encode(data: Float32Array, dtype: Dtype): Blob {
  if (dtype === 'F32') return new Blob([data as Float32Array<ArrayBuffer>]);
  const words = new Uint32Array(data.buffer, data.byteOffset, data.length);
  const codes = new Uint16Array(data.length);
  for (let i = 0; i < words.length; i++) {
    if (dtype === 'BF16') codes[i] = words[i] >>> 16;
    else if (data[i] !== 0) codes[i] = ((words[i] >>> 16) & 0x8000) | (((words[i] & 0x7fffffff) >>> 13) - (112 << 10));
  }
  return new Blob([codes]);
}

export function rawSafetensors(name: string, header: unknown, parts: BlobPart[]): SourceFile {
  const json = new TextEncoder().encode(JSON.stringify(header));
  return { name, blob: new Blob([BigUint64Array.of(BigInt(json.length)), json, ...parts]) };
}

function pack(name: string, tensors: [string, number[], Blob][], dtype: Dtype, metadata = {}): SourceFile {
  let at = 0;
  const entries = tensors.map(([key, shape, { size }]) => [key, { dtype, shape, data_offsets: [at, (at += size)] }]);
  const header = { __metadata__: { format: 'pt', ...metadata }, ...Object.fromEntries(entries) };
  const parts = tensors.map(([, , blob]) => blob);
  return rawSafetensors(name, header, parts);
}

export function safetensorsFile(name: string, arrays: Arrays, dtype: Dtype = 'F32', metadata = {}): SourceFile {
  const tensors = Object.entries(arrays).map(([key, { dims, data }]): [string, number[], Blob] => [
    key,
    dims,
    encode(data, dtype),
  ]);
  return pack(name, tensors, dtype, metadata);
}

export function jsonFile(name: string, value: unknown): SourceFile {
  return { name, blob: new Blob([JSON.stringify(value)]) };
}

/** The index, then `count` shards. */
export function shardedFiles(arrays: Arrays, count: number): SourceFile[] {
  const shardOf = (i: number) => `model-0000${(i % count) + 1}-of-0000${count}.safetensors`;
  const entries = Object.entries(arrays);
  const shards = [...Array(count).keys()].map((shard) =>
    safetensorsFile(shardOf(shard), Object.fromEntries(entries.filter((_, i) => i % count === shard))),
  );
  const weight_map = Object.fromEntries(entries.map(([name], i) => [name, shardOf(i)]));
  return [jsonFile('model.safetensors.index.json', { weight_map }), ...shards];
}

/**
 * `config.json` and `model.safetensors` for any architecture, with the values of `randomWeights`, made a tensor at a
 * time.
 */
export function randomFolder(config: HfConfig, dtype: Dtype = 'F32'): SourceFile[] {
  const tensors = Object.entries(tensorShapes(config)).map(([name, dims], seed): [string, number[], Blob] => [
    name,
    dims,
    encode(randomValues(name, dims, seed), dtype),
  ]);
  return [jsonFile('config.json', config), pack('model.safetensors', tensors, dtype)];
}

export function randomLlamaFolder(config: HfConfig, dtype: Dtype = 'F32'): SourceFile[] {
  return randomFolder({ model_type: 'llama', ...config }, dtype);
}
