// What the audit makes of several layers together.
import { expect, it } from 'vitest';
import { audit } from './testing/products';

/** A layer for each weight code, on inputs of 0 to 255. */
const layers = (codes) => (t) => codes.map((code) => t.op('MatMulInteger', [t.x('uint8'), t.c('int8', code, [1, 1])]));

it('has no witness unless a layer overflows', () => {
  for (const accumulator of [null, 16]) expect(audit(layers([1, 127]), { accumulator })).not.toHaveProperty('witness');
});

it('keeps the first of the witnesses that go furthest', () => {
  const { witness } = audit(layers([9, -9, 5]), { accumulator: 8 });
  expect(witness).toMatchObject({ layer: 'MatMulInteger', sum: 9 * 255 });
});

it('refuses the whole file for one damaged layer', () => {
  const damaged = (t) => t.op('MatMulInteger', [t.x('uint8'), t.c('int8', 1, [1, 1]), '', t.c('int8', [0, 0], [2])]);
  expect(() => audit((t) => [...layers([1])(t), damaged(t)])).toThrow('q.onnx: the zero point of "MatMulInteger_2"');
});
