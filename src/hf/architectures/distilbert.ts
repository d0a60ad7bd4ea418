import type { Config } from '../config';
import { encoder, type Encoder, type EncoderBody } from '../encoder';
import { ACTIVATIONS } from '../modules';

const EPSILON = 1e-12;
const NAMES = {
  qkv: ['q', 'k', 'v'].map((part) => `attention.${part}_lin`),
  output: 'attention.out_lin',
  attentionNorm: 'sa_layer_norm',
  up: 'ffn.lin1',
  down: 'ffn.lin2',
  norm: 'output_layer_norm',
};

function body(e: Encoder, config: Config): EncoderBody {
  const width = config.count('dim');
  const shape = {
    width,
    inner: config.count('hidden_dim'),
    headWidth: config.share('n_heads', width),
    epsilon: EPSILON,
    activate: config.choice('activation', ACTIVATIONS, 'gelu'),
    names: NAMES,
  };
  const context = config.count('max_position_embeddings', 512);

  let x = e.embedding('embeddings.word_embeddings', e.ids, config.count('vocab_size'), width);
  x = e.addPositions('embeddings.position_embeddings', x, e.indices(e.ids, 1), context, width);
  x = e.layerNorm('embeddings.LayerNorm', x, width, EPSILON);
  for (let block = 0; block < config.count('n_layers'); block++) x = e.block(`transformer.layer.${block}`, x, shape);
  return { hidden: x, width, context };
}

export const distilbert = encoder('distilbert.', body, {
  dense: 'pre_classifier',
  activation: 'Relu',
  classifier: 'classifier',
});
