import { sliceColumns } from '../base/columns';
import { discard, disposable } from '../base/memory';
import { rowRange } from '../compute/matrix';
import { codeStatistics } from '../compute/ops/code-statistics';
import { rescale, tiled } from '../compute/ops/elementwise';
import { gemm } from '../compute/ops/gemm';
import { addQuadraticForms } from '../compute/ops/triangular';
import { download, type Scope } from '../compute/scope';
import { worstOfTiles, tileSums } from './bounds/tiles';
import { boundOf, tileSize } from './budget';
import { gridFor, groupsOf } from './scales';
import type { Codes, Problem, Setting, Solution } from './types';

/**
 * Measures a solver's codes against the statistics. Only a few numbers a channel leave the device, unless `keepCodes`.
 */
export async function assess(
  scope: Scope,
  problem: Problem,
  settings: Setting[],
  { codes, scales, groupSize, notes }: Codes,
  keepCodes: boolean,
): Promise<Solution[]> {
  const { C, input } = problem;
  const { K, count } = input;
  const groups = Math.ceil(K / groupSize);

  // With d = W − Ŵ the output error is X̃d + Z, and its square is dᵀ(H·d + 2·cross) + ‖Z‖².
  const d = tiled(scope, problem.W, settings.length);
  const [first] = settings;
  const grid = gridFor(first);
  rescale(codes, scope.upload(scales, groups), groupsOf(K, groupSize), d, -1, 1, grid?.format.integer ? null : grid);
  const sums = scope.zeros(2, d.cols);
  addQuadraticForms(input.H, d, tiled(scope, problem.cross, settings.length), rowRange(sums, 0, 1));
  gemm(scope.upload(input.mean), d, rowRange(sums, 1, 2));

  const layout = { settings: settings.length, tile: tileSize(first, K), input: first.input ?? { min: 0, max: 0 } };
  const [totals, statistics, values] = await Promise.all([
    download(sums),
    grid && codeStatistics(codes, layout),
    keepCodes || !grid || first.inputSquares !== undefined ? download(codes) : null,
  ]);

  const energy = problem.energy.reduce((sum, value) => sum + value, 0);
  const solutions = settings.map((setting, s) => {
    const bias = problem.propagatedMean.map((mean, c) => mean + totals[d.cols + s * C + c]);
    let error = 0;
    for (let c = 0; c < C; c++) {
      const removed = setting.biasCorrection ? count * bias[c] ** 2 : 0;
      error += Math.max(0, totals[s * C + c] + problem.propagatedEnergy[c] - removed);
    }
    const own = values && sliceColumns(values, K, s * C, (s + 1) * C);
    const ball = own && setting.inputSquares !== undefined && boundOf(setting);
    return {
      codes: grid && own && new Int8Array(own),
      values: grid ? null : own,
      scales: sliceColumns(scales, groups, s * C, (s + 1) * C),
      groupSize,
      bias,
      error,
      energy,
      ...(statistics?.[s] ?? { histogram: new Int32Array(), sums: { min: 0, max: 0 } }),
      ...(ball && { sums: worstOfTiles(ball, tileSums({ values: own, C, tile: layout.tile })) }),
      notes,
    };
  });
  if (grid && values) discard(disposable(values));
  return solutions;
}
