import { z } from 'zod';
import type { Config } from '../config';
import type { Architecture } from '../decoder';
import { gemma3 } from './gemma3';
import { gpt2 } from './gpt2';
import { llama, mistral, qwen2, qwen3, smolLm3 } from './llama';
import { neox } from './neox';
import { opt } from './opt';
import { phi3 } from './phi3';

const ARCHITECTURES: Record<string, Architecture> = {
  llama,
  mistral,
  qwen2,
  qwen3,
  gemma3_text: gemma3,
  phi3,
  smollm3: smolLm3,
  gpt2,
  opt,
  gpt_neox: neox,
};

/** Options that would change any architecture's computation, each with the values that do not. */
const UNSUPPORTED: Record<string, unknown[]> = {
  quantization_config: [],
  per_layer_config: [{}],
  pruned_heads: [{}],
  add_cross_attention: [false],
  is_encoder_decoder: [false],
  is_causal: [true],
  rope_interleaved: [false],
  use_mrope: [false],
  attention_chunk_size: [],
  attn_logit_softcapping: [],
  final_logit_softcapping: [],
  clip_qkv: [],
};

const LANGUAGE_MODEL =
  /(ForCausalLM|LMHeadModel|^(Llama|Mistral|Qwen[23]|Gemma3Text|Phi3|SmolLM3|GPT2|OPT|GPTNeoX)Model)$/;

/** The architecture that builds this configuration's graph; throws, naming the option, when there is none. */
export function architectureOf(config: Config): Architecture {
  const architecture = config.choice('model_type', ARCHITECTURES);
  for (const [key, harmless] of Object.entries(UNSUPPORTED)) config.refuse(key, ...harmless);
  if (!architecture.shipsCode) config.refuse('auto_map', {});
  const classes = config.read('architectures', z.array(z.string()), 'a list of names', []);
  if (classes.every((name) => LANGUAGE_MODEL.test(name))) return architecture;
  throw config.fault('architectures', 'is not supported (only causal language models)');
}
