import { sampleIndices, seededRandom, type Random } from '../../base/random';
import { disjointRows, rowCount } from '../../model/rows';
import type { Layer } from '../../model/types';
import type { Recipe } from '../../recipe/recipe';

/** The GPFQ paper's chance of keeping a patch. */
const PATCH_SHARE = 0.25;

type Shape = readonly number[];

function samplePatches(layer: Layer, shapes: Shape[], random: Random): Int32Array[] {
  const disjoint = shapes.map((dims) => disjointRows(layer, dims));
  const kept = disjoint.map((rows) => rows.filter(() => random() < PATCH_SHARE));
  // With a handful of patches the draw can keep none, which would leave nothing to solve from.
  return kept.some(({ length }) => length > 0) ? kept : disjoint;
}

/** For each batch, the rows of X that enter the statistics: about `maxRows` in all, at most. */
export function chooseRows(layer: Layer, shapes: Shape[], recipe: Recipe, maxRows: number): Int32Array[] {
  const random = seededRandom(recipe.seed);
  const patches = recipe.patchSampling && layer.conv ? samplePatches(layer, shapes, random) : null;
  const counts = patches?.map(({ length }) => length) ?? shapes.map((dims) => rowCount(layer, dims));
  const share = Math.min(1, maxRows / counts.reduce((sum, count) => sum + count, 0));
  return counts.map((count, batch) => {
    const picks = sampleIndices(count, Math.ceil(count * share), random);
    return patches ? picks.map((pick) => patches[batch][pick]) : picks;
  });
}
