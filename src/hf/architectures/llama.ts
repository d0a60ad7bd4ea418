import { z } from 'zod';
import type { Architecture } from '../architecture';
import type { Config } from '../config';
import { decoder, type Decoder, type DecoderBody } from '../decoder';
import { ACTIVATIONS } from '../modules';
import { ropeOptions, rotary } from '../rope';

/** How a relative of Llama differs, and its defaults in transformers. */
interface Variant {
  context: number;
  keyHeads?: number;
  headWidth?: number;
  epsilon?: number;
  theta?: number;
  tied?: boolean;
  biases: { qkv: boolean; output: boolean; mlp: boolean };
  window?: (block: number) => number | undefined;
  rotates?: (block: number) => boolean;
  /** The share of each head that is rotated, where it may be less than all. */
  rotatedShare?: number;
  /** Queries and keys are normalized head by head. */
  headNorms?: boolean;
  /** Queries, keys and values come from one layer, as do the gate and its other factor. */
  fused?: boolean;
}

export const LAYER_TYPE = z.enum(['full_attention', 'sliding_attention']);

export function perBlock<T>(config: Config, key: string, item: z.ZodType<T>, expected: string): T[] | undefined {
  if (!config.has(key)) return undefined;
  return config.read(key, z.array(item).min(config.count('num_hidden_layers')), `${expected} for each layer`);
}

export function windowSize(config: Config, fallback?: number): number | undefined {
  if (config.has('sliding_window')) return config.count('sliding_window');
  return config.isNull('sliding_window') ? undefined : fallback;
}

/** `layer_types` says which blocks have a window; without it, `slides` does. */
function mixedWindows(config: Config, slides: (block: number) => boolean, fallback?: number): Variant['window'] {
  const size = config.flag('use_sliding_window', false) ? windowSize(config, fallback) : undefined;
  const types = perBlock(config, 'layer_types', LAYER_TYPE, LAYER_TYPE.options.join(' or '));
  if (!size && types?.includes('sliding_attention')) {
    throw config.fault('layer_types', 'needs "use_sliding_window" and "sliding_window"');
  }
  return (block) => ((types ? types[block] === 'sliding_attention' : slides(block)) ? size : undefined);
}

function optionalBiases(config: Config): Variant['biases'] {
  const attention = config.flag('attention_bias', false);
  return { qkv: attention, output: attention, mlp: config.flag('mlp_bias', false) };
}

