import { diffuse } from '../compute/ops/diffuse';
import { arranged } from '../compute/ops/elementwise';
import { download, type Scope } from '../compute/scope';
import type { Grid } from '../numerics/grid';
import { budgetOf } from './budget';
import { prunedFirst } from './masks';
import { gridFor, groupSizeOf } from './scales';
import type { Codes, Problem, Setting } from './types';

/** A budget or a searched scale needs the scales fixed beforehand, so those take plain Error Diffusion. */
export function diffusesBlocks(setting: Setting): boolean {
  const blocks = (gridFor(setting)?.format.block ?? null) !== null;
  return setting.method === 'ed' && blocks && !budgetOf(setting) && !setting.searchClipping;
}

/**
 * Error Diffusion on a block format, in natural order, for one setting.
 * Khodamoradi et al., "Error Diffusion: Post Training Quantization with Block-Scaled Number Formats".
 */
export async function solveByBlockDiffusion(scope: Scope, problem: Problem, [setting]: Setting[]): Promise<Codes> {
  const { W, cross, input } = problem;
  const { K, H } = input;
  const block = groupSizeOf(setting, K);
  const blocks = Math.ceil(K / block);
  const mask = (await prunedFirst(problem, setting))?.keep ?? new Float32Array(problem.weights.length).fill(1);
  const rowScale = new Float32Array(K).map((_, i) => (Math.floor(i / block) + 1) / blocks);
  const codes = arranged(scope, cross, { rowScale });
  const scales = diffuse(scope, codes, { H, W, keep: scope.upload(mask, K), grid: gridFor(setting) as Grid, block });
  return { codes, scales: await download(scales), groupSize: block, notes: [] };
}
