import { floatTensor, sizeOf, type FloatTensor } from '../../base/tensor';
import { normCodes } from '../../engine/calibration/norm-rounding';
import type { QuantizedLayer } from '../../export/types';
import type { Bound } from '../../methods/bounds/types';
import { boundOf } from '../../methods/budget';
import { codeRange, type Range } from '../../numerics/accumulator';
import { fakeQuantize, type ActivationCast } from '../../numerics/activation';
import { codeOf, gridOf, scaleFor } from '../../numerics/grid';

/** A layer's input as integers. */
export interface InputCodes {
  /** Codes less the zero point, so that the zeros of padding stand for the zero-point code. */
  centred: Float32Array;
  /** Of the layer's row (token or patch) with this number, given how many rows a sample has. */
  scaleOf: (row: number, positions: number) => number;
}

export function hasIntegerInput({ activation, cast }: QuantizedLayer): boolean {
  return (
    activation !== null ||
    ((cast?.scale.kind === 'token' || cast?.scale.kind === 'norm') && gridOf(cast.format).format.integer)
  );
}

/** What the multiplier gets for a real zero. */
export function zeroOperand({ activation, subtractsZeroPoint }: QuantizedLayer): number {
  return subtractsZeroPoint ? 0 : (activation?.zeroPoint ?? 0);
}

/** Every value that the multiplier can get. Scales for each token leave the lowest code unused. */
export function inputRange(quantized: QuantizedLayer): Range {
  const { activation, cast } = quantized;
  if (activation) {
    const [{ min, max }, shift] = [
      codeRange(activation.bits, activation.signed),
      activation.zeroPoint - zeroOperand(quantized),
    ];
    return { min: min - shift, max: max - shift };
  }
  const { top } = gridOf((cast as ActivationCast).format);
  return { min: -top, max: top };
}

export function inputBound(quantized: QuantizedLayer): Bound {
  const scale = quantized.cast?.scale;
  return boundOf({
    input: inputRange(quantized),
    inputSquares: scale?.kind === 'norm' ? scale.squares : undefined,
  }) as Bound;
}

export function inputCodes(
  { layer, order, activation, cast }: QuantizedLayer,
  { data, dims }: FloatTensor,
): InputCodes {
  if (activation) {
    const { scale } = activation;
    return { centred: fakeQuantize(data, activation).map((x) => Math.round(x / scale)), scaleOf: () => scale };
  }
  const { format, ties, scale: cap } = cast as ActivationCast;
  const grid = gridOf(format, ties);
  if (cap.kind === 'norm') {
    const { codes, scales } = normCodes(layer, order, floatTensor(data, dims), cap, grid.top);
    return { centred: codes, scaleOf: (row, positions) => scales[Math.floor(row / positions)] };
  }
  const length = layer.conv ? sizeOf(dims.slice(1)) : layer.inputs;
  const peaks = new Float32Array(data.length / length);
  const tokenOf = (i: number): number => (layer.transposedInput ? i % peaks.length : Math.floor(i / length));
  data.forEach((x, i) => (peaks[tokenOf(i)] = Math.max(peaks[tokenOf(i)], Math.abs(x))));
  const scales = peaks.map((peak) => scaleFor(grid, peak));
  return {
    centred: data.map((x, i) => codeOf(grid, Math.fround(x / scales[tokenOf(i)]))),
    scaleOf: (row, positions) => scales[Math.floor(row / positions)],
  };
}
