import { splitThree } from '../attention';
import type { Config } from '../config';
import { decoder, type Decoder, type DecoderBody } from '../decoder';
import { ACTIVATIONS } from '../modules';
import { ropeOptions, rotary } from '../rope';

function body(d: Decoder, config: Config): DecoderBody {
  const width = config.count('hidden_size');
  const inner = config.count('intermediate_size');
  const headWidth = config.share('num_attention_heads', width);
  const heads = width / headWidth;
  const context = config.count('max_position_embeddings', 2048);
  const epsilon = config.positive('layer_norm_eps', 1e-5);
  const activate = config.choice('hidden_act', ACTIVATIONS, 'gelu');
  const parallel = config.flag('use_parallel_residual', true);
  const bias = config.flag('attention_bias', true);
  const usualShare = config.positive('rotary_pct', config.positive('partial_rotary_factor', 0.25));
  const share = ropeOptions(config).positive('partial_rotary_factor', usualShare);
  const theta = config.positive('rotary_emb_base', config.positive('rope_theta', 1e4));
  const rotate = rotary(d, config, { headWidth, width: Math.floor(headWidth * share), theta, context });
  const tied = config.flag('tie_word_embeddings', false);
  const head = d.weights.find('lm_head.weight') ? 'lm_head' : 'embed_out';
  const vocabulary = { embedding: 'embed_in', head, size: config.count('vocab_size'), width, tied };

  let x = d.embed(vocabulary);
  for (let block = 0; block < config.count('num_hidden_layers'); block++) {
    const at = `layers.${block}`;
    const normed = d.layerNorm(`${at}.input_layernorm`, x, width, epsilon);
    const fused = d.linear(`${at}.attention.query_key_value`, normed, width, 3 * width, bias);
    // Each head's query, key and value lie together.
    const byHead = d.producers.carried(fused, d.reshape(fused, 0, 0, heads, 3 * headWidth), () => ({
      stride: 3 * headWidth,
    }));
    const qkv = splitThree(d, byHead, headWidth);
    const mixed = d.attend(qkv, { heads, headWidth, rotate });
    const attended = d.add(x, d.linear(`${at}.attention.dense`, mixed, width, width, bias));
    const fed = d.layerNorm(`${at}.post_attention_layernorm`, parallel ? x : attended, width, epsilon);
    const wide = activate(d, d.linear(`${at}.mlp.dense_h_to_4h`, fed, width, inner, true));
    x = d.add(attended, d.linear(`${at}.mlp.dense_4h_to_h`, wide, inner, width, true));
  }
  return { hidden: d.layerNorm('final_layer_norm', x, width, epsilon), width, vocabulary, context };
}

export const neox = decoder('gpt_neox.', body);
