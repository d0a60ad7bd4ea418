// The norm bound's quantizer in standard operators. The audit knows this graph node for node.
import { aimOf } from '../../methods/bounds/norm';
import { channelsOf } from '../../model/channels';
import type { Layer } from '../../model/types';
import type { NormCap } from '../../numerics/activation';
import { TINY_SCALE } from '../../numerics/grid';
import type { AddNode } from '../../onnx/node-adder';
import { DataType, tensorFrom } from '../../onnx/tensors';
import type { InputOrder } from '../../onnx/types';

/** How a product's input divides into tokens and tiles. */
export interface Tiles {
  /** Those that one token spans. */
  axes: number[];
  /** For each token, the largest Σ x² of any tile, with `axes` kept. */
  squares(x: string): string;
}

export function oneTile(node: AddNode, axis: number): Tiles {
  return { axes: [axis], squares: (x) => node('ReduceSumSquare', [x, [axis]]) };
}

function convolutionTiles(node: AddNode, layer: Layer, order: InputOrder, tile: number): Tiles {
  const { inputs: K, groups, weightDims } = layer;
  const { kernel, strides, dilations, pads, autoPad } = layer.conv as NonNullable<Layer['conv']>;
  const [count, taps] = [Math.ceil(K / tile), K / weightDims[1]];
  const placeOf = (k: number): number =>
    order === 'channels-last' ? (k % taps) * weightDims[1] + Math.floor(k / taps) : k;
  const data = new Uint8Array(groups * count * K).map((_, at) =>
    Number(Math.floor(placeOf(at % K) / tile) === Math.floor(at / K) % count),
  );
  const mask = node('Cast', [{ type: 'uint8', dims: [groups * count, ...weightDims.slice(1)], data }], {
    to: DataType.FLOAT,
  });
  const geometry = {
    group: groups,
    kernel_shape: kernel,
    strides,
    dilations,
    ...(autoPad === 'NOTSET' ? { pads } : { auto_pad: autoPad }),
  };
  const axes = weightDims.slice(1).map((_, i) => i + 1);
  return { axes, squares: (x) => node('ReduceMax', [node('Conv', [node('Mul', [x, x]), mask], geometry), axes]) };
}

/** A convolution's token is a whole sample, and its tiles are those of every patch. */
export function tilesOfLayer(node: AddNode, layer: Layer, order: InputOrder, tile: number): Tiles {
  if (layer.conv) return convolutionTiles(node, layer, order, tile);
  const [{ axis }, K] = [channelsOf(layer), layer.inputs];
  if (tile >= K) return oneTile(node, axis);
  const count = Math.ceil(K / tile);
  const largest = (x: string): string => {
    const tiles = node('Reshape', [
      node('Pad', [x, [0, count * tile - K], 0, [-1]]),
      node('Concat', [node('Shape', [x], { end: -1 }), [count, tile]], { axis: 0 }),
    ]);
    return node('ReduceMax', [node('ReduceSumSquare', [tiles, [-1]], { keepdims: 0 }), [-1]]);
  };
  return { axes: [axis], squares: axis === 0 ? (x) => node('Transpose', [largest(node('Transpose', [x]))]) : largest };
}

/** Passes values through int8 and a Clip, after which they are integers within ±top whatever they were. */
export function throughCodes(node: AddNode, values: string, top: number): string {
  const bounds = [-top, top].map((bound) => tensorFrom('int8', [bound], []));
  return node('Cast', [node('Clip', [node('Cast', [values], { to: DataType.INT8 }), ...bounds])], {
    to: DataType.FLOAT,
  });
}

/** Codes times their token's scale. Whatever `x` holds, infinities and NaN too, the codes keep the cap. */
export function addNormCap(node: AddNode, x: string, { axes, squares }: Tiles, cap: NormCap, top: number): string {
  const fits = (codes: string): string => node('LessOrEqual', [squares(codes), cap.squares]);
  const byPeak = node('Div', [node('ReduceMax', [node('Abs', [x]), axes]), top]);
  const scale = node('Max', [byPeak, node('Div', [node('Sqrt', [squares(x)]), aimOf(cap)]), TINY_SCALE]);
  const exact = node('Div', [x, scale]);
  const nearest = node('Round', [exact]);
  // The cast rounds towards zero, which never raises a norm.
  const codes = throughCodes(node, node('Where', [fits(nearest), nearest, exact]), top);
  // Only a token that is not finite, or too small to square, is still over. This check alone proves the cap.
  return node('Mul', [node('Where', [fits(codes), codes, 0]), scale]);
}
