import type { Project } from '../src/engine/project';
import { parseRecipe } from '../src/recipe/parse';
import type { Recipe } from '../src/recipe/recipe';
import { CASES } from './cases';
import type { Harness, Verdict } from './harness';

/** A name, the formats, and what is added to plain rounding in them. */
const COMPARISONS: [string, Partial<Recipe>, Partial<Recipe>][] = [
  ['MXFP4 with ED', { weights: 'mxfp4_e2m1', activations: 'float' }, { method: 'ed' }],
  ['rotated W4A4', { activations: 'uint4' }, { method: 'optq', hadamard: 128 }],
  ['2:4 with int4', { sparsity: '2:4' }, { method: 'optq', pruneScore: 'sparsegpt' }],
];

/** The task metric decides. Layer errors are only shown: rotation raises them after a ReLU, whose zeros it fills in. */
async function againstRounding(project: Project, formats: Partial<Recipe>, method: Partial<Recipe>): Promise<Verdict> {
  const { report: plain } = await project.measure(parseRecipe({ ...formats, method: 'rtn' }));
  const { report } = await project.measure(parseRecipe({ ...formats, ...method }));
  const [ours, theirs] = [report.metric.quantized, plain.metric.quantized];
  const [error, plainError] = [report.totals.relativeError, plain.totals.relativeError];
  const better = report.metric.name === 'top1' ? ours > theirs : ours < theirs;
  return {
    ok: better,
    detail: `${ours.toPrecision(4)} against ${theirs.toPrecision(4)}; layer error ${error.toFixed(4)} against ${plainError.toFixed(4)}`,
  };
}

export async function checkComparisons(harness: Harness): Promise<void> {
  for (const name of CASES) {
    await harness.withCase(name, harness.cpu, async (project) => {
      for (const [label, formats, method] of COMPARISONS) {
        await harness.check(`against rounding: ${name}, ${label}`, () => againstRounding(project, formats, method));
      }
    });
  }
}
