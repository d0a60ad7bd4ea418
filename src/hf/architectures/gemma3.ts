import type { Config } from '../config';
import { decoder, type Decoder, type DecoderBody } from '../decoder';
import { ACTIVATIONS } from '../modules';
import { rotary } from '../rope';
import { LAYER_TYPE, perBlock } from './llama';

function body(d: Decoder, config: Config): DecoderBody {
  config.refuse('use_bidirectional_attention', false);
  const [width, inner] = [config.count('hidden_size'), config.count('intermediate_size')];
  const heads = config.count('num_attention_heads');
  const keyHeads = heads / config.share('num_key_value_heads', heads, 4);
  const headWidth = config.count('head_dim', 256);
  const scale = config.positive('query_pre_attn_scalar', 256) ** -0.5;
  const epsilon = config.positive('rms_norm_eps', 1e-6);
  const context = config.count('max_position_embeddings', 131072);
  const activate = config.choice('hidden_activation', ACTIVATIONS, 'gelu_pytorch_tanh');
  const bias = config.flag('attention_bias', false);
  const tied = config.flag('tie_word_embeddings', true);
  const vocabulary = { embedding: 'embed_tokens', head: 'lm_head', size: config.count('vocab_size'), width, tied };
  const norm = (name: string, x: string, size = width): string => d.rmsNorm(name, x, size, epsilon, 1);

  const types = perBlock(config, 'layer_types', LAYER_TYPE, LAYER_TYPE.options.join(' or '));
  const pattern = config.count('sliding_window_pattern', 6);
  const window = config.count('sliding_window', 4096);
  // Each kind of block has rotary positions of its own. Before version 5, transformers scaled only the global ones.
  const sections = config.section('rope_parameters');
  const global = config.has('rope_scaling') ? config.section('rope_scaling') : sections.section('full_attention');
  const rope = (theta: number, options: Config): ((x: string) => string) =>
    rotary(d, config, { headWidth, width: headWidth, theta, context }, options);
  const kinds = {
    full_attention: { rotate: rope(config.positive('rope_theta', 1e6), global) },
    sliding_attention: {
      rotate: rope(config.positive('rope_local_base_freq', 1e4), sections.section('sliding_attention')),
      window,
    },
  };

  let x = d.op('Mul', [d.embed(vocabulary), d.float(Math.sqrt(width))]);
  for (let block = 0; block < config.count('num_hidden_layers'); block++) {
    const at = `layers.${block}`;
    const normed = norm(`${at}.input_layernorm`, x);
    const qkv = Object.entries({ q: heads, k: keyHeads, v: keyHeads }).map(([part, count]) => {
      const projected = d.linear(`${at}.self_attn.${part}_proj`, normed, width, count * headWidth, bias);
      if (part === 'v') return projected;
      return norm(`${at}.self_attn.${part}_norm`, d.reshape(projected, 0, 0, count, headWidth), headWidth);
    });
    const kind = kinds[types?.[block] ?? ((block + 1) % pattern === 0 ? 'full_attention' : 'sliding_attention')];
    const mixed = d.attend(qkv, { heads, keyHeads, headWidth, scale, ...kind });
    const attended = d.linear(`${at}.self_attn.o_proj`, mixed, heads * headWidth, width, bias);
    x = d.add(x, norm(`${at}.post_attention_layernorm`, attended));

    const fed = norm(`${at}.pre_feedforward_layernorm`, x);
    const [gate, up] = ['gate', 'up'].map((part) => d.linear(`${at}.mlp.${part}_proj`, fed, width, inner, false));
    const down = d.linear(`${at}.mlp.down_proj`, d.gated(activate(d, gate), up), inner, width, false);
    x = d.add(x, norm(`${at}.post_feedforward_layernorm`, down));
  }
  return { hidden: norm('norm', x), width, vocabulary, context };
}

export const gemma3 = decoder('model.', body);
