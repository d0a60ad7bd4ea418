// What MatMulNBits may hold, and what it may not.
import { expect, it } from 'vitest';
import { DataType } from '../onnx/tensors';
import { bytes, operandsOf, rawByte } from './testing/products';
import { MS } from './testing/schemes';

const list = (t, type, values) => t.c(type, values, [values.length]);
/** Two channels of three inputs in blocks of two. `inputs` replaces some of the node's, by their places. */
function read(attributes = {}, inputs = () => ({}), bits = 8) {
  const write = (t) => {
    const usual = [t.x(), list(t, 'uint8', [0x98, 0x0a, 0x67, 0x05]), list(t, 'float32', [1, 2, 3, 4]), '', ''];
    return t.op('MatMulNBits', Object.assign(usual, inputs(t)), { K: 3, N: 2, block_size: 2, ...attributes }, MS);
  };
  return operandsOf(write, { bits });
}

it('has 4 bits around 8 by default, and a scale for each block', () => {
  expect(read()).toMatchObject({ codes: [0, 1, 2, -1, -2, -3], scales: [1, 1, 2, 3, 3, 4], block: 2 });
  expect(read({ K: 1, N: 4 }).codes).toEqual([0, 2, -1, -3]);
});

it('assumes a width only for activations that are float', () => {
  const input = { low: -4, high: 3, zeroPoint: { low: 0, high: 0 } };
  expect(read({}, undefined, 3)).toMatchObject({ input, assumedBits: 3 });
  expect(read({}, undefined, null)).toBe('its activations are float; state their bits to audit it on that assumption');
  const coded = read({}, (t) => ({ 0: bytes(t), 5: list(t, 'float32', [5, 6]) }), 3);
  expect(coded).toMatchObject({ input: { low: 0, high: 255 }, bias: [5, 2] });
  expect(coded.assumedBits).toBeUndefined();
});

it.each([
  [{ bits: 3 }, undefined, 'its weights are packed in 3 bits'],
  [{ weight_prepacked: 1 }, undefined, 'its weights are packed for one GPU kernel'],
  [{}, (t) => ({ 4: list(t, 'int32', [0, 1, 0]) }), 'its blocks are scattered by g_idx'],
  [{}, (t) => ({ 1: t.x('uint8') }), 'its weight is computed at run time'],
  [{}, (t) => ({ 2: t.x() }), 'its weight scale is computed at run time'],
  [{}, (t) => ({ 3: t.x() }), 'its zero point is computed at run time'],
])('is not covered: %j, case %#', (attributes, inputs, reason) => expect(read(attributes, inputs)).toMatch(reason));

it('does not take a damaged input for a float one', () => {
  const damaged = (t) => ({ 0: t.op('DequantizeLinear', [t.x('int8'), rawByte(t, DataType.FLOAT)]) });
  expect(() => read({}, damaged)).toThrow('does not match its shape');
});

it.each(['K', 'N', 'block_size'])('needs %s', (name) => {
  expect(() => read({ [name]: 0 })).toThrow('"MatMulNBits" lacks K, N or block_size');
});

it.each([
  ['weights', 1, 'uint8'],
  ['scales', 2, 'float32'],
  ['zero points', 3, 'uint8'],
  ['zero points', 3, 'float32'],
])('refuses too few %s (input %i, %s)', (what, slot, type) => {
  expect(() => read({}, (t) => ({ [slot]: list(t, type, [1]) }))).toThrow(
    `the ${what} of "MatMulNBits" have a wrong shape`,
  );
});
