import { z } from 'zod';
import { headName, type Architecture } from '../architecture';
import { UnsupportedModel, type Config } from '../config';
import { bert, roberta } from './bert';
import { distilbert } from './distilbert';
import { gemma3 } from './gemma3';
import { gpt2 } from './gpt2';
import { llama, mistral, qwen2, qwen3, smolLm3 } from './llama';
import { neox } from './neox';
import { opt } from './opt';
import { phi3 } from './phi3';
import { resnet, TIMM_RESNETS, timmResnet } from './resnet';
import { vit, dinov2 } from './vit';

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
  bert,
  distilbert,
  roberta,
  'xlm-roberta': roberta,
  vit,
  dinov2,
  resnet,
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

function chosen(config: Config): Architecture {
  if (config.has('model_type') || !config.has('pretrained_cfg')) return config.choice('model_type', ARCHITECTURES);
  if (TIMM_RESNETS.test(config.read('architecture', z.string(), 'a string'))) return timmResnet;
  throw config.unsupported('architecture', ' (of timm’s models, only ResNet, Wide ResNet and ResNeXt)');
}

/** The architecture that builds this configuration's graph; throws, naming the option, when there is none. */
export function architectureOf(config: Config): Architecture {
  const architecture = chosen(config);
  for (const [key, harmless] of Object.entries(UNSUPPORTED)) config.refuse(key, ...harmless);
  if (!architecture.shipsCode) config.refuse('auto_map', {});
  if (architecture.heads.includes(headName(config))) return architecture;
  throw config.unsupported('architectures', ` (only classes that end in ${architecture.heads.join(', ')})`);
}

/** Gives a refusal of a model its way forward: the command that exports `source`, a repository or a folder, to ONNX. */
export function withExportAdvice(error: unknown, source: string): unknown {
  if (!(error instanceof UnsupportedModel)) return error;
  const word = /^[\w./][\w./@-]*$/.test(source) ? source : 'FOLDER';
  const command = `optimum-cli export onnx --model ${word} exported`;
  return new UnsupportedModel(
    `${error.message}; export it with "${command}" (pip install "optimum-onnx[onnxruntime]"), and open an .onnx file that it writes`,
    { cause: error },
  );
}