function body(d: Decoder, config: Config, variant: Variant): DecoderBody {
  const { biases, rotatedShare } = variant;
  for (const holder of rotatedShare ? [] : [config, ropeOptions(config)]) holder.refuse('partial_rotary_factor', 1);
  const width = config.count('hidden_size');
  const inner = config.count('intermediate_size');
  const heads = config.count('num_attention_heads');
  const usualKeyHeads = config.isNull('num_key_value_heads') ? heads : (variant.keyHeads ?? heads);
  const keyHeads = heads / config.share('num_key_value_heads', heads, usualKeyHeads);
  const headWidth =
    config.has('head_dim') || variant.headWidth
      ? config.count('head_dim', variant.headWidth)
      : config.share('num_attention_heads', width);
  const epsilon = config.positive('rms_norm_eps', variant.epsilon ?? 1e-6);
  const context = config.count('max_position_embeddings', variant.context);
  const activate = config.choice('hidden_act', ACTIVATIONS, 'silu');
  const theta = config.positive('rope_theta', variant.theta ?? 1e4);
  const rope = rotary(d, config, { headWidth, width: Math.floor(headWidth * (rotatedShare ?? 1)), theta, context });
  const tied = config.flag('tie_word_embeddings', variant.tied ?? false);
  const vocabulary = { embedding: 'embed_tokens', head: 'lm_head', size: config.count('vocab_size'), width, tied };
  /** Layers that read `x`, each with its width; in a fused model they are the parts of one, which is called `whole`. */
  const project = (at: string, whole: string, parts: Record<string, number>, x: string, bias: boolean): string[] => {
    if (!variant.fused)
      return Object.entries(parts).map(([part, size]) => d.linear(`${at}.${part}_proj`, x, width, size, bias));
    const sizes = Object.values(parts);
    const before = (count: number): number => sizes.slice(0, count).reduce((sum, size) => sum + size, 0);
    const all = d.linear(`${at}.${whole}_proj`, x, width, before(sizes.length), bias);
    return sizes.map((_, part) => d.part(all, before(part), before(part + 1)));
  };

  let x = d.embed(vocabulary);
  for (let block = 0; block < config.count('num_hidden_layers'); block++) {
    const at = `layers.${block}`;
    const normed = d.rmsNorm(`${at}.input_layernorm`, x, width, epsilon);
    const sizes = { q: heads * headWidth, k: keyHeads * headWidth, v: keyHeads * headWidth };
    const qkv = project(`${at}.self_attn`, 'qkv', sizes, normed, biases.qkv);
    for (const [p, part] of (variant.headNorms ? ['q', 'k'] : []).entries()) {
      qkv[p] = d.rmsNorm(`${at}.self_attn.${part}_norm`, d.reshape(qkv[p], 0, 0, -1, headWidth), headWidth, epsilon);
    }
    const rotate = variant.rotates?.(block) === false ? undefined : rope;
    const mixed = d.attend(qkv, { heads, keyHeads, headWidth, rotate, window: variant.window?.(block) });
    x = d.add(x, d.linear(`${at}.self_attn.o_proj`, mixed, heads * headWidth, width, biases.output));

    const fed = d.rmsNorm(`${at}.post_attention_layernorm`, x, width, epsilon);
    const [gate, up] = project(`${at}.mlp`, 'gate_up', { gate: inner, up: inner }, fed, biases.mlp);
    x = d.add(x, d.linear(`${at}.mlp.down_proj`, d.gated(activate(d, gate), up), inner, width, biases.mlp));
  }
  return { hidden: d.rmsNorm('norm', x, width, epsilon), width, vocabulary, context };
}

export function relative(variantOf: (config: Config) => Variant): Architecture {
  return decoder('model.', (d, config) => body(d, config, variantOf(config)));
}

export const llama = relative((config) => {
  config.refuse('sliding_window');
  config.refuse('layer_types');
  return { context: 2048, biases: optionalBiases(config) };
});

export const mistral = relative((config) => {
  config.refuse('layer_types');
  const size = windowSize(config, 4096);
  return { context: 131072, keyHeads: 8, biases: { qkv: false, output: false, mlp: false }, window: () => size };
});

function qwenDefaults(config: Config): Omit<Variant, 'biases'> {
  const full = config.read('max_window_layers', z.int(), 'an integer', 28);
  return { context: 32768, keyHeads: 32, window: mixedWindows(config, (block) => block >= full, 4096) };
}

export const qwen2 = relative((config) => ({
  ...qwenDefaults(config),
  biases: { qkv: true, output: false, mlp: false },
}));

export const qwen3 = relative((config) => ({
  ...qwenDefaults(config),
  headWidth: 128,
  headNorms: true,
  biases: { ...optionalBiases(config), mlp: false },
}));

export const smolLm3 = relative((config) => {
  const listed = perBlock(config, 'no_rope_layers', z.literal([0, 1]), '0 or 1');
  const interval = config.count('no_rope_layer_interval', 4);
  // Despite the option's name, a 1 marks a block with rotary positions.
  const rotates = (block: number): boolean => (listed ? listed[block] === 1 : (block + 1) % interval !== 0);
  const window = mixedWindows(config, (block) => !rotates(block));
  return { context: 32768, keyHeads: 4, theta: 2e6, tied: true, biases: optionalBiases(config), window, rotates };
});
