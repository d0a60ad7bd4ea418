import { InputError } from '../../base/errors';
import { subJob, type Job } from '../../base/job';
import type { LayerReport, QuantizedLayerReport, Report } from '../../engine/results';
import { INTEGER_BITS, type IntegerBits } from '../../numerics/formats';
import { conflictIn } from '../../recipe/conflicts';
import type { Recipe } from '../../recipe/recipe';
import { cheapestChoices } from './knapsack';
import { formatsOf, withOverrides } from './overrides';
import type { Runner } from './ranking';

const UNITS: Record<string, number> = { '': 1, k: 1e3, m: 1e6, g: 1e9, ki: 2 ** 10, mi: 2 ** 20, gi: 2 ** 30 };

/** A size such as "250000", "250,000", "250 kB" or "1.5MiB", in whole bytes. */
export function parseSize(text: string): number {
  const match = /^(\d{1,3}(?:,\d{3})+|\d*\.?\d+)\s*([kmg]i?)?b?$/.exec(text.trim().toLowerCase());
  // The product may fall a rounding error short of a whole number: 1.001 × 1000.
  const bytes = match ? Math.floor(Number(match[1].replaceAll(',', '')) * UNITS[match[2] ?? ''] + 1e-6) : 0;
  if (bytes > 0 && Number.isSafeInteger(bytes)) return bytes;
  throw new InputError('the size must be a positive number of bytes, such as 250000, 250kB or 1.5MiB');
}

export function quantizedLayers({ layers }: { layers: LayerReport[] }): QuantizedLayerReport[] {
  return layers.filter((layer) => layer.status === 'quantized');
}

/** Without those that are only pruned, rotated or corrected. */
function roundedLayers(result: { layers: LayerReport[] }): QuantizedLayerReport[] {
  return quantizedLayers(result).filter(({ weights }) => weights !== 'float');
}

function codeBytes({ inputs, outputs }: QuantizedLayerReport, M: number): number {
  return Math.ceil((inputs * outputs * M) / 8);
}

/**
 * Gives each quantized layer the M that makes the sum of previewed errors least within `budget` packed bytes, and
 * returns the measured run of that recipe. Activation formats and float layers stay as `base` has them.
 */
export async function allocate(runner: Runner, base: Recipe, budget: number, job: Job = {}): Promise<Report> {
  const [probe] = await runner.preview([base], subJob(job, 0, 0.05));
  const layers = roundedLayers(probe);
  if (layers.length === 0) throw new InputError('the recipe rounds no weights, so there are no widths to allocate');
  const recipeWith = (bitsOf: (l: number) => IntegerBits): Recipe => ({
    ...base,
    overrides: withOverrides(
      base.overrides,
      layers.map(({ name }, l) => [name, { ...formatsOf(base.overrides, name), weights: `int${bitsOf(l)}` }]),
    ),
  });
  const uniform = INTEGER_BITS.map((M) => recipeWith(() => M));
  const conflict = conflictIn(uniform[0]);
  if (conflict)
    throw new InputError(`the allocator chooses plain integer weights, which this recipe rules out: ${conflict}`);

  // Scales, biases and float parameters do not depend on M, so one real run counts them for every allocation.
  const { model, size } = (await runner.measure(uniform[0], subJob(job, 0.05, 0.35))).report;
  if (budget < size.packedBytes) {
    throw new InputError(
      `${model}: cannot be packed into ${budget.toLocaleString('en')} bytes; the smallest possible size is ` +
        `${size.packedBytes.toLocaleString('en')} bytes, with every quantized layer at int${INTEGER_BITS[0]}`,
    );
  }

  const previews = (await runner.preview(uniform, subJob(job, 0.35, 0.7))).map(roundedLayers);
  const groups = layers.map((layer, l) =>
    INTEGER_BITS.map((M, m) => ({
      bytes: codeBytes(layer, M) - codeBytes(layer, INTEGER_BITS[0]),
      error: previews[m][l].relativeError,
    })),
  );
  const chosen = cheapestChoices(groups, budget - size.packedBytes) as number[];
  const recipe = recipeWith((l) => INTEGER_BITS[chosen[l]]);
  const { report } = await runner.measure(recipe, subJob(job, 0.7, 1));
  if (report.size.packedBytes > budget) {
    throw new Error(`${model}: the allocation took ${report.size.packedBytes} bytes, over its budget of ${budget}`);
  }
  return report;
}

/** One sentence on an allocation's size and widths. */
export function describeAllocation(report: Report, budget: number): string {
  const layers = quantizedLayers(report);
  const counts = INTEGER_BITS.flatMap((M) => {
    const { length } = layers.filter(({ weights }) => weights === `int${M}`);
    return length > 0 ? [`${length} at int${M}`] : [];
  });
  const [used, allowed] = [report.size.packedBytes, budget].map((bytes) => bytes.toLocaleString('en'));
  return `Packed into ${used} of ${allowed} bytes. Layers: ${counts.join(', ')}.`;
}
