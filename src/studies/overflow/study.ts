import { InputError } from '../../base/errors';
import { subJob, type Job } from '../../base/job';
import { firstSamples } from '../../data/first-samples';
import type { Dataset } from '../../data/types';
import { Evaluator } from '../../engine/evaluate';
import type { Machine } from '../../engine/executor/feeders';
import { stagedGraph, withGraph } from '../../engine/executor/graph';
import { trafficOf } from '../../engine/executor/traffic';
import type { Project } from '../../engine/project';
import type { Quantization } from '../../engine/quantize';
import { qdqModel } from '../../export/qdq/model';
import type { Recipe } from '../../recipe/recipe';
import { isIntegerLayer } from './integer-layer';
import { IntegerModel } from './integer-model';
import { layerRequiredBits } from './required-bits';
import {
  OVERFLOW_VERSION,
  type LayerRequiredBits,
  type RequiredBits,
  type Simulation,
  type SimulationOptions,
  type SumCount,
  type Variant,
} from './results';

/** The default number of samples gives each model this many products: a count, so that runs repeat exactly. */
const DEFAULT_PRODUCTS = 6e8;

interface Outcome {
  metric: number;
  counts: Map<string, SumCount>;
}

/** P, which everything here needs. */
export function accumulatorOf({ accumulator }: Recipe): number {
  if (accumulator === null)
    throw new InputError('recipe: there is no overflow to show without an accumulator width (--accumulator)');
  return accumulator;
}

function total({ counts }: Outcome): SumCount {
  const all = [...counts.values()];
  const sum = (key: keyof SumCount): number => all.reduce((before, count) => before + count[key], 0);
  return { sums: sum('sums'), overflowed: sum('overflowed') };
}

/** Sets a recipe's model beside the same one quantized with no accumulator limit. */
export class OverflowStudy {
  private readonly latest: Partial<Record<Variant, { key: string; quantized: Quantization }>> = {};

  constructor(private readonly project: Project) {}

  /** What each integer layer needs over all possible inputs. */
  async requiredBits(recipe: Recipe, job: Job = {}): Promise<RequiredBits> {
    const target = { bits: accumulatorOf(recipe), register: recipe.register };
    const pair = await this.pair(recipe, job);
    const [free, held] = [pair.unconstrained, pair.constrained].map(({ layers }): LayerRequiredBits[] =>
      layers.filter(isIntegerLayer).map((layer) => layerRequiredBits(layer, recipe.tile, target)),
    );
    const layers = held.map((required, i) => ({
      name: required.witness.layer,
      unconstrained: free[i],
      constrained: required,
    }));
    return { version: OVERFLOW_VERSION, recipe, layers };
  }

  /** Runs both models on P-bit registers, and scores them as a file is scored. */
  async simulate(recipe: Recipe, { mode, samples }: SimulationOptions, job: Job = {}): Promise<Simulation> {
    const hardware = { bits: accumulatorOf(recipe), register: recipe.register, mode };
    if (samples !== null && !(Number.isInteger(samples) && samples > 0)) {
      throw new InputError('the number of samples must be a positive whole number');
    }
    const { parts } = this.project;
    const { model, calibration, evaluation } = parts;
    const ready = this.latest.constrained?.key === JSON.stringify(recipe) ? 0 : 0.4;
    const { unconstrained, constrained } = await this.pair(recipe, subJob(job, 0, ready));
    const rest = subJob(job, ready, 1);
    const all = evaluation ?? calibration;
    const data = firstSamples(all, samples ?? (await defaultSamples(constrained, all, parts, job)), model);
    const evaluator = new Evaluator(model, data, parts);
    const wide = await evaluator.measure(qdqModel(unconstrained.model, unconstrained.layers, {}), subJob(rest, 0, 0.1));

    const run = async ({ model, layers }: Quantization, variant: Variant, part: Job): Promise<Outcome> => {
      const graph = stagedGraph(model, parts);
      const integer = new IntegerModel(graph, layers, recipe.tile, hardware);
      const labelled: Job = {
        signal: part.signal,
        onProgress: (progress) => part.onProgress?.({ ...progress, detail: `${variant} model` }),
      };
      try {
        const { quantized } = await evaluator.compare(
          { graph, visit: (stop) => integer.visit(stop, { signal: job.signal }) },
          labelled,
        );
        const counts = [...integer.adders].map(([name, { sums, overflowed }]) => [name, { sums, overflowed }] as const);
        return { metric: quantized, counts: new Map(counts) };
      } finally {
        await integer.release();
      }
    };
    const free = await run(unconstrained, 'unconstrained', subJob(rest, 0.1, 0.6));
    const held = await run(constrained, 'constrained', subJob(rest, 0.6, 1));
    const { name, float } = wide;
    return {
      version: OVERFLOW_VERSION,
      recipe,
      mode,
      samples: { used: data.count, available: all.count, from: evaluation ? 'evaluation' : 'calibration' },
      metric: { name, float, wide: wide.quantized, unconstrained: free.metric, constrained: held.metric },
      totals: { unconstrained: total(free), constrained: total(held) },
      layers: [...held.counts].map(([name, count]) => ({
        name,
        unconstrained: free.counts.get(name) as SumCount,
        constrained: count,
      })),
    };
  }

  private async pair(recipe: Recipe, job: Job): Promise<Record<Variant, Quantization>> {
    const unconstrained = await this.quantize('unconstrained', { ...recipe, accumulator: null }, subJob(job, 0, 0.5));
    if (!unconstrained.layers.some(isIntegerLayer)) {
      throw new InputError(`${unconstrained.model.name}: the recipe gives no layer integer weights and activations`);
    }
    return { unconstrained, constrained: await this.quantize('constrained', recipe, subJob(job, 0.5, 1)) };
  }

  private async quantize(variant: Variant, recipe: Recipe, job: Job): Promise<Quantization> {
    const key = JSON.stringify(recipe);
    const known = this.latest[variant];
    if (known?.key === key) return known.quantized;
    const quantized = await this.project.quantize(recipe, job);
    this.latest[variant] = { key, quantized };
    return quantized;
  }
}

async function defaultSamples(
  { model, layers }: Quantization,
  data: Dataset,
  machine: Machine,
  job: Job,
): Promise<number> {
  const [batch] = firstSamples(data, 1, model).batches;
  const { rows } = await withGraph(stagedGraph(model, machine), (graph) => trafficOf(graph, batch, job));
  const products = layers
    .filter(isIntegerLayer)
    .reduce((sum, { layer }) => sum + (rows.get(layer) ?? 0) * layer.inputs * layer.outputs, 0);
  return Math.ceil(DEFAULT_PRODUCTS / products);
}
