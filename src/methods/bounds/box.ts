// The box bound: every input may be anywhere in its range, whatever the others are.
// Colbert et al., "Accumulator-Aware Post-Training Quantization for Large Language Models" (AXE).
import { l1Thresholds } from '../../compute/host/scans';
import { dotProductRange, worstCaseRadius, type Range } from '../../numerics/accumulator';
import type { Bound } from './types';

const INT32_MAX = 2 ** 31 - 1;

/**
 * For each tile and channel, the λ whose soft threshold projects values / scale onto the ℓ1 ball: [tiles, C].
 */
export function projectionThresholds(
  values: Float32Array,
  C: number,
  scaleAt: (row: number, channel: number) => number,
  tile: number,
  radius: number,
  room?: Float32Array,
): Float64Array {
  const K = values.length / C;
  const thresholds = new Float64Array(Math.ceil(K / tile) * C);
  const scales = new Float64Array(C);
  for (let start = 0; start < K; start += tile) {
    // A smaller ball is the same ball in larger units.
    for (let c = 0; c < C; c++) scales[c] = scaleAt(start, c) * (room?.[c] ?? 1);
    const own = l1Thresholds(values.subarray(start * C, (start + tile) * C), scales, radius);
    thresholds.set(room ? own.map((lambda, c) => lambda * room[c]) : own, (start / tile) * C);
  }
  return thresholds;
}

export function boxBound(input: Range): Bound {
  const worstCase: Bound['worstCase'] = ({ positive, negative }) => dotProductRange(positive, negative, input);
  return {
    input,
    bySquares: false,
    worstCase,
    slack: ({ min, max }) => [max, Math.min(-min, INT32_MAX)],
    leastScale(tile, _, register) {
      const { min, max } = worstCase(tile);
      return Math.max(max / Math.max(input.max, register.max), -min / Math.max(input.max, -register.min));
    },
    // EP-init, from Colbert et al., "A2Q+: Improving Accumulator-Aware Weight Quantization".
    project({ values, C, tile }, bits, room) {
      const thresholds = projectionThresholds(values, C, () => 1, tile, worstCaseRadius(bits, input), room);
      return values.map(
        (code, at) =>
          Math.sign(code) *
          Math.floor(Math.max(0, Math.abs(code) - thresholds[Math.floor(at / C / tile) * C + (at % C)])),
      );
    },
    witness: (weights, end) =>
      weights.map((code) => (code === 0 ? 0 : code > 0 === (end === 'max') ? input.max : input.min)),
  };
}
