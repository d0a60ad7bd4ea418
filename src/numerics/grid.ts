import { memo } from '../base/collections';
import { FORMATS, type FormatName, type NumberFormat, type ScaleRule } from './formats';

export const TIE_RULES = ['even', 'away'] as const;
export type TieRule = (typeof TIE_RULES)[number];

/** A format's levels with a rounding rule, as tables. The code of level i is i − `offset`, so it fits an int8. */
export interface Grid {
  format: NumberFormat;
  ties: TieRule;
  levels: Float32Array;
  /** thresholds[i] is the smallest float32 that goes to level i or above; thresholds[0] is never read. */
  thresholds: Float32Array;
  offset: number;
  /** The largest level. */
  top: number;
  /** The code of the level 0, where there is one. */
  zeroCode: number | null;
}

const FLOAT = new Float32Array(1);
const BITS = new Int32Array(FLOAT.buffer);
const grids = new Map<string, Grid>();

function nextUp(value: number): number {
  FLOAT[0] = value;
  BITS[0] += value > 0 ? 1 : -1;
  return FLOAT[0];
}

export function gridOf(name: FormatName, ties: TieRule = 'even'): Grid {
  return memo(grids, `${name} ${ties}`, () => {
    const format = FORMATS[name];
    const levels = Float32Array.from(format.levels());
    const offset = levels.length >> 1;
    const thresholds = levels.map((level, i) => {
      if (i === 0) return level;
      if (format.boundary) return format.boundary(i);
      const middle = (levels[i - 1] + level) / 2;
      // A small float's mantissa is even exactly when its code is.
      const upwards = middle === 0 || (ties === 'away' ? middle > 0 : (i - offset) % 2 === 0);
      return upwards ? middle : nextUp(middle);
    });
    const zeroCode = levels.includes(0) ? levels.indexOf(0) - offset : null;
    return { format, ties, levels, thresholds, offset, top: levels[levels.length - 1], zeroCode };
  });
}

/** The code of the level that `x`, already divided by its scale, rounds to. */
export function codeOf({ thresholds, offset }: Grid, x: number): number {
  let index = 0;
  for (let step = 128; step > 0; step >>= 1) {
    if (index + step < thresholds.length && x >= thresholds[index + step]) index += step;
  }
  return index - offset;
}

/** The smallest scale that is used: it can be divided by, even for a block of zeros. */
export const TINY_SCALE = 2 ** -100;

/** The scale of values whose largest magnitude is `size`, or whose root mean square is, under the `rms` rule. */
export function scaleFor(grid: Grid, size: number): number {
  const rule: ScaleRule = grid.format.scale;
  if (rule.kind === 'max' || rule.kind === 'rms') {
    return Math.max(TINY_SCALE, Math.fround(rule.kind === 'max' ? size / grid.top : size));
  }
  // From the float's own bits: a logarithm can round up just below a power of two.
  FLOAT[0] = size;
  const exponent = ((BITS[0] + (rule.kind === 'ceil' ? 0x7fffff : 0)) >> 23) - 127;
  return 2 ** Math.min(rule.highest, Math.max(rule.lowest, exponent - rule.shift));
}
