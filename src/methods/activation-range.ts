import { InputError } from '../base/errors';
import { addToBins, summarize } from '../compute/host/scans';
import { codeRange } from '../numerics/accumulator';
import { quantizerForRange, type ActivationQuantizer } from '../numerics/activation';
import type { IntegerFormat } from '../numerics/formats';

export type RangeRule = 'mse' | 'percentile' | 'min-max';

const BINS = 4096;
/** The percentile rule clips this share of the values at each end. */
const TAIL = 1e-4;
/** The search scales the ends from the full range down to 2^−6 of it, then in steps of 1% around the best. */
const COARSE = Array.from({ length: 73 }, (_, i) => 2 ** (-i / 12));
const FINE = Array.from({ length: 21 }, (_, i) => 0.9 + i / 100);

interface Ends {
  low: number;
  high: number;
}

/** The values of a tensor other than zero, which every quantizer holds exactly. */
export interface Distribution extends Ends {
  /** Running totals over the bins, of 1, x and x²: [BINS + 1] each. */
  moments: [Float64Array, Float64Array, Float64Array];
}

/** Over all the batches. It refuses NaN and infinity, which rounding would turn into ordinary levels. */
export function inputSummary(batches: { data: Float32Array }[]): Ends & { rootMeanSquare: number } {
  let [low, high, squares, count] = [0, 0, 0, 0];
  for (const { data } of batches) {
    const batch = summarize(data);
    [low, high] = [Math.min(low, batch.low), Math.max(high, batch.high)];
    squares += batch.squares;
    count += data.length;
  }
  if (!Number.isFinite(squares)) throw new InputError('its input holds NaN or infinity on the calibration data');
  return { low, high, rootMeanSquare: Math.sqrt(squares / Math.max(1, count)) };
}

export function distributionOf(batches: { data: Float32Array }[]): Distribution {
  const { low, high } = inputSummary(batches);
  const width = (high - low) / BINS || 1;
  const counts = new Float64Array(BINS);
  for (const { data } of batches) addToBins(counts, data, low, width);
  const running = (power: number): Float64Array => {
    const totals = new Float64Array(BINS + 1);
    for (let bin = 0; bin < BINS; bin++)
      totals[bin + 1] = totals[bin] + counts[bin] * (low + (bin + 0.5) * width) ** power;
    return totals;
  };
  return { low, high, moments: [running(0), running(1), running(2)] };
}

function squaredError(
  { low, high, moments: [count, sum, squares] }: Distribution,
  quantizer: ActivationQuantizer,
): number {
  const { min, max } = codeRange(quantizer.bits, quantizer.signed);
  const perUnit = BINS / (high - low);
  let error = 0;
  let from = 0;
  for (let code = min; code <= max; code++) {
    const level = (code - quantizer.zeroPoint) * quantizer.scale;
    const edge = Math.round((level + quantizer.scale / 2 - low) * perUnit);
    const to = code === max ? BINS : Math.min(BINS, Math.max(from, edge));
    error += squares[to] - squares[from] - 2 * level * (sum[to] - sum[from]) + level ** 2 * (count[to] - count[from]);
    from = to;
  }
  return error;
}

/** Moves the two ends together and then one at a time, while the squared error falls. */
function searchRange(distribution: Distribution, { bits, signed }: IntegerFormat): ActivationQuantizer {
  let best = { low: distribution.low, high: distribution.high, error: Infinity };
  const attempt = (low: number, high: number): void => {
    const error = squaredError(distribution, quantizerForRange(low, high, bits, signed));
    if (error < best.error) best = { low, high, error };
  };
  const sweep = ({ low, high }: Ends, shares: number[]): void => {
    for (const share of shares) attempt(low * share, high * share);
    for (let round = 0; round < 2 && low < 0 && !signed; round++) {
      for (const share of shares) attempt(low * share, best.high);
      for (const share of shares) attempt(best.low, high * share);
    }
  };
  sweep(distribution, COARSE);
  sweep(best, FINE);
  return quantizerForRange(best.low, best.high, bits, signed);
}

/** Of the powers of two on either side of a quantizer's scale, the one with the least error. Min-max clips nothing. */
export function withPowerOfTwo(
  distribution: Distribution,
  quantizer: ActivationQuantizer,
  rule: RangeRule,
): ActivationQuantizer {
  const [above, below] = [Math.ceil, Math.floor].map((round) => {
    const scale = 2 ** round(Math.log2(quantizer.scale));
    const zeroPoint =
      scale > quantizer.scale ? Math.ceil((quantizer.zeroPoint * quantizer.scale) / scale) : quantizer.zeroPoint;
    return { ...quantizer, scale, zeroPoint };
  });
  return rule !== 'min-max' && squaredError(distribution, below) < squaredError(distribution, above) ? below : above;
}

export function chooseQuantizer(
  distribution: Distribution,
  format: IntegerFormat,
  rule: RangeRule,
): ActivationQuantizer {
  const { low, high, moments } = distribution;
  if (rule === 'min-max' || low === high) return quantizerForRange(low, high, format.bits, format.signed);
  if (rule === 'mse') return searchRange(distribution, format);
  const [count] = moments;
  const edge = (bin: number): number => low + (bin * (high - low)) / BINS;
  const from = count.findLastIndex((below) => below <= TAIL * count[BINS]);
  const to = count.findIndex((below) => below >= (1 - TAIL) * count[BINS]);
  return quantizerForRange(edge(from), edge(to), format.bits, format.signed);
}
