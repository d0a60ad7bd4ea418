import type { GraphProto } from '../onnx/generated/onnx_pb';
import { headName, classify, architecture, type Head, type Architecture } from './architecture';
import { scoreMask, paddedKeys, attend } from './attention';
import type { Config } from './config';
import { Modules, type Activation } from './modules';
import { MEAN_POOLING, pool } from './pooling';

export interface EncoderBody {
  /** [batch, sequence, width]. */
  hidden: string;
  width: number;
  context: number;
}

/** The sizes of a block, and its modules' names. */
export interface EncoderBlock {
  width: number;
  inner: number;
  headWidth: number;
  epsilon: number;
  activate: Activation;
  names: { qkv: string[]; output: string; attentionNorm: string; up: string; down: string; norm: string };
}

/** The weights of pre-training, which a model that gives embeddings or classes has no use for. */
const PRETRAINING = /^(cls|lm_head|vocab_(transform|layer_norm|projector))\.|(^|\.)pooler\./;

/** The modules of BERT and its kin. */
export class Encoder extends Modules {
  readonly ids = this.builder.input('input_ids', 'int64', ['batch', 'sequence']);
  readonly mask = this.builder.input('attention_mask', 'int64', ['batch', 'sequence']);

  /** Each norm comes after its residual sum. */
  block(at: string, x: string, { width, inner, headWidth, epsilon, activate, names }: EncoderBlock): string {
    const mask = this.once('mask', () => scoreMask(this, paddedKeys(this, this.mask)));
    const qkv = names.qkv.map((name) => this.linear(`${at}.${name}`, x, width, width));
    const mixed = attend(this, qkv, { heads: width / headWidth, headWidth, mask });
    const attended = this.add(x, this.linear(`${at}.${names.output}`, mixed, width, width));
    const fed = this.layerNorm(`${at}.${names.attentionNorm}`, attended, width, epsilon);
    const wide = activate(this, this.linear(`${at}.${names.up}`, fed, width, inner));
    return this.layerNorm(
      `${at}.${names.norm}`,
      this.add(fed, this.linear(`${at}.${names.down}`, wide, inner, width)),
      width,
      epsilon,
    );
  }

  override build(): GraphProto {
    this.weights.passOver(PRETRAINING);
    return super.build();
  }
}

const embeddings: Head<Encoder, EncoderBody> = (e, { hidden, width }, config, given) => {
  const pooling = given ?? MEAN_POOLING;
  e.output('last_hidden_state', hidden, ['batch', 'sequence', width]);
  e.output('sentence_embedding', pool(e, hidden, e.mask, pooling), ['batch', width * pooling.modes.length]);
  if (given) return undefined;
  const dropped = headName(config) === 'Model' ? '' : ' Its head for masked words is left out.';
  return `The folder names no pooling, so "sentence_embedding" is the mean of the tokens.${dropped}`;
};

/** A sentence's class comes from its first token, through `dense`, `activation` and `classifier`. */
export function encoder(
  prefix: string,
  body: (e: Encoder, config: Config) => EncoderBody,
  { dense, activation, classifier }: { dense: string; activation: 'Tanh' | 'Relu'; classifier: string },
): Architecture {
  const heads: Record<string, Head<Encoder, EncoderBody>> = {
    Model: embeddings,
    ForMaskedLM: embeddings,
    ForPreTraining: embeddings,
    ForTokenClassification: (e, { hidden, width }) => classify(e, 'classifier', hidden, width, ['batch', 'sequence']),
    ForSequenceClassification: (e, { hidden, width }) =>
      classify(e, classifier, e.op(activation, [e.linear(dense, e.firstToken(hidden), width, width)]), width),
  };
  return architecture({ kind: 'encoder', prefix, modules: Encoder, body, heads });
}
