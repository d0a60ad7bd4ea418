import { test } from 'vitest';
import { readBytes } from '../base/files';
import { fuzz, mutateBytes, mutateJson, pick } from '../base/testing/mutate';
import { loadModel } from '../io/load-model';
import { ODDITIES } from '../model/testing/oddities';
import { encodeModel } from '../onnx/write';
import { jsonFile, randomFolder, randomWeights, shardedFiles } from './testing/folders';

const file = (name, ...parts) => ({ name, blob: new Blob(parts) });
const SIZES = {
  vocab_size: 5,
  hidden_size: 4,
  num_hidden_layers: 1,
  num_attention_heads: 2,
  max_position_embeddings: 8,
};
const LLAMA = { ...SIZES, model_type: 'llama', intermediate_size: 4, tie_word_embeddings: true };
const CONFIGS = [
  { ...LLAMA, head_dim: 2, rope_scaling: { rope_type: 'yarn', factor: 2, original_max_position_embeddings: 4 } },
  {
    ...LLAMA,
    model_type: 'qwen2',
    num_key_value_heads: 1,
    use_sliding_window: true,
    layer_types: ['sliding_attention'],
  },
  {
    model_type: 'gpt2',
    vocab_size: 5,
    n_embd: 4,
    n_layer: 1,
    n_head: 2,
    n_positions: 8,
    architectures: [],
    n_inner: null,
  },
  { ...SIZES, model_type: 'opt', ffn_dim: 4, word_embed_proj_dim: 2, layer_norm_elementwise_affine: false },
  { ...SIZES, model_type: 'gpt_neox', intermediate_size: 4, rotary_pct: 1, auto_map: null },
];
const names = /^[\w.-]+\.(json|safetensors): /;

test('damaged configurations', () => {
  const folders = CONFIGS.map((config) => [config, randomFolder(config)[1]]);
  return fuzz({
    cases: 200,
    names,
    read(random) {
      const [config, weights] = pick(folders, random);
      return loadModel([file('config.json', mutateJson(config, random)), weights]);
    },
  });
});

test('damaged configurations beside an ONNX file', () => {
  const model = file('m.onnx', encodeModel(ODDITIES[0]));
  const config = { max_position_embeddings: 8, model: { context_length: 8, eos: [] } };
  return fuzz({
    cases: 50,
    names,
    read: (random) => loadModel([model, file('config.json', mutateJson(config, random))]),
  });
});

test('damaged safetensors, with a configuration and as bare matrices', async () => {
  const [config, weights] = randomFolder(LLAMA, 'F16');
  const bytes = await readBytes(weights);
  const end = 8 + new DataView(bytes.buffer).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(bytes.subarray(8, end)));
  await fuzz({
    cases: 300,
    names,
    read(random) {
      const json = mutateJson(header, random);
      const parts =
        random() < 0.3
          ? [mutateBytes(bytes, random)]
          : [BigUint64Array.of(BigInt(json.length)), json, bytes.subarray(end)];
      return loadModel([file(weights.name, ...parts), ...(random() < 0.5 ? [config] : [])]);
    },
  });
});

test('damaged indexes of shards', async () => {
  const [index, ...shards] = shardedFiles(randomWeights(LLAMA), 2);
  const value = JSON.parse(await index.blob.text());
  await fuzz({
    cases: 80,
    names,
    read: (random) =>
      loadModel([file(index.name, mutateJson(value, random)), ...shards, jsonFile('config.json', LLAMA)]),
  });
});
