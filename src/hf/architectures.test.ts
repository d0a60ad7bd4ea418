import { describe, expect, test } from 'vitest';
import { fillInputs } from '../data/fill';
import { difference, runOnce, runStages } from '../model/testing/graphs';
import { graphOf } from '../onnx/codec';
import { tensorFrom } from '../onnx/tensors';
import { importWeights } from './import';
import { jsonFile, randomFolder, randomWeights, TINY_LLAMA as llama } from './testing/folders';
import { referenceLogits } from './testing/forward';
import type { HfConfig } from './testing/shapes';

const gpt2 = { model_type: 'gpt2', vocab_size: 19, n_embd: 12, n_head: 3, n_layer: 2, n_positions: 16 };
const opt = { ...llama, model_type: 'opt', ffn_dim: 20 };
const neox = { ...llama, model_type: 'gpt_neox', num_attention_heads: 2 };
const qwen2 = { ...llama, model_type: 'qwen2', sliding_window: 3, max_window_layers: 1 };
const scaled = (rope_scaling: object) => ({ ...llama, rope_theta: 100, rope_scaling });

const CASES: Record<string, HfConfig> = {
  Llama: llama,
  'Llama, tied, with biases and wide heads': {
    ...llama,
    tie_word_embeddings: true,
    attention_bias: true,
    mlp_bias: true,
    head_dim: 12,
    rms_norm_eps: 0.01,
  },
  'linear rope': scaled({ type: 'linear', factor: 4 }),
  'dynamic rope within the context': scaled({ type: 'dynamic', factor: 4 }),
  'dynamic rope past it': { ...scaled({ type: 'dynamic', factor: 4 }), max_position_embeddings: 4 },
  'llama3 rope': scaled({
    rope_type: 'llama3',
    factor: 8,
    low_freq_factor: 1,
    high_freq_factor: 4,
    original_max_position_embeddings: 40,
  }),
  'yarn rope': scaled({ rope_type: 'yarn', factor: 4, original_max_position_embeddings: 64 }),
  rope_parameters: { ...llama, rope_parameters: { rope_type: 'default', rope_theta: 50 } },
  Mistral: { ...llama, model_type: 'mistral', sliding_window: 3, num_key_value_heads: 1 },
  'Qwen2, window off': qwen2,
  'Qwen2, window on': { ...qwen2, use_sliding_window: true },
  SmolLM3: {
    ...qwen2,
    model_type: 'smollm3',
    rope_theta: 500,
    no_rope_layers: [1, 0],
    use_sliding_window: true,
    layer_types: ['sliding_attention', 'full_attention'],
  },
  'GPT-2': gpt2,
  'GPT-2, rescaled': {
    ...gpt2,
    n_inner: 10,
    scale_attn_weights: false,
    scale_attn_by_inverse_layer_idx: true,
    tie_word_embeddings: false,
  },
  OPT: opt,
  'OPT as in 350m': { ...opt, do_layer_norm_before: false, word_embed_proj_dim: 8 },
  'OPT, bare': { ...opt, enable_bias: false, layer_norm_elementwise_affine: false, _remove_final_layer_norm: true },
  'GPT-NeoX': neox,
  'GPT-NeoX, sequential': {
    ...neox,
    use_parallel_residual: false,
    rotary_pct: 1,
    rotary_emb_base: 50,
    attention_bias: false,
  },
  'GPT-NeoX, rope_parameters': { ...neox, rope_parameters: { partial_rotary_factor: 0.5, rope_theta: 50 } },
};

function example(config: HfConfig, rows: number[][]) {
  const dims = [rows.length, rows[0].length];
  const logits = rows.flatMap((ids) => referenceLogits(config, randomWeights(config), ids).flat());
  return {
    inputs: { input_ids: tensorFrom('int64', rows.flat(), dims) },
    expected: { logits: tensorFrom('float64', logits, [...dims, config.vocab_size]) },
  };
}

const ROWS = [
  [1, 5, 18, 0, 7, 7, 3],
  [2, 9, 4, 11, 16, 6, 12],
];

describe('the graph matches a float64 forward pass', () => {
  test.each(Object.entries(CASES))(
    '%s',
    async (_, config) => {
      const model = await importWeights(randomFolder(config));
      const { inputs, expected } = example(config, ROWS);
      const { logits } = await runOnce(model.proto, fillInputs(model, inputs, 0));
      expect(difference({ logits }, expected)).toBeLessThan(1e-5);
      expect(model.skipped).toEqual([]);
    },
    30_000,
  );

  test.each([llama, gpt2, opt, neox])(
    '$model_type in stages, on a single token',
    async (config) => {
      const { inputs, expected } = example(config, [[4]]);
      const model = await importWeights(randomFolder(config, 'BF16'));
      const { logits } = (await runStages(model, fillInputs(model, inputs, 0))).at(-1)!;
      expect(difference({ logits }, expected)).toBeLessThan(1e-5);
    },
    30_000,
  );
});

test('layers are named after their modules, and a tied head shares the table', async () => {
  const model = await importWeights(randomFolder({ ...llama, tie_word_embeddings: true }));
  expect(model.layers.map(({ name }) => name).slice(0, 2)).toEqual(['embed_tokens', 'layers.0.self_attn.q_proj']);
  expect(model.layers.at(-1)).toMatchObject({ name: 'lm_head', role: 'head', op: 'Gemm', transposedWeight: true });
  expect(graphOf(model.proto).initializer.filter(({ dims }) => dims.includes(19n))).toHaveLength(1);
  expect(model.contextLength).toBe(16);
});

test.each([
  [{ model_type: 'gemma' }, '"model_type" = "gemma" is not supported'],
  [{ hidden_act: 'constructor' }, '"hidden_act" = "constructor" is not supported'],
  [{ rope_scaling: { type: 'mrope' } }, '"rope_scaling.type" = "mrope" is not supported'],
  [{ rope_scaling: { type: 'longrope', short_factor: [1] } }, '"rope_scaling.short_factor" = [1] must be 4 positive'],
  [{ auto_map: { AutoModel: 'own.Model' } }, '"auto_map" = {"AutoModel":"own.Model"} is not supported'],
  [{ rope_scaling: { type: 'yarn', factor: 2, mscale: 1 } }, '"rope_scaling.mscale" = 1 is not supported'],
  [{ rope_scaling: { type: 'linear' } }, '"rope_scaling.factor" is missing'],
  [{ partial_rotary_factor: 0.5 }, '"partial_rotary_factor" = 0.5 is not supported'],
  [{ quantization_config: { bits: 4 } }, '"quantization_config" = {"bits":4} is not supported'],
  [{ architectures: ['LlamaForSequenceClassification'] }, '"architectures"'],
  [{ num_key_value_heads: 3 }, '"num_key_value_heads" = 3 does not divide 4'],
  [{ hidden_size: '32' }, '"hidden_size" = "32" must be a positive integer'],
])('%j is refused by name', async (patch, message) => {
  const files = [jsonFile('config.json', { ...llama, ...patch }), randomFolder(llama)[1]];
  await expect(importWeights(files)).rejects.toThrow(`config.json: ${message}`);
});
