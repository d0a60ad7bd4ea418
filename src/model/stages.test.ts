import { expect, test } from 'vitest';
import { tensorFrom } from '../onnx/tensors';
import { runtime } from '../runtime/testing/runtime';
import { planStages } from './stage-plan';
import { cutStages } from './stages';
import { buildModel, difference, randomTensor, runOnce, runStages } from './testing/graphs';
import { images, tinyCnn, tinyDecoder, tokens } from './testing/networks';

const awkward = () =>
  buildModel((g, w) => {
    const x = g.input('x', 'float32', null);
    const pieces = g.node('SplitToSequence', [x]);
    const piece = (i: number) => g.node('SequenceAt', [pieces, g.constant('i', tensorFrom('int64', [i], []))]);
    const first = g.node('MatMul', [piece(0), w(3, 3)]);
    const second = g.node('Gemm', [g.node('Add', [first, piece(1)]), w(3, 3), g.node('Identity', [w(1, 3)])]);
    const late = g.node('MatMul', [x, w(3, 3)]);
    return [first, g.node('Add', [second, late]), g.node('Neg', [w(2)]), x];
  });

test.each([
  ['a decoder', tinyDecoder, tokens],
  ['a CNN', tinyCnn, images],
  ['sequences, early outputs and constant outputs', awkward, { x: randomTensor([2, 3]) }],
])('stages give the outputs of the whole model: %s', async (_, build, inputs) => {
  const model = build();
  expect(difference((await runStages(model, inputs)).at(-1) ?? {}, await runOnce(model.proto, inputs))).toBeLessThan(
    1e-5,
  );
});

test('only what later stages need is live, and constants go only where they are read', async () => {
  const model = tinyDecoder();
  expect(cutStages(model, runtime).map(({ layers }) => layers.map(({ name }) => name).join())).toEqual([
    'embed',
    'q,k,v',
    'o',
    'head',
    '',
  ]);
  const live = (await runStages(model, tokens)).map((tensors) => Object.keys(tensors).sort().join());
  expect(live).toEqual(['ids', 'h', 'h,mixed', 'sum', 'head']);
  expect(planStages(model).map(({ initializers }) => initializers.length)).toEqual([0, 1, 0, 2, 0]);
});

test('one stage serves different feeds and batch sizes, also after a release', async () => {
  const [first, last] = cutStages(
    buildModel((g, w) => g.node('MatMul', [g.input('x', 'float32', null), w(1, 1)])),
    runtime,
  );
  const run = async (values: number[], weight: number, correction: number) => {
    const input = tensorFrom('float32', values, [values.length, 1]);
    const feed = {
      input,
      weight: { type: 'float32', dims: [1, 1], data: Float32Array.of(weight) } as const,
      correction: tensorFrom('float32', [correction], [1]),
    };
    return [...(await last.advance(await first.advance({ x: input }, []), [feed])).MatMul.data];
  };
  expect(await run([1], 2, 0)).toEqual([2]);
  expect(await run([1, 2], 3, 10)).toEqual([13, 16]);
  await last.release();
  expect(await run([4], 1, 1)).toEqual([5]);
  await last.release();
});
