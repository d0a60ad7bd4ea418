import { checkpoint, type Job } from '../base/job';
import { shelf } from '../base/spill';
import type { FloatTensor, Tensor, Tensors } from '../base/tensor';
import type { Batch } from '../data/types';
import { inputSlots } from '../model/layers';
import type { LayerFeed, Stage } from '../model/stages';
import type { Layer, Model } from '../model/types';
import { constantsOf, nodeOf } from '../model/weights';

/** Float activations are kept for later runs up to this size; beyond it each run computes them again. */
const CACHE_BYTES = 2 ** 28;

/** The tensors that are alive between two stages, for each batch. */
export type Live = Tensors[];

/** What a layer runs on: its input for each batch, and its parameters. */
export interface Substitute {
  inputs: Tensor[];
  weight: FloatTensor;
  biasCorrection: Float32Array;
}

export function inputsOf(layer: Layer, live: Live): Tensor[] {
  return live.map((tensors) => tensors[layer.input]);
}

/** The layer as it stands in the float model. */
export function unchanged(model: Model, layer: Layer, live: Live): Substitute {
  return {
    inputs: inputsOf(layer, live),
    weight: constantsOf(model)(nodeOf(model, layer).input[inputSlots(layer.op).weight]) as FloatTensor,
    biasCorrection: new Float32Array(layer.outputs),
  };
}

export function advanceOnce(stage: Stage, live: Tensors, previous: Substitute[], batch: number): Promise<Tensors> {
  return stage.advance(
    live,
    previous.map(({ inputs, ...rest }): LayerFeed => ({ input: inputs[batch], ...rest })),
  );
}

/** Carries every batch through a stage. `previous` stands in for the layers of the stage before it. */
export async function advance(stage: Stage, live: Live, previous: Substitute[], job: Job): Promise<Live> {
  const next: Live = [];
  for (const [batch, tensors] of live.entries()) {
    await checkpoint(job);
    const outputs = Object.entries(await advanceOnce(stage, tensors, previous, batch));
    next.push(Object.fromEntries(outputs.map(([name, tensor]) => [name, shelf().keep(tensor)])));
  }
  return next;
}

/** The float model's activations, which are the same for every recipe. */
export class FloatPass {
  readonly start: Live;
  private readonly cached: Live[] = [];
  private cachedBytes = 0;

  constructor(
    readonly model: Model,
    readonly stages: Stage[],
    batches: Batch[],
  ) {
    this.start = batches.map(({ inputs }) => inputs);
  }

  /** What is alive after the stage `index`, given what was alive before it. */
  async after(index: number, before: Live, job: Job): Promise<Live> {
    if (index < this.cached.length) return this.cached[index];
    const previous =
      index > 0 ? this.stages[index - 1].layers.map((layer) => unchanged(this.model, layer, before)) : [];
    const live = await advance(this.stages[index], before, previous, job);
    const fresh = live.flatMap((tensors, b) => Object.keys(tensors).flatMap((n) => (n in before[b] ? [] : tensors[n])));
    const bytes = fresh.reduce((sum, tensor) => sum + shelf().bytesOf(tensor), this.cachedBytes);
    if (index === this.cached.length && bytes <= CACHE_BYTES) {
      this.cached.push(live);
      this.cachedBytes = bytes;
    }
    return live;
  }
}
