/** The contents of a `config.json`. */
export type HfConfig = Record<string, any>; // eslint-disable-line @typescript-eslint/no-explicit-any

/** The names and shapes of the tensors that transformers saves for a configuration. */
export function tensorShapes(c: HfConfig): Record<string, number[]> {
  const shapes: Record<string, number[]> = {};
  const module = (name: string, dims: number[], bias: boolean, biasSize = dims[0]) => {
    shapes[`${name}.weight`] = dims;
    if (bias) shapes[`${name}.bias`] = [biasSize];
  };
  const h = c.hidden_size ?? c.n_embd;
  const e = c.word_embed_proj_dim ?? h;
  const blocks = [...Array(c.num_hidden_layers ?? c.n_layer).keys()];

  if (c.model_type === 'gpt2') {
    const inner = c.n_inner ?? 4 * h;
    module('transformer.wte', [c.vocab_size, h], false);
    module('transformer.wpe', [c.n_positions, h], false);
    for (const at of blocks.map((i) => `transformer.h.${i}`)) {
      for (const norm of ['ln_1', 'ln_2']) module(`${at}.${norm}`, [h], true);
      module(`${at}.attn.c_attn`, [h, 3 * h], true, 3 * h);
      module(`${at}.attn.c_proj`, [h, h], true);
      module(`${at}.mlp.c_fc`, [h, inner], true, inner);
      module(`${at}.mlp.c_proj`, [inner, h], true, h);
    }
    module('transformer.ln_f', [h], true);
  } else if (c.model_type === 'opt') {
    const bias = c.enable_bias ?? true;
    const norm = (name: string) => c.layer_norm_elementwise_affine !== false && module(name, [h], true);
    module('model.decoder.embed_tokens', [c.vocab_size, e], false);
    module('model.decoder.embed_positions', [c.max_position_embeddings + 2, h], false);
    if (e !== h) module('model.decoder.project_in', [h, e], false);
    if (e !== h) module('model.decoder.project_out', [e, h], false);
    for (const at of blocks.map((i) => `model.decoder.layers.${i}`)) {
      for (const part of ['q', 'k', 'v', 'out']) module(`${at}.self_attn.${part}_proj`, [h, h], bias);
      for (const part of ['self_attn', 'final']) norm(`${at}.${part}_layer_norm`);
      module(`${at}.fc1`, [c.ffn_dim, h], bias);
      module(`${at}.fc2`, [h, c.ffn_dim], bias);
    }
    if (c.do_layer_norm_before !== false && !c._remove_final_layer_norm) norm('model.decoder.final_layer_norm');
  } else if (c.model_type === 'gpt_neox') {
    module('gpt_neox.embed_in', [c.vocab_size, h], false);
    for (const at of blocks.map((i) => `gpt_neox.layers.${i}`)) {
      for (const part of ['input', 'post_attention']) module(`${at}.${part}_layernorm`, [h], true);
      module(`${at}.attention.query_key_value`, [3 * h, h], c.attention_bias ?? true);
      module(`${at}.attention.dense`, [h, h], c.attention_bias ?? true);
      module(`${at}.mlp.dense_h_to_4h`, [c.intermediate_size, h], true);
      module(`${at}.mlp.dense_4h_to_h`, [h, c.intermediate_size], true);
    }
    module('gpt_neox.final_layer_norm', [h], true);
  } else {
    const head = c.head_dim ?? h / c.num_attention_heads;
    const [q, kv] = [c.num_attention_heads * head, (c.num_key_value_heads ?? c.num_attention_heads) * head];
    module('model.embed_tokens', [c.vocab_size, h], false);
    for (const at of blocks.map((i) => `model.layers.${i}`)) {
      for (const part of ['input', 'post_attention']) module(`${at}.${part}_layernorm`, [h], false);
      for (const [part, rows] of Object.entries({ q, k: kv, v: kv })) {
        module(`${at}.self_attn.${part}_proj`, [rows, h], c.attention_bias || c.model_type === 'qwen2');
      }
      module(`${at}.self_attn.o_proj`, [h, q], c.attention_bias);
      for (const part of ['gate', 'up']) module(`${at}.mlp.${part}_proj`, [c.intermediate_size, h], c.mlp_bias);
      module(`${at}.mlp.down_proj`, [h, c.intermediate_size], c.mlp_bias);
    }
    module('model.norm', [h], false);
  }
  if (!(c.tie_word_embeddings ?? ['gpt2', 'opt', 'smollm3'].includes(c.model_type))) {
    module(c.model_type === 'gpt_neox' ? 'embed_out' : 'lm_head', [c.vocab_size, e], false);
  }
  return shapes;
}
