import { z } from 'zod';
import { DataType } from '../../onnx/tensors';
import type { Config } from '../config';
import { encoder, type Encoder, type EncoderBody } from '../encoder';
import { ACTIVATIONS } from '../modules';
const NAMES = {
  qkv: ['query', 'key', 'value'].map((part) => `attention.self.${part}`),
  output: 'attention.output.dense',
  attentionNorm: 'attention.output.LayerNorm',
  up: 'intermediate.dense',
  down: 'output.dense',
  norm: 'output.LayerNorm',
};

/** With `padding`, positions are RoBERTa's: they count the other tokens, from that token's id plus one. */
function body(e: Encoder, config: Config, padding?: number): EncoderBody {
  config.refuse('position_embedding_type', 'absolute');
  config.refuse('is_decoder', false);
  const width = config.count('hidden_size');
  const shape = {
    width,
    inner: config.count('intermediate_size'),
    headWidth: config.share('num_attention_heads', width),
    epsilon: config.positive('layer_norm_eps', 1e-12),
    activate: config.choice('hidden_act', ACTIVATIONS, 'gelu'),
    names: NAMES,
  };
  const places = config.count('max_position_embeddings', 512);
  const kinds = config.count('type_vocab_size', 2);

  let positions = e.indices(e.ids, 1);
  if (padding !== undefined) {
    const real = e.op('Cast', [e.op('Not', [e.op('Equal', [e.ids, e.int(padding)])])], { to: DataType.INT64 });
    positions = e.add(e.op('Mul', [e.op('CumSum', [real, e.int(1)]), real]), e.int(padding));
  }
  const types = kinds > 1 ? e.builder.input('token_type_ids', 'int64', ['batch', 'sequence']) : e.int(0);
  let x = e.embedding('embeddings.word_embeddings', e.ids, config.count('vocab_size'), width);
  x = e.add(x, e.embedding('embeddings.token_type_embeddings', types, kinds, width));
  x = e.addPositions('embeddings.position_embeddings', x, positions, places, width);
  x = e.layerNorm('embeddings.LayerNorm', x, width, shape.epsilon);
  for (let block = 0; block < config.count('num_hidden_layers'); block++)
    x = e.block(`encoder.layer.${block}`, x, shape);
  return { hidden: x, width, context: places - (padding === undefined ? 0 : padding + 1) };
}

export const bert = encoder('bert.', body, { dense: 'pooler.dense', activation: 'Tanh', classifier: 'classifier' });

/** XLM-R too. */
export const roberta = encoder(
  'roberta.',
  (e, config) => body(e, config, config.read('pad_token_id', z.int().min(0), 'a token id', 1)),
  { dense: 'classifier.dense', activation: 'Tanh', classifier: 'classifier.out_proj' },
);
