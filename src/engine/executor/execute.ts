// The one loop over a model's stages. Quantizing, previewing, scoring and simulating differ only in what they do at each.
import { memo } from '../../base/collections';
import type { Job } from '../../base/job';
import type { Tensor, Tensors } from '../../base/tensor';
import type { Layer } from '../../model/types';
import { weightStore } from '../../model/weight-store';
import { activationCache } from './activation-cache';
import { onHost, type Substitute } from './feeders';
import type { StagedGraph } from './graph';
import { graphWeight } from './layer-weight';
import { Pass, type PassMemory } from './pass';

/** Where an execution stands: in front of the layers that read one tensor. */
export interface Stop {
  index: number;
  layers: Layer[];
  /** That tensor's shape in each batch. */
  shapes: (readonly number[])[];
  /** The most bytes of intermediates that one batch has alive. */
  batchBytes: number;
  /** That tensor for each batch, valid until the visit ends. Before any substitution both passes give the same array. */
  inputs(pass?: 'float' | 'substituted'): Promise<Tensor[]>;
  /** Takes over a tensor until the visit ends. */
  keep<Kept extends Tensor>(tensor: Kept): Kept;
  /** From here on, the layer runs as this. */
  substitute(layer: Layer, substitute: Substitute): void;
  /** No later stage is wanted. */
  finish(): void;
}

export interface Execution {
  /** Each batch's inputs. */
  batches: Tensors[];
  visit?(stop: Stop): void | Promise<void>;
  /** Gets each batch's outputs in turn, as its own. Without it the last stage is not run. */
  onOutputs?(outputs: Tensors, batch: number): void | Promise<void>;
  /** The model as the graph has it goes on beside the one with substitutes, with this memory of earlier runs if any. */
  float?: { memory?: PassMemory };
}

/** Runs all the batches through one stage before the next, so that only that stage's weights are ever in memory. */
export async function execute(
  graph: StagedGraph,
  { batches, visit, onOutputs, float }: Execution,
  job: Job = {},
): Promise<void> {
  const { model, runtime, stages } = graph;
  const [cache, store] = [await activationCache(), weightStore(model)];
  const own = (layer: Layer): Substitute => ({ weight: graphWeight(model, runtime, layer) });
  const plain = new Pass(graph, cache, batches);
  let substituted = plain;
  let [previous, substitutes] = [[] as Layer[], new Map<Layer, Substitute>()];
  let finished = false;
  try {
    for (const [index, stage] of stages.entries()) {
      const { layers } = stage;
      if (finished || (layers.length === 0 && !onOutputs)) break;
      const consume = layers.length === 0 ? onOutputs : undefined;
      if (float && substitutes.size > 0 && substituted === plain) substituted = plain.fork();
      try {
        const memory = float?.memory;
        const alone = substituted === plain;
        if (!(memory && !consume && plain.recall(index, memory))) {
          const feeds = previous.map((layer) => (alone && substitutes.get(layer)) || own(layer));
          if (alone || !consume) await plain.advance(index, feeds, job, consume);
          if (memory && !consume) plain.remember(index, memory);
        }
        if (!alone)
          await substituted.advance(
            index,
            previous.map((layer) => substitutes.get(layer) ?? own(layer)),
            job,
            consume,
          );
      } finally {
        for (const layer of previous) store.release(layer);
        if (!graph.keepsSessions) await stage.release();
      }

      [previous, substitutes] = [layers, new Map()];
      if (layers.length === 0) break;
      for (const layer of layers) store.hold(layer);
      const kept: Tensor[] = [];
      const keep = <Kept extends Tensor>(tensor: Kept): Kept => kept[kept.push(cache.keep(tensor)) - 1] as Kept;
      const onTheHost = new Map<Pass, Promise<Tensor[]>>();
      const inputsOf = async (pass: Pass): Promise<Tensor[]> => {
        const inputs: Tensor[] = [];
        for (const value of pass.valuesOf(layers[0].input)) inputs.push(await onHost(value, keep));
        return inputs;
      };
      try {
        await visit?.({
          index,
          layers,
          shapes: plain.valuesOf(layers[0].input).map(({ dims }) => dims),
          batchBytes: plain.batchBytes,
          inputs(which = 'float') {
            const pass = which === 'float' ? plain : substituted;
            return memo(onTheHost, pass, () => inputsOf(pass));
          },
          keep,
          substitute: (layer, substitute) => void substitutes.set(layer, substitute),
          finish: () => void (finished = true),
        });
      } finally {
        for (const tensor of kept) cache.release(tensor);
      }
    }
  } finally {
    for (const layer of previous) store.release(layer);
    plain.release();
    substituted.release();
  }
}

/** The model's outputs for each of a few batches. */
export async function outputsOf(graph: StagedGraph, batches: Tensors[], job: Job = {}): Promise<Tensors[]> {
  const outputs: Tensors[] = [];
  await execute(graph, { batches, onOutputs: (each) => void outputs.push(each) }, job);
  return outputs;
}
