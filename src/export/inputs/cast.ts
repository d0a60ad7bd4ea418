import { inBlocks, type Channels } from '../../model/channels';
import type { ActivationCast } from '../../numerics/activation';
import { gridOf } from '../../numerics/grid';
import type { AddNode } from '../../onnx/node-adder';
import { throughCodes } from './norm-cap';
import { addRounding, addScale } from './rounding';

const LARGEST_FLOAT = (2 - 2 ** -23) * 2 ** 127;

/** Rounds `input` as `cast` says, and returns the name of the result: levels times scales. */
export function addCast(node: AddNode, input: string, channels: Channels, cast: ActivationCast): string {
  const { format, ties, scale } = cast;
  const grid = gridOf(format, ties);
  const levelsOf = (x: string, by: string | number): string => addRounding(node, node('Div', [x, by]), format, ties);
  const scaleOver = (x: string, axes: number[]): string =>
    addScale(node, node('ReduceMax', [node('Abs', [x]), axes]), grid);

  if (scale.kind === 'static') {
    // These change no value. They keep ONNX Runtime from moving the scale into a product, where it rounds differently.
    const fenced = (x: string): string => node('Min', [x, LARGEST_FLOAT]);
    return fenced(node('Mul', [levelsOf(fenced(input), scale.value), scale.value]));
  }
  if (scale.kind === 'block') {
    return inBlocks(node, input, channels, Math.min(scale.size, channels.count), (blocks, inside) => {
      const scales = scaleOver(blocks, [inside]);
      return node('Mul', [levelsOf(blocks, scales), scales]);
    });
  }
  const { axis, trailing } = channels;
  const scales = scaleOver(input, axis === 1 ? Array.from({ length: trailing + 1 }, (_, i) => i + 1) : [axis]);
  const levels = levelsOf(input, scales);
  return node('Mul', [grid.format.integer ? throughCodes(node, levels, grid.top) : levels, scales]);
}
