import type { Project } from '../src/engine/project';
import type { Report } from '../src/engine/results';
import { parseRecipe } from '../src/recipe/parse';
import type { Recipe } from '../src/recipe/recipe';
import { CASES, seeded } from './cases';
import type { Harness, Verdict } from './harness';
import { mean, needsMoreSeeds, standardError } from './seeds';

/** A name, the formats, and what is added to plain rounding in them. */
const COMPARISONS: [string, Partial<Recipe>, Partial<Recipe>][] = [
  ['MXFP4 with ED', { weights: 'mxfp4_e2m1', activations: 'float' }, { method: 'ed' }],
  ['rotated W4A4', { activations: 'uint4' }, { method: 'optq', hadamard: 128 }],
  ['2:4 with int4', { sparsity: '2:4' }, { method: 'optq', pruneScore: 'sparsegpt' }],
];

/** One run settles a relative gain of this size. A smaller one is judged over several seeds. */
const CLEAR_GAIN = 0.01;

/** The task metric decides. Layer errors are only shown: rotation raises them after a ReLU, whose zeros it fills in. */
async function againstRounding(
  project: Project,
  index: number,
  formats: Partial<Recipe>,
  method: Partial<Recipe>,
): Promise<Verdict> {
  const pairs: Report[][] = [];
  const gains: number[] = [];
  do {
    const common = { ...formats, ...seeded(pairs.length, index) };
    const { report: plain } = await project.measure(parseRecipe({ ...common, method: 'rtn' }));
    const { report } = await project.measure(parseRecipe({ ...common, ...method }));
    pairs.push([report, plain]);
    gains.push((report.metric.name === 'top1' ? 1 : -1) * (report.metric.quantized / plain.metric.quantized - 1));
  } while (gains[0] < CLEAR_GAIN && needsMoreSeeds(gains, 0));

  const both = (figure: (report: Report) => number): string =>
    [0, 1].map((side) => mean(pairs.map((pair) => figure(pair[side]))).toPrecision(4)).join(' against ');
  const spread =
    gains.length > 1
      ? `, a gain of ${(100 * mean(gains)).toFixed(2)} ± ${(100 * standardError(gains)).toFixed(2)}% over ${gains.length} seeds`
      : '';
  return {
    ok: mean(gains) > 0,
    detail: `${both(({ metric }) => metric.quantized)}${spread}; layer error ${both(({ totals }) => totals.relativeError)}`,
  };
}

export async function checkComparisons(harness: Harness): Promise<void> {
  for (const [index, name] of CASES.entries()) {
    await harness.withCase(name, harness.cpu, async (project) => {
      for (const [label, formats, method] of COMPARISONS) {
        await harness.check(`against rounding: ${name}, ${label}`, () =>
          againstRounding(project, index, formats, method),
        );
      }
    });
  }
}
