// What the formats' notes share.
import type { QuantizedLayer } from './types';

/** The width of a layer's integer codes; null for any other weights. */
export function integerBits({ weights }: QuantizedLayer): number | null {
  return 'codes' in weights && !weights.levels ? weights.bits : null;
}

export function widened(layers: QuantizedLayer[], stored: (bits: number) => number): string[] {
  return [...new Set(layers.flatMap((layer) => integerBits(layer) ?? []))]
    .filter((bits) => stored(bits) !== bits)
    .map((bits) => `The ${bits}-bit codes are stored, unchanged, in ${stored(bits)} bits.`);
}
