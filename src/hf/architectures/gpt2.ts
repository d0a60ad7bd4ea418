import { splitThree } from '../attention';
import type { Config } from '../config';
import { decoder, type Decoder, type DecoderBody } from '../decoder';
import { ACTIVATIONS } from '../modules';

function body(d: Decoder, config: Config): DecoderBody {
  // transformers takes the other architectures' names too, and lets them win.
  const either = (own: string, common: string): string => (config.has(common) ? common : own);
  const width = config.count(either('n_embd', 'hidden_size'));
  const headWidth = config.share(either('n_head', 'num_attention_heads'), width);
  const blocks = config.count(either('n_layer', 'num_hidden_layers'));
  const context = config.count(either('n_positions', 'max_position_embeddings'), 1024);
  const inner = config.count('n_inner', 4 * width);
  const epsilon = config.positive('layer_norm_epsilon', 1e-5);
  const activate = config.choice('activation_function', ACTIVATIONS, 'gelu_new');
  const scale = config.flag('scale_attn_weights', true) ? headWidth ** -0.5 : 1;
  const byDepth = config.flag('scale_attn_by_inverse_layer_idx', false);
  const tied = config.flag('tie_word_embeddings', true);
  const vocabulary = { embedding: 'wte', head: 'lm_head', size: config.count('vocab_size'), width, tied };
  const conv1d = (name: string, x: string, inputs: number, outputs: number): string =>
    d.linear(name, x, inputs, outputs, true, true);

  let x = d.addPositions('wpe', d.embed(vocabulary), d.positions(), context, width);
  for (let block = 0; block < blocks; block++) {
    const at = `h.${block}`;
    const qkv = conv1d(`${at}.attn.c_attn`, d.layerNorm(`${at}.ln_1`, x, width, epsilon), width, 3 * width);
    const attention = { heads: width / headWidth, headWidth, scale: byDepth ? scale / (block + 1) : scale };
    x = d.add(x, conv1d(`${at}.attn.c_proj`, d.attend(splitThree(d, qkv, width), attention), width, width));
    const wide = conv1d(`${at}.mlp.c_fc`, d.layerNorm(`${at}.ln_2`, x, width, epsilon), width, inner);
    x = d.add(x, conv1d(`${at}.mlp.c_proj`, activate(d, wide), inner, width));
  }
  return { hidden: d.layerNorm('ln_f', x, width, epsilon), width, vocabulary, context };
}

export const gpt2 = decoder('transformer.', body);
