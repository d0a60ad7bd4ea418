import { sliceColumns } from '../../base/columns';
import { InputError } from '../../base/errors';
import { yieldOrCancel, subJob, type Job } from '../../base/job';
import type { Project } from '../../engine/project';
import type { QuantizedLayer } from '../../export/types';
import { parseSparsity } from '../../methods/sparsity';
import { dequantize } from '../../numerics/dequantize';
import { conflictIn } from '../../recipe/conflicts';
import { planRecipe } from '../../recipe/plan';
import type { Recipe } from '../../recipe/recipe';
import { findCollisions, NO_COUNTS, type CollisionCounts, type Example } from './collisions';
import { recipeOfRun, unrounded } from './orders';

export type ModelCollisions = CollisionCounts & { example: (Example & { layer: string }) | null };

/** Why the two orders of this recipe cannot be compared, or null when they can. */
export function obstacleIn(recipe: Recipe): string | null {
  if (!parseSparsity(recipe.sparsity)) return 'the pattern must be one such as 2:4, or a share such as 50%';
  if (recipe.weights === 'float') return 'float weights are not rounded, so there is no order; choose a weight format';
  return conflictIn(recipe);
}

function valuesOf({ weights, layer }: QuantizedLayer): Float32Array {
  return 'values' in weights ? weights.values : dequantize(weights, layer.outputs);
}

/** Compares the weights that the recipe's solver gives with those that it starts from, after any transform. */
export async function collisionsOf(project: Project, recipe: Recipe, job: Job = {}): Promise<ModelCollisions> {
  const obstacle = obstacleIn(recipe);
  if (obstacle) throw new InputError(`recipe: ${obstacle}`);
  const dense = recipeOfRun(recipe, 'quantize-alone');
  const exact = await project.quantize({ ...unrounded(dense), method: 'rtn' }, subJob(job, 0, 0.4));
  const rounded = await project.quantize(dense, subJob(job, 0.4, 1));

  const plan = planRecipe(rounded.model, recipe);
  const total: ModelCollisions = { ...NO_COUNTS, example: null };
  const originals = new Map(exact.layers.map((each) => [each.layer.name, each]));
  for (const each of rounded.layers) {
    await yieldOrCancel(job);
    const { name, inputs: K, outputs, groups } = each.layer;
    const pattern = parseSparsity(plan.layers.get(each.layer)?.recipe.sparsity ?? null);
    if (!pattern) continue;
    const matrices = [originals.get(name) as QuantizedLayer, each].map(valuesOf);
    // The pruner takes each group of a grouped convolution on its own.
    const width = outputs / groups;
    for (let first = 0; first < outputs; first += width) {
      const [before, after] = matrices.map((matrix) => sliceColumns(matrix, K, first, first + width));
      const { example, ...counts } = findCollisions(before, after, K, pattern);
      for (const key of Object.keys(counts) as (keyof CollisionCounts)[]) total[key] += counts[key];
      if (example && example.gap > (total.example?.gap ?? 0)) {
        const members = example.members.map((member) => ({ ...member, channel: first + member.channel }));
        total.example = { ...example, members, layer: name };
      }
    }
  }
  return total;
}
