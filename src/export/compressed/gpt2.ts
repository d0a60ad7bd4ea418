/**
 * GPT-2 as an OPT model. The library quantizes no Conv1D module, and OPT is the same network made of linear ones,
 * in transformers and in vLLM alike.
 */
import { inMemory, joined, readAll, sliceOf } from '../../base/bytes';
import { shapeEntry } from './module';
import type { Entry } from './safetensors';

type Settings = Record<string, unknown>;

/** OPT leaves the first rows of its table of positions unused. */
const POSITION_OFFSET = 2;
const DEFAULT_END_TOKEN = 50256;

const MODULES: Partial<Record<string, string[]>> = {
  wte: ['embed_tokens'],
  wpe: ['embed_positions'],
  ln_f: ['final_layer_norm'],
  ln_1: ['self_attn_layer_norm'],
  'attn.c_attn': ['q', 'k', 'v'].map((part) => `self_attn.${part}_proj`),
  'attn.c_proj': ['self_attn.out_proj'],
  ln_2: ['final_layer_norm'],
  'mlp.c_fc': ['fc1'],
  'mlp.c_proj': ['fc2'],
};

/** The options of GPT-2 that OPT lacks, with the values that it stands for. */
const FIXED = { layer_norm_epsilon: 1e-5, scale_attn_weights: true, scale_attn_by_inverse_layer_idx: false };

export function optRefusal(config: Settings): string | null {
  const odd = Object.entries(FIXED).find(([key, value]) => (config[key] ?? value) !== value);
  return odd
    ? `GPT-2 is written as an OPT model, which needs "${odd[0]}" to be ${odd[1]}; choose another format`
    : null;
}

/** The modules that stand for one of GPT-2's. A stored mask has none. */
export function optModules(name: string): string[] {
  if (name === 'lm_head') return [name];
  const [, block, module = ''] = /^(?:transformer\.)?(?:h\.(\d+)\.)?(.*)$/.exec(name) ?? [];
  return (MODULES[module] ?? []).map((each) => `model.decoder.${block ? `layers.${block}.` : ''}${each}`);
}

function withUnusedRows({ dtype, dims: [rows, width], data }: Entry): Entry {
  const unused = inMemory(new Uint8Array((POSITION_OFFSET * data.size) / rows));
  return { dtype, dims: [POSITION_OFFSET + rows, width], data: joined([unused, data]) };
}

/** One of `count` equal shares of a module's outputs. */
function share(parameter: string, entry: Entry, index: number, count: number): Entry {
  const { dtype, dims, data } = entry;
  if (count === 1 || parameter.startsWith('input_')) return entry;
  if (parameter === 'weight_shape') {
    const [outputs, inputs] = new BigInt64Array(readAll(data).slice().buffer);
    return shapeEntry(Number(outputs) / count, Number(inputs));
  }
  const size = data.size / count;
  return { dtype, dims: dims.with(0, dims[0] / count), data: sliceOf(data, index * size, (index + 1) * size) };
}

/** The weights among `tensors` must be [outputs, inputs] already. */
export function optTensors(tensors: Map<string, Entry>): Map<string, Entry> {
  const renamed = new Map<string, Entry>();
  for (const [name, entry] of tensors) {
    const dot = name.lastIndexOf('.');
    const [modules, parameter] = [optModules(name.slice(0, dot)), name.slice(dot + 1)];
    for (const [index, module] of modules.entries()) {
      const own = module.endsWith('embed_positions')
        ? withUnusedRows(entry)
        : share(parameter, entry, index, modules.length);
      renamed.set(`${module}.${parameter}`, own);
    }
  }
  return renamed;
}

/** Settings that are not about the network, such as those for generation, stay. */
export function optConfig(config: Settings): Settings {
  const own = /^(n_|summary_|scale_attn_|reorder_and_upcast_attn$|layer_norm_epsilon$|initializer_range$)|_pdrop$/;
  const width = Number(config.hidden_size ?? config.n_embd);
  return {
    bos_token_id: DEFAULT_END_TOKEN,
    eos_token_id: DEFAULT_END_TOKEN,
    pad_token_id: null,
    activation_function: 'gelu_new',
    ...Object.fromEntries(Object.entries(config).filter(([key]) => !own.test(key))),
    model_type: 'opt',
    architectures: ['OPTForCausalLM'],
    hidden_size: width,
    word_embed_proj_dim: width,
    ffn_dim: config.n_inner ?? 4 * width,
    num_hidden_layers: config.num_hidden_layers ?? config.n_layer,
    num_attention_heads: config.num_attention_heads ?? config.n_head,
    max_position_embeddings: config.max_position_embeddings ?? config.n_positions ?? 1024,
    do_layer_norm_before: true,
  };
}
