import { expect, test } from 'vitest';
import { floatTensor } from '../../base/tensor';
import { randomTensor, runOnce } from '../../model/testing/graphs';
import type { ActivationCast } from '../../numerics/activation';
import { ACTIVATION_FORMATS, formatOf, type FormatName } from '../../numerics/formats';
import { codeOf, gridOf, scaleFor, TIE_RULES } from '../../numerics/grid';
import { GraphBuilder } from '../../onnx/builder';
import { makeModel } from '../../onnx/codec';
import { nodeAdder } from '../../onnx/node-adder';
import { addCast } from './cast';

const WIDTH = 7;

function withNeighbours(values: number[]): number[] {
  const bits = new Int32Array(Float32Array.from(values).buffer);
  const near = [-1, 0, 1].flatMap((step) => [...new Float32Array(bits.map((word) => word + step).buffer)]);
  return near.filter(Number.isFinite);
}

/** Rows of every threshold beside the top level, which makes the scale 1, and rows that peak near each power of two. */
function hardRows({ thresholds, top }): Float32Array {
  const noise = randomTensor([WIDTH - 1]).data.map(Math.tanh);
  const powers = withNeighbours(Array.from({ length: 277 }, (_, i) => 2 ** (i - 149)));
  return Float32Array.from([
    ...withNeighbours([...thresholds]).flatMap((x) => [top, x, -x, 0, x / 2, x, -top]),
    ...powers.flatMap((peak) => [peak, ...noise.map((x) => x * peak)]),
  ]);
}

function expected(x: Float32Array, { format, ties, scale }: ActivationCast): Float32Array {
  const grid = gridOf(format, ties);
  const size = scale.kind === 'block' ? scale.size : WIDTH;
  return x.map((value, i) => {
    const row = i - (i % WIDTH);
    const start = i - ((i - row) % size);
    const block = x.subarray(start, Math.min(start + size, row + WIDTH));
    const by = scale.kind === 'static' ? scale.value : scaleFor(grid, Math.max(...block.map(Math.abs)));
    return grid.levels[codeOf(grid, Math.fround(value / by)) + grid.offset] * by;
  });
}

test.each(ACTIVATION_FORMATS.filter(formatOf) as FormatName[])('the written %s is the grid’s', async (format) => {
  const scales: ActivationCast['scale'][] = formatOf(format)!.block
    ? [{ kind: 'block', size: 4 }]
    : [{ kind: 'static', value: 1 }, { kind: 'static', value: Math.fround(0.3) }, { kind: 'token' }];
  const casts = TIE_RULES.flatMap((ties) => scales.map((scale) => ({ format, ties, scale })));
  const g = new GraphBuilder();
  const input = g.input('x', 'float32', null);
  const names = casts.map((cast) => addCast(nodeAdder(g, 'x'), input, { axis: -1, count: WIDTH, trailing: 0 }, cast));
  names.forEach((name) => g.output(name));
  const x = hardRows(gridOf(format));
  const wanted = casts.map((cast) => expected(x, cast));
  for (const optimize of [false, true]) {
    const outputs = await runOnce(
      makeModel(g.build()),
      { x: floatTensor(x, [1, x.length / WIDTH, WIDTH]) },
      { optimize },
    );
    casts.forEach((cast, c) => {
      const wrong = x.filter((_, i) => outputs[names[c]].data[i] !== wanted[c][i]);
      expect([...wrong.slice(0, 3)], JSON.stringify(cast)).toEqual([]);
    });
  }
});
