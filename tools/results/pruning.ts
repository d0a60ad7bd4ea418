// Measures both orders of pruning for docs/results.md: node tools/run.mjs tools/results/pruning.ts
import { SCORE_LABELS } from '../../src/app/studio/sparsity/labels';
import type { Metric } from '../../src/engine/results';
import { METHOD_INFO } from '../../src/methods/catalog';
import { PRUNE_SCORES } from '../../src/methods/sparsity';
import { FORMATS, type FormatName } from '../../src/numerics/formats';
import { parseRecipe } from '../../src/recipe/parse';
import type { Recipe } from '../../src/recipe/recipe';
import { orthogonalityThreshold, recipeOfRun, RUNS } from '../../src/studies/pruning/orders';
import { mapDemos, type Demo } from './demos';
import { markdownTable, writeSection } from './sections';

const HEADER = ['Weights', 'Solver', 'Pattern', 'Score', 'S alone', 'Q alone', 'Threshold', 'S → Q', 'Q → S'];

function recipesOf(method: Recipe['method'], weights: FormatName, patterns: string[]): Recipe[] {
  return patterns.flatMap((sparsity) =>
    PRUNE_SCORES.map((pruneScore) => parseRecipe({ method, weights, activations: 'float', sparsity, pruneScore })),
  );
}

async function rowOf({ measure, show }: Demo, recipe: Recipe): Promise<string[]> {
  const metrics: Metric[] = [];
  for (const run of RUNS) metrics.push((await measure(recipeOfRun(recipe, run))).metric);
  const [pruned, quantized, ...orders] = metrics.map((metric) => metric.quantized);
  return [
    FORMATS[recipe.weights as FormatName].label,
    METHOD_INFO[recipe.method].label,
    String(recipe.sparsity),
    SCORE_LABELS[recipe.pruneScore],
    ...[pruned, quantized, orthogonalityThreshold(metrics[0], metrics[1]), ...orders].map(show),
  ];
}

const tables = await mapDemos(async (demo) => {
  const recipes = recipesOf('rtn', 'int4', ['2:4', '50%']);
  if (demo.isLanguageModel) {
    recipes.push(...recipesOf('rtn', 'hbfp6', ['2:4', '50%']), ...recipesOf('fit', 'int4', ['2:4']));
  }
  const rows = [];
  for (const recipe of recipes) rows.push(await rowOf(demo, recipe));
  return `${demo.heading}\n\n${markdownTable(HEADER, rows)}`;
});
await writeSection('docs/results.md', 'pruning', tables.join('\n\n'));
