import { joinColumns, sliceColumns } from '../base/columns';
import { download, type Scope } from '../compute/scope';
import { dequantize } from '../numerics/dequantize';
import { prune } from './masks';
import { gridFor } from './scales';
import type { Codes, Problem, Setting } from './types';

/**
 * Prunes weights that are quantized already, for settings that ask for that order. Nothing makes up for the loss.
 * Harma et al., "Effective Interplay between Sparsity and Quantization: From Theory to Practice".
 */
export async function pruneCodes(
  scope: Scope,
  { input, C }: Problem,
  settings: Setting[],
  solved: Codes,
): Promise<Codes> {
  const { pruning } = settings[0];
  if (pruning?.order !== 'quantize-first') return solved;
  const { K } = input;
  const { groupSize } = solved;
  const all = await download(solved.codes);
  const parts = settings.map(async (setting, s) => {
    const grid = gridFor(setting);
    const codes = sliceColumns(all, K, s * C, (s + 1) * C);
    const scales = sliceColumns(solved.scales, Math.ceil(K / groupSize), s * C, (s + 1) * C);
    const weights = dequantize({ codes, scales, groupSize, levels: grid?.levels ?? null }, C);
    const { keep } = await prune(input, weights, pruning, setting);
    return codes.map((code, at) => (keep[at] ? code : (grid?.zeroCode ?? 0)));
  });
  return { ...solved, codes: scope.upload(joinColumns(await Promise.all(parts), K), K) };
}
