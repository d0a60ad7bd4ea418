import { sameBytes } from '../base/bytes';
import { InputError } from '../base/errors';
import { yieldOrCancel, type Job } from '../base/job';
import { floatTensor } from '../base/tensor';
import type { GraphBuilder } from '../onnx/builder';
import type { GraphProto } from '../onnx/generated/onnx_pb';
import { withData } from '../onnx/tensors';
import type { Checkpoint } from './checkpoint';
import type { StoredTensor } from './safetensors';
import { floatData, isFloat, tensorFault } from './values';

/** Masks, frequencies and counters that checkpoints store, though no computation needs them. */
export const BUFFERS =
  /\.(attn|attention)\.(masked_)?bias$|\.rotary_emb\.(inv_freq|(cos|sin)_cached)$|\.(position_ids|token_type_ids|num_batches_tracked)$/;

interface Use {
  tensor: StoredTensor;
  transpose: boolean;
  /** A second stored copy of a tied table. */
  twin?: StoredTensor;
}

/** Adds a checkpoint's tensors to a graph as empty initializers, so that all is checked before any value is read. */
export class Weights {
  private readonly uses = new Map<string, Use>();
  private readonly spare = [BUFFERS];

  /** A checkpoint of the base model, without a head, leaves `prefix` out of its names. */
  constructor(
    private readonly builder: GraphBuilder,
    private readonly checkpoint: Checkpoint,
    private readonly prefix = '',
  ) {}

  find(name: string): StoredTensor | undefined {
    const { tensors } = this.checkpoint;
    return tensors.get(this.prefix + name) ?? tensors.get(name);
  }

  private expect(name: string, dims: number[]): StoredTensor {
    const tensor = this.find(name);
    if (!tensor) throw new InputError(`${this.checkpoint.source.name}: tensor "${name}" is missing`);
    if (!isFloat(tensor)) throw tensorFault(tensor, `is ${tensor.dtype}; only F32, F16, BF16 and F64 can be read`);
    if (tensor.dims.join() === dims.join()) return tensor;
    throw tensorFault(tensor, `has the shape [${tensor.dims.join(', ')}], but config.json gives [${dims.join(', ')}]`);
  }

  /** The name of the initializer for a tensor stored with the shape `dims`. Aliases share one. */
  use(name: string, dims: number[], transpose = false): string {
    const tensor = this.expect(name, dims);
    for (const [known, use] of this.uses) if (use.tensor === tensor && use.transpose === transpose) return known;
    const added = this.builder.constant(name, floatTensor(new Float32Array(), transpose ? dims.toReversed() : dims));
    this.uses.set(added, { tensor, transpose });
    return added;
  }

  /** One initializer for a table that may be stored under either name, or both. */
  useTied(name: string, other: string, dims: number[]): string {
    const [first, second] = [this.find(name), this.find(other)];
    const added = this.use(first || !second ? name : other, dims);
    if (first && second && first !== second) {
      this.uses.set(added, { tensor: first, transpose: false, twin: this.expect(other, dims) });
    }
    return added;
  }

  /** Tensors of such names may go unused. */
  passOver(names: RegExp): void {
    this.spare.push(names);
  }

  /** A weight that the graph has no place for is the sign of an architecture that differs from ours. */
  refuseUnused(): void {
    const used = new Set([...this.uses.values()].flatMap(({ tensor, twin }) => [tensor, twin]));
    for (const tensor of this.checkpoint.tensors.values()) {
      if (used.has(tensor) || this.spare.some((names) => names.test(tensor.name))) continue;
      throw tensorFault(tensor, 'has no place in the model that config.json describes');
    }
  }

  /** Gives the built graph's initializers their values. */
  async fill(graph: GraphProto, job: Job): Promise<void> {
    for (const [index, initializer] of graph.initializer.entries()) {
      const use = this.uses.get(initializer.name);
      if (!use) continue;
      await yieldOrCancel(job);
      job.onProgress?.({ phase: 'reading', detail: use.tensor.name, fraction: index / graph.initializer.length });
      const data = floatData(use.tensor, use.transpose);
      if (use.twin && !sameBytes(data, floatData(use.twin, false))) {
        throw tensorFault(use.twin, 'differs from the embedding; set "tie_word_embeddings" to false in config.json');
      }
      graph.initializer[index] = withData(initializer, data);
    }
  }
}
