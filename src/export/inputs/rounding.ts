/** `codeOf` and `scaleFor` in standard operators, to the bit. */
import { floatTensor, type FloatTensor } from '../../base/tensor';
import type { FormatName } from '../../numerics/formats';
import { gridOf, TINY_SCALE, type Grid, type TieRule } from '../../numerics/grid';
import type { AddNode } from '../../onnx/node-adder';
import { DataType, tensorFrom } from '../../onnx/tensors';

/** Adding a whole half would carry the float just below it up to 1. */
const ALMOST_HALF = 0.5 - 2 ** -25;
/** Brings any float32 into the range of `leadingPower`, and leaves the smallest scale a normal number. */
const HEADROOM = 2 ** -26;

/**
 * 2^⌊log₂|x|⌋, or 0 for 0, for |x| < 2^104: Rump's "unit in the first place". It is the gap between (2^23 + 1)·x and
 * the float before that, so unlike a logarithm it cannot be off by one.
 */
function leadingPower(node: AddNode, x: string): string {
  const large = node('Mul', [x, 2 ** 23 + 1]);
  return node('Abs', [node('Sub', [large, node('Mul', [large, 1 - 2 ** -24])])]);
}

/** The scales of values whose largest magnitudes are `size`. */
export function addScale(node: AddNode, size: string, { format, top }: Grid): string {
  const rule = format.scale;
  if (rule.kind === 'max' || rule.kind === 'rms') {
    return node('Max', [rule.kind === 'max' ? node('Div', [size, top]) : size, TINY_SCALE]);
  }
  const small = node('Mul', [node('Max', [size, 2 ** (rule.lowest + rule.shift)]), HEADROOM]);
  let power = leadingPower(node, small);
  if (rule.kind === 'ceil') power = node('Where', [node('Less', [power, small]), node('Add', [power, power]), power]);
  return node('Min', [node('Mul', [power, 2 ** -rule.shift / HEADROOM]), 2 ** rule.highest]);
}

function nearestInteger(node: AddNode, x: string, ties: TieRule): string {
  if (ties === 'even') return node('Round', [x]);
  return node('Mul', [node('Sign', [x]), node('Floor', [node('Add', [node('Abs', [x]), ALMOST_HALF])])]);
}

function searchLevels(node: AddNode, x: string, { levels, thresholds, top }: Grid): string {
  const size = 2 ** Math.ceil(Math.log2(levels.length));
  const table = (length: number, at: (i: number) => number): FloatTensor =>
    floatTensor(
      Float32Array.from({ length }, (_, i) => at(i)),
      [length],
    );
  const zero = tensorFrom('int32', [0], []);
  // `path` is the leading bits of the level's index, so each step needs only the thresholds at its own depth.
  let path = node('Identity', [zero]);
  for (let width = size; width > 1; width /= 2) {
    const middles = table(size / width, (i) => thresholds.at((i + 0.5) * width) ?? Infinity);
    const above = node('GreaterOrEqual', [x, node('Gather', [middles, path])]);
    path = node('Add', [node('Add', [path, path]), node('Cast', [above], { to: DataType.INT32 })]);
  }
  return node('Gather', [table(size, (i) => levels.at(i) ?? top), path]);
}

/** The levels that `x`, already divided by its scale, rounds to. */
export function addRounding(node: AddNode, x: string, name: FormatName, ties: TieRule): string {
  const grid = gridOf(name, ties);
  const mantissa = /_e\dm(\d)$/.exec(name)?.[1];
  if (!grid.format.integer && !mantissa) return searchLevels(node, x, grid);
  const bounded = node('Clip', [x, -grid.top, grid.top]);
  if (!mantissa) return nearestInteger(node, bounded, ties);
  const finest = grid.levels[grid.offset + 1];
  const step = node('Max', [node('Mul', [leadingPower(node, bounded), 2 ** -Number(mantissa)]), finest]);
  return node('Mul', [nearestInteger(node, node('Div', [bounded, step]), ties), step]);
}
