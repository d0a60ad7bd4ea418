import { codeRange } from '../numerics/accumulator';
import { codeOf, scaleFor, type Grid } from '../numerics/grid';
import { chooseQuantizer, type Distribution, type RangeRule } from './activation-range';

/** The search shrinks the range down to 2^−3 of it. A float's error repeats with each octave, so more gains nothing. */
const SHARES = Array.from({ length: 73 }, (_, i) => 2 ** (-i / 24));
/** So fine that its largest level is, in effect, the magnitude at which a range rule clips. */
const FINE_INTEGER = { bits: 24, signed: true };

function squaredError({ moments: [count, sum] }: Distribution, grid: Grid, scale: number): number {
  let error = 0;
  for (let bin = 1; bin < count.length; bin++) {
    const members = count[bin] - count[bin - 1];
    if (members === 0) continue;
    const centre = (sum[bin] - sum[bin - 1]) / members;
    error += members * (centre - scale * grid.levels[codeOf(grid, centre / scale) + grid.offset]) ** 2;
  }
  return error;
}

/** One scale for a whole tensor, in a format whose largest level stands for the end of the range. */
export function rangeScale(distribution: Distribution, grid: Grid, rule: RangeRule): number {
  const peak = Math.max(-distribution.low, distribution.high);
  if (rule === 'min-max' || peak === 0) return scaleFor(grid, peak || 1);
  if (rule === 'percentile') {
    const { scale } = chooseQuantizer(distribution, FINE_INTEGER, rule);
    return scaleFor(grid, Math.min(peak, scale * codeRange(FINE_INTEGER.bits, true).max));
  }
  const scales = SHARES.map((share) => scaleFor(grid, peak * share));
  const errors = scales.map((scale) => squaredError(distribution, grid, scale));
  return scales[errors.indexOf(Math.min(...errors))];
}
