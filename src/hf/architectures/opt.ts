import type { Config } from '../config';
import { decoder, type Decoder, type DecoderBody } from '../decoder';
import { ACTIVATIONS } from '../modules';

const EPSILON = 1e-5;
/** The first rows of OPT's table of positions are left for padding. */
const POSITION_OFFSET = 2;

function body(d: Decoder, config: Config): DecoderBody {
  const width = config.count('hidden_size');
  const inner = config.count('ffn_dim');
  const headWidth = config.share('num_attention_heads', width);
  const context = config.count('max_position_embeddings', 2048);
  const activate = config.choice('activation_function', ACTIVATIONS, 'relu');
  const normFirst = config.flag('do_layer_norm_before', true);
  const bias = config.flag('enable_bias', true);
  const affine = config.flag('layer_norm_elementwise_affine', true);
  const vocabulary = {
    embedding: 'decoder.embed_tokens',
    head: 'lm_head',
    size: config.count('vocab_size'),
    width: config.count('word_embed_proj_dim', width),
    tied: config.flag('tie_word_embeddings', true),
  };
  const projected = vocabulary.width !== width;
  const norm = (name: string, x: string): string => d.layerNorm(name, x, width, EPSILON, affine);
  const residual = (name: string, x: string, branch: (input: string) => string): string =>
    normFirst ? d.add(x, branch(norm(name, x))) : norm(name, d.add(x, branch(x)));

  let x = d.embed(vocabulary);
  if (projected) x = d.linear('decoder.project_in', x, vocabulary.width, width, false);
  const positions = d.add(d.positions(), d.int(POSITION_OFFSET));
  x = d.addPositions('decoder.embed_positions', x, positions, context + POSITION_OFFSET, width);
  for (let block = 0; block < config.count('num_hidden_layers'); block++) {
    const at = `decoder.layers.${block}`;
    x = residual(`${at}.self_attn_layer_norm`, x, (input) => {
      const qkv = ['q', 'k', 'v'].map((part) => d.linear(`${at}.self_attn.${part}_proj`, input, width, width, bias));
      const mixed = d.attend(qkv, { heads: width / headWidth, headWidth });
      return d.linear(`${at}.self_attn.out_proj`, mixed, width, width, bias);
    });
    x = residual(`${at}.final_layer_norm`, x, (input) =>
      d.linear(`${at}.fc2`, activate(d, d.linear(`${at}.fc1`, input, width, inner, bias)), inner, width, bias),
    );
  }
  if (normFirst && !config.flag('_remove_final_layer_norm', false)) x = norm('decoder.final_layer_norm', x);
  if (projected) x = d.linear('decoder.project_out', x, width, vocabulary.width, false);
  return { hidden: x, width: vocabulary.width, vocabulary, context };
}

export const opt = decoder('model.', body);
