import { bitsFor, outerBits, registerRange, type Range } from '../../numerics/accumulator';
import type { Hardware } from '../../numerics/register';
import { inputBound } from './input-codes';
import { tilesOf, type IntegerLayer } from './integer-layer';
import { OVERFLOW_VERSION, type LayerRequiredBits, type Witness } from './results';

/** One end of one tile's range. `slot` counts over [C, tiles]. */
interface Extreme {
  slot: number;
  end: keyof Range;
  /** Its magnitude, less the one step that two's complement has to spare below zero. */
  size: number;
}

function witnessOf(quantized: IntegerLayer, T: number, { slot, end }: Extreme, limits: Range): Witness {
  const { layer, order, activation, weights } = quantized;
  const tiles = Math.ceil(layer.inputs / T);
  const [channel, tile] = [Math.floor(slot / tiles), slot % tiles];
  const firstInput = tile * T;
  const length = Math.min(T, layer.inputs - firstInput);

  const weightCodes = Array.from({ length }, (_, i) => weights.codes[(firstInput + i) * layer.outputs + channel]);
  const inputCodes = inputBound(quantized).witness(weightCodes, end);
  let sum = (tile === 0 && quantized.startCodes?.[channel]) || 0;
  const runningSum = weightCodes.map((code, i) => (sum += code * inputCodes[i]));
  const place = { layer: layer.name, channel, tile, firstInput, order };
  return { version: OVERFLOW_VERSION, ...place, activation, inputCodes, weightCodes, runningSum, limits };
}

/** The widths that a layer's accumulators need, whatever the input, and the input that needs the most. */
export function layerRequiredBits(
  quantized: IntegerLayer,
  tile: number | null,
  { bits: P, register }: Omit<Hardware, 'mode'>,
): LayerRequiredBits {
  const bound = inputBound(quantized);
  const groups = tilesOf(quantized, tile);
  const { K, T, tiles } = groups[0];
  const limits = registerRange(P, register);
  const ranges = groups
    .flatMap(({ positive, negative, norm }) =>
      Array.from(positive, (sum, slot) =>
        bound.worstCase({ positive: sum, negative: negative[slot], squares: Math.round(norm[slot] ** 2) }),
      ),
    )
    .map(({ min, max }, slot) => {
      const start = (slot % tiles === 0 && quantized.startCodes?.[slot / tiles]) || 0;
      return { min: start + min, max: start + max };
    });
  const counts = new Map<number, number>();
  let worst: Extreme = { slot: 0, end: 'max', size: -1 };
  for (const [slot, range] of ranges.entries()) {
    const bits = bitsFor(range, register);
    counts.set(bits, (counts.get(bits) ?? 0) + 1);
    const below = limits.min + limits.max - range.min;
    if (range.max > worst.size) worst = { slot, end: 'max', size: range.max };
    if (below > worst.size) worst = { slot, end: 'min', size: below };
  }
  const histogram = [...counts].map(([bits, count]) => ({ bits, count })).sort((a, b) => a.bits - b.bits);
  const accumulatorBits = Math.max(...counts.keys());
  return {
    histogram,
    accumulators: ranges.length,
    overflowing: histogram.reduce((sum, { bits, count }) => sum + (bits > P ? count : 0), 0),
    accumulatorBits,
    tiles,
    outerBits: outerBits(accumulatorBits, K, T),
    witness: witnessOf(quantized, T, worst, limits),
  };
}
