import type { ValueSpec } from '../onnx/types';
import { architecture, type Architecture, type Head } from './architecture';
import { scoreMask, paddedKeys, attend, type Attention } from './attention';
import type { Config } from './config';
import { Modules } from './modules';

export interface Vocabulary {
  embedding: string;
  head: string;
  size: number;
  width: number;
  tied: boolean;
}

export interface DecoderBody {
  /** [batch, sequence, width], past the last norm. */
  hidden: string;
  width: number;
  vocabulary: Vocabulary;
  context: number;
}

/** The modules of a causal language model, with the inputs and the key-value cache that Optimum's exports have. */
export class Decoder extends Modules {
  private readonly ids = this.builder.input('input_ids', 'int64', ['batch', 'sequence']);
  /** Over the cached tokens and the new ones. */
  private readonly mask = this.builder.input('attention_mask', 'int64', ['batch', 'total_sequence']);
  private readonly cached: [name: string, value: string, dims: ValueSpec['dims']][] = [];

  /** Where the new tokens start in the mask, a scalar. */
  private start(): string {
    return this.once('start', () => this.op('Sub', [this.size(this.mask, 1), this.size(this.ids, 1)]));
  }

  /** The new tokens' positions, [batch, sequence]. Padding takes up none. */
  positions(): string {
    return this.once('positions', () => {
      const counted = this.op('CumSum', [this.mask, this.int(1)], { exclusive: 1 });
      const [from, to] = [this.start(), this.size(this.mask, 1)].map((bound) => this.unsqueeze(bound, 0));
      return this.op('Slice', [counted, from, to, this.ints(1)]);
    });
  }

  /** The tokens in the longest sequence so far, a scalar. */
  length(): string {
    return this.once('length', () => this.add(this.op('ReduceMax', [this.positions()], { keepdims: 0 }), this.int(1)));
  }

  /** `window` is how many tokens a query sees, itself among them. */
  private causalMask(window?: number): string {
    return this.once(`mask ${window}`, () => {
      const queries = this.unsqueeze(this.add(this.indices(this.ids, 1), this.start()), 1);
      const distance = this.op('Sub', [queries, this.indices(this.mask, 1)]);
      const future = this.op('Less', [distance, this.int(0)]);
      const far = window ? this.op('Or', [future, this.op('Greater', [distance, this.int(window - 1)])]) : future;
      return scoreMask(this, this.op('Or', [far, paddedKeys(this, this.mask)]));
    });
  }

  /** Causal self-attention over the cache and the new tokens, which join the cache. */
  attend(qkv: string[], attention: Omit<Attention, 'mask' | 'remember'> & { window?: number }): string {
    const { heads, keyHeads = heads, headWidth, window } = attention;
    const block = this.cached.length / 2;
    const remember = (x: string, part: string): string => {
      const dims = (length: string): ValueSpec['dims'] => ['batch', keyHeads, length, headWidth];
      const past = this.builder.input(`past_key_values.${block}.${part}`, 'float32', dims('past_sequence'));
      const all = this.op('Concat', [past, this.op('Squeeze', [x, this.ints(2)])], { axis: 2 });
      this.cached.push([`present.${block}.${part}`, all, dims('total_sequence')]);
      return this.unsqueeze(all, 2);
    };
    return attend(this, qkv, { ...attention, mask: this.causalMask(window), remember });
  }

  private isTied({ embedding, head, tied }: Vocabulary): boolean {
    return tied || this.weights.find(`${embedding}.weight`) === this.weights.find(`${head}.weight`);
  }

  private table(vocabulary: Vocabulary): string {
    const { embedding, head, size, width } = vocabulary;
    return this.isTied(vocabulary)
      ? this.weights.useTied(`${embedding}.weight`, `${head}.weight`, [size, width])
      : this.weights.use(`${embedding}.weight`, [size, width]);
  }

  embed(vocabulary: Vocabulary): string {
    return this.op('Gather', [this.table(vocabulary), this.ids], {}, vocabulary.embedding);
  }

  /** Gemm reads the embedding table as it is stored, where MatMul would need a transposed copy. */
  private tiedHead(vocabulary: Vocabulary, x: string): string {
    const { head, size, width } = vocabulary;
    const flat = this.op('Gemm', [this.reshape(x, -1, width), this.table(vocabulary)], { transB: 1 }, head);
    return this.op('Reshape', [flat, this.op('Concat', [this.op('Shape', [this.ids]), this.ints(size)], { axis: 0 })]);
  }

  languageHead({ hidden, vocabulary }: DecoderBody): undefined {
    const { head, size, width } = vocabulary;
    const scores = this.isTied(vocabulary)
      ? this.tiedHead(vocabulary, hidden)
      : this.linear(head, hidden, width, size, false);
    this.output('logits', scores, ['batch', 'sequence', size]);
    for (const output of this.cached) this.output(...output);
  }
}

export function decoder(prefix: string, body: (d: Decoder, config: Config) => DecoderBody): Architecture {
  const head: Head<Decoder, DecoderBody> = (d, built) => d.languageHead(built);
  const heads = { ForCausalLM: head, LMHeadModel: head, Model: head };
  return architecture({ kind: 'decoder', prefix, modules: Decoder, body, heads });
}
