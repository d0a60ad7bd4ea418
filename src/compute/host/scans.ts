// SIMD passes over arrays on the host. They do too little for each value to be worth a trip to a device.
import { codeRange } from '../../numerics/accumulator';
import type { ActivationQuantizer } from '../../numerics/activation';
import { doubles, inPieces, PIECE, workspace } from './workspace';

/** A flat tensor seen as [outer, length, inner], whose channels run along the middle axis. */
export interface ChannelAxis {
  length: number;
  inner: number;
}

export interface Summary {
  /** The range, widened to hold zero. */
  low: number;
  high: number;
  /** Σ x², which is finite exactly when every value is. */
  squares: number;
}

/** What QuantizeLinear followed by DequantizeLinear gives, to the bit. */
export function fakeQuantize(
  values: Float32Array,
  { bits, signed, scale, zeroPoint }: ActivationQuantizer,
  result: Float32Array = new Float32Array(values.length),
): Float32Array {
  const { min, max } = codeRange(bits, signed);
  const [scans, piece] = workspace(PIECE);
  inPieces(values, piece, (count, at) => {
    scans.fake_quantize(piece.byteOffset, count, scale, min - zeroPoint, max - zeroPoint);
    result.set(piece.subarray(0, count), at);
  });
  return result;
}

export function summarize(values: Float32Array): Summary {
  const [scans, piece, totals] = workspace(PIECE, 12);
  totals.fill(0);
  inPieces(values, piece, (count) => scans.summarize(piece.byteOffset, count, totals.byteOffset));
  const [left, right] = doubles(totals).subarray(4);
  return { low: Math.min(...totals.subarray(0, 4)), high: Math.max(...totals.subarray(4, 8)), squares: left + right };
}

/** Counts the values other than zero into bins of this `width` from `low`. The last bin takes all beyond it. */
export function addToBins(counts: Float64Array, values: Float32Array, low: number, width: number): void {
  const bins = counts.length;
  const [scans, piece, table] = workspace(PIECE, 4 * (bins + 1));
  const lanes = new Int32Array(table.buffer, table.byteOffset, table.length).fill(0);
  inPieces(values, piece, (count) => {
    scans.count_bins(piece.byteOffset, 4 * Math.ceil(count / 4), lanes.byteOffset, bins, low, 1 / width);
  });
  for (let at = 0; at < 4 * bins; at++) counts[at >> 2] += lanes[at];
}

/** Adds each column's sum, and its sum of squares. */
export function addMoments(rows: Float32Array, sums: Float64Array, squares: Float64Array): void {
  const K = sums.length;
  const size = Math.ceil(PIECE / K) * K;
  const [scans, piece, ...totals] = workspace(size, 2 * K, 2 * K);
  const [first, second] = totals.map((total) => doubles(total).subarray(0, K));
  first.set(sums);
  second.set(squares);
  const add = (count: number): void =>
    scans.add_moments(piece.byteOffset, count, K, first.byteOffset, second.byteOffset);
  inPieces(rows, piece, add, size);
  sums.set(first);
  squares.set(second);
}

/** Raises each channel's entry in `peaks` to its largest magnitude in `values`. NaN is passed over. */
export function raisePeaks(peaks: Float32Array, values: Float32Array, { length, inner }: ChannelAxis): void {
  const [scans, piece, own] = workspace(PIECE, length);
  own.set(peaks);
  inPieces(values, piece, (count, at) => {
    scans.raise_peaks(piece.byteOffset, count, at % (length * inner), length, inner, own.byteOffset);
  });
  peaks.set(own.subarray(0, length));
}

export function dividedByChannel(values: Float32Array, scales: Float32Array, axis: ChannelAxis): Float32Array {
  const { length, inner } = axis;
  const [scans, piece, own] = workspace(PIECE, length);
  const result = new Float32Array(values.length);
  own.set(scales);
  inPieces(values, piece, (count, at) => {
    scans.divide_channels(piece.byteOffset, count, at % (length * inner), length, inner, own.byteOffset);
    result.set(piece.subarray(0, count), at);
  });
  return result;
}

/** For each column, the λ whose soft threshold projects rows / scale onto the ℓ1 ball. */
export function l1Thresholds(rows: Float32Array, scales: Float64Array, radius: number): Float64Array {
  const [C, m] = [scales.length, rows.length / scales.length];
  const [scans, x, own, result, sizes] = workspace(rows.length + 1, 2 * C, 2 * C, 4 * m);
  x.set(rows);
  doubles(own).set(scales);
  scans.l1_thresholds(x.byteOffset, m, C, own.byteOffset, result.byteOffset, sizes.byteOffset, radius);
  return doubles(result).slice(0, C);
}
