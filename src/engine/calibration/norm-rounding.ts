// The norm bound's quantizer on the host. export/inputs/norm-cap.ts writes the same steps into a file.
import { sampleIndices, seededRandom } from '../../base/random';
import { floatTensor, sizeOf, type FloatTensor } from '../../base/tensor';
import { aimOf } from '../../methods/bounds/norm';
import type { Extent, Side } from '../../methods/bounds/split';
import { tileSums } from '../../methods/bounds/tiles';
import { groupMaxima } from '../../methods/scales';
import { gatherRows, rowCount } from '../../model/rows';
import type { Layer } from '../../model/types';
import type { NormCap } from '../../numerics/activation';
import { TINY_SCALE } from '../../numerics/grid';
import { permute } from '../../onnx/layout';
import type { InputOrder } from '../../onnx/types';

/** Adding and subtracting this rounds a double to an integer, ties to even. */
const ROUNDER = 1.5 * 2 ** 52;
/** A convolution's patches are gathered so many values at a time. */
const PIECE = 2 ** 18;

/** A row of a matrix product's input, or one sample of a convolution's. */
interface Tokens {
  /** One token after another. */
  values: Float32Array;
  length: number;
  /** The largest Σ x² of any tile of a token. */
  squares(token: Float32Array): number;
}

function largestTile(rows: Float32Array, K: number, tile: number): number {
  let most = 0;
  for (let row = 0; row < rows.length; row += K) {
    for (let at = row; at < row + K;) {
      let sum = 0;
      for (const end = Math.min(at + tile, row + K); at < end; at++) sum += rows[at] * rows[at];
      most = Math.max(most, sum);
    }
  }
  return most;
}

function tokensOf(layer: Layer, order: InputOrder, tile: number, { data, dims }: FloatTensor): Tokens {
  const K = layer.inputs;
  if (!layer.conv)
    return {
      values: layer.transposedInput ? permute(data, dims, [1, 0]) : data,
      length: K,
      squares: (token) => largestTile(token, K, tile),
    };
  const sample = dims.with(0, 1);
  const [all, height] = [new Int32Array(rowCount(layer, sample)).map((_, i) => i), Math.ceil(PIECE / K)];
  const squares = (token: Float32Array): number => {
    let most = 0;
    for (let group = 0; group < layer.groups; group++) {
      for (let from = 0; from < all.length; from += height) {
        const patches = gatherRows(layer, floatTensor(token, sample), {
          group,
          order,
          rows: all.subarray(from, from + height),
        });
        most = Math.max(most, largestTile(patches, K, tile));
      }
    }
    return most;
  };
  return { values: data, length: sizeOf(sample), squares };
}

function peakOf(values: Float32Array): number {
  let peak = 0;
  for (let i = 0; i < values.length; i++) peak = Math.max(peak, Math.abs(values[i]));
  return peak;
}

/** Codes in the shape of `batch`, and a scale for each token. With `scaled`, the codes times their scales. */
export function normCodes(
  layer: Layer,
  order: InputOrder,
  batch: FloatTensor,
  cap: NormCap,
  top: number,
  scaled = false,
): { codes: Float32Array; scales: Float32Array } {
  const { values, length, squares } = tokensOf(layer, order, cap.tile, batch);
  const [codes, scales, aim] = [new Float32Array(values.length), new Float32Array(values.length / length), aimOf(cap)];
  for (let t = 0; t < scales.length; t++) {
    const [x, own] = [values.subarray(t * length, (t + 1) * length), codes.subarray(t * length, (t + 1) * length)];
    scales[t] = Math.max(peakOf(x) / top, Math.fround(Math.sqrt(Math.fround(squares(x)))) / aim, TINY_SCALE);
    const scale = scales[t];
    for (let i = 0; i < length; i++) own[i] = Math.fround(x[i] / scale) + ROUNDER - ROUNDER;
    if (!(squares(own) <= cap.squares)) {
      for (let i = 0; i < length; i++) own[i] = Math.trunc(Math.fround(x[i] / scale));
      if (!(squares(own) <= cap.squares)) own.fill(0);
    }
    if (scaled) for (let i = 0; i < length; i++) own[i] *= scale;
  }
  return { codes: layer.transposedInput ? permute(codes, batch.dims.toReversed(), [1, 0]) : codes, scales };
}

/** From a few tokens of the first batches. */
export function inputSide(layer: Layer, order: InputOrder, tile: number, batches: FloatTensor[], top: number): Side {
  const [extents, wanted] = [[] as Extent[], layer.conv ? 4 : 256];
  let power = 0;
  for (const batch of batches) {
    if (extents.length >= wanted) break;
    const { values, length, squares } = tokensOf(layer, order, tile, batch);
    for (const t of sampleIndices(values.length / length, wanted - extents.length, seededRandom(0))) {
      const token = values.subarray(t * length, (t + 1) * length);
      extents.push({ peak: peakOf(token), norm: Math.sqrt(squares(token)) });
      power += largestTile(token, length, length) / length;
    }
  }
  return { top, extents, power: power / extents.length };
}

/** `weights` are [K, C] for each layer. */
export function weightSide(weights: Float32Array[], K: number, tile: number, top: number): Side {
  let squares = 0;
  const extents = weights.flatMap((values) => {
    const own = Array.from(groupMaxima(values, K, K), (peak) => ({ peak, norm: 0 }));
    tileSums({ values, C: own.length, tile }).forEach((sums, at) => {
      own[at % own.length].norm = Math.max(own[at % own.length].norm, Math.sqrt(sums.squares));
      squares += sums.squares;
    });
    return own;
  });
  return { top, extents, power: squares / extents.length / K };
}
