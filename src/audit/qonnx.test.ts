// QONNX's quantizers at their edges.
import { expect, it } from 'vitest';
import { bytes, ones, operandsOf } from './testing/products';
import { QONNX } from './testing/schemes';

const floats = (t, values) => (values === null ? t.x() : t.c('float32', values, [[values].flat().length]));
/** The values, scale, zero point and bit width; null for one that is found at run time. */
const weights = (inputs, attributes = {}, type = 'Quant') =>
  operandsOf((t) =>
    t.op('MatMul', [
      bytes(t),
      t.op(
        type,
        inputs.map((each) => floats(t, each)),
        attributes,
        QONNX,
      ),
    ]),
  );
const activations = (bits, attributes = {}) =>
  operandsOf((t) =>
    t.op('MatMul', [t.op('Quant', [t.x(), t.f(1), t.f(0), floats(t, bits)], attributes, QONNX), ones(t)]),
  );

it('takes one whole bit width from 1 to 32', () => {
  expect(activations(32).input).toMatchObject({ low: -(2 ** 31), high: 2 ** 31 - 1 });
  expect(activations([3, 3], { signed: 0 }).input).toMatchObject({ low: 0, high: 7 });
  for (const bits of [0, 33, 2.5, [3, 4]])
    expect(activations(bits)).toBe('its bit width is not one whole number from 1 to 32');
});

it('clamps weights after their zero point is added', () => {
  const values = [-99, -1, 0, 99];
  expect(weights([values, 0.5, 1, 3])).toMatchObject({ codes: [-5, -2, 0, 2], zeroPoints: [1, 1, 1, 1] });
  expect(weights([values, 0.5, 0, 3], { narrow: 1 }).codes).toEqual([-3, -2, 0, 3]);
  expect(weights([values, 0.5, 0, 3], { signed: 0 }).codes).toEqual([0, 0, 0, 7]);
});

it('makes +1 of a weight of zero in one signed bit', () => {
  const values = [-0.1, 0, 0.1];
  expect(weights([values, 2, 0, 1]).codes).toEqual([-1, 1, 1]);
  expect(weights([values, 2], {}, 'BipolarQuant')).toMatchObject({ codes: [-1, 1, 1], scales: [2, 2, 2] });
});

it('knows the other names of its rounding modes, and no more', () => {
  const rounded = (rounding_mode) => weights([[2.5, 3.5, -1.7], 1, 0, 4], { rounding_mode });
  expect(rounded('HALF_EVEN').codes).toEqual([2, 4, -2]);
  expect(rounded('ROUND_TO_ZERO').codes).toEqual([2, 3, -1]);
  expect(rounded('stochastic')).toBe('its rounding mode, stochastic, is not known');
});

it('has no codes with a fractional zero point', () => {
  expect(weights([1, 1, 0.5, 4])).toBe('its weight codes or their zero points are not 32-bit integers');
});

it.each(['weight', 'weight scale', 'zero point', 'bit width'].map((what, i) => [what, i]))(
  'needs a stored %s',
  (what, slot) => expect(weights([1, 1, 0, 4].with(slot, null))).toMatch(`its ${what} is computed at run time`),
);

it('refuses scales that do not fit the weights', () => {
  expect(() => weights([[1, 2, 3], [1, 2], 0, 4])).toThrow('the weight scale of "Quant" has the shape [2]');
});
