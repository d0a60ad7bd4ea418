// The audit's arithmetic, on cases small enough to add up by hand.
import { describe, expect, it } from 'vitest';
import { auditSums } from './sums';

const TARGET = {
  accumulator: null,
  tile: null,
  register: 'sign-magnitude',
  zeroPoints: 'weights',
  accumulatorStart: 'zero',
};

/** `channels` are lists of weight codes, less their zero points. */
function sums(channels, [low, high], { zero = [0, 0], scales, zeros, bias, ...target } = {}) {
  const codes = Int32Array.from(channels.flat());
  const weights = {
    K: channels[0].length,
    codes,
    scales: Float32Array.from(scales ?? codes.map(() => 1)),
    zeroPoints: zeros ? Int32Array.from(zeros) : null,
  };
  const input = { low, high, zeroPoint: { low: zero[0], high: zero[1] } };
  const operands = { weights, input, bias: bias ?? channels.map(() => 0) };
  const [layer, witness] = auditSums('layer', operands, { ...TARGET, ...target });
  return { ...layer, witness };
}

it.each([
  [0, 1, 1],
  [-1, 2, 1],
  [1, 2, 2],
  [127, 8, 8],
  [128, 9, 9],
  [-127, 8, 8],
  [-128, 9, 8],
  [-129, 9, 9],
])('a sum of %i needs %i bits in sign-magnitude and %i in two’s complement', (sum, ...widths) => {
  ['sign-magnitude', 'twos-complement'].forEach((register, i) => {
    const at = (accumulator) => sums([[sum]], [0, 1], { register, accumulator });
    expect(at(widths[i])).toMatchObject({ accumulatorBits: widths[i], overflowing: 0 });
    if (widths[i] > 1) expect(at(widths[i] - 1).overflowing).toBe(1);
  });
});

it('gives up on sums that a double cannot hold', () => {
  expect(sums([[2 ** 21]], [0, 2 ** 32 - 1]).accumulatorBits).toBe(54);
  expect(() => sums([[2 ** 21]], [0, 2 ** 32])).toThrow('its sums need more than 53 bits');
});

describe('the factors', () => {
  const ends = (input, more) => {
    const { min, max } = sums([[3, -2]], input, more);
    return [min, max];
  };

  it.each([
    ['weights', [-3 - 14, 21 + 2]],
    ['both', [-9 - 10, 15 + 6]],
    ['none', [-4 - 7, 28 + 1]],
  ])('with the zero points of %s subtracted', (zeroPoints, expected) => {
    expect(ends([-1, 7], { zero: [2, 2], zeros: [1, 1], zeroPoints })).toEqual(expected);
  });

  it('include a term that is not yet added', () => {
    expect(ends([2, 5], { zeroPoints: 'none' })).toEqual([-10, 15]);
    expect(ends([-5, -2], {})).toEqual([-15, 10]);
  });

  it('have one zero point in a sum, at either end of its range', () => {
    expect(ends([0, 10], { zero: [0, 10], zeroPoints: 'both' })).toEqual([-30, 30]);
  });
});

describe('the registers', () => {
  const widths = (...given) => {
    const { accumulatorBits, sumBits, totalBits } = sums(...given);
    return [accumulatorBits, sumBits, totalBits];
  };

  it('hold a tile, the sum of the tiles, and that with the bias', () => {
    // 8, 17 and 117.
    expect(widths([[4, 4, 4, 4, 1]], [0, 1], { tile: 2, bias: [100] })).toEqual([5, 6, 8]);
    expect(
      sums(
        [
          [4, 4, 4, 4, 1],
          [1, 1, 7, 1, 1],
        ],
        [0, 1],
        { tile: 2, accumulator: 4 },
      ),
    ).toMatchObject({
      ...{ inputs: 5, outputs: 2, accumulators: 6, overflowing: 3, outerBits: 7 },
    });
  });

  it('hold the zero-point term only in the last', () => {
    expect(widths([[1]], [0, 3], { zero: [100, 100] })).toEqual([3, 3, 8]);
    expect(widths([[1]], [0, 200], { zero: [100, 100] })).toEqual([9, 9, 9]);
  });

  it('start again where the scale changes, and without the bias', () => {
    // The first three reach 15 with the bias, and the last four 28.
    const more = { tile: 1, scales: [1, 1, 1, 2, 2, 2, 2], bias: [12] };
    expect(widths([[1, 1, 1, 7, 7, 7, 7]], [0, 1], more)).toEqual([4, 6, 6]);
    expect(widths([[7, 7, 7, 7]], [0, 1], { tile: 1, scales: [1, 1, 2, 2] })).toEqual([4, 5, 5]);
    expect(() => sums([[1, 1]], [0, 1], { scales: [1, 2] })).toThrow('its weight scale changes inside a tile');
  });

  it('start each channel’s first tile from its own bias', () => {
    const more = { tile: 1, scales: [1, 1, 2, 2], bias: [-3, 30], accumulatorStart: 'bias' };
    expect(
      sums(
        [
          [1, 1],
          [1, 9],
        ],
        [0, 1],
        more,
      ),
    ).toMatchObject({ min: -3, max: 31, accumulatorBits: 6, sumBits: 7 });
    // The second tile reaches 40, while the sum stays within ±20.
    expect(widths([[0, 40]], [0, 1], { tile: 1, bias: [-20], accumulatorStart: 'bias' })).toEqual([7, 7, 7]);
  });

  it('leave out a bias with no code, unless they start from it', () => {
    expect(widths([[1]], [0, 1], { bias: 'no code' })).toEqual([2, 2, 2]);
    expect(() => sums([[1]], [0, 1], { bias: 'no code', accumulatorStart: 'bias' })).toThrow('no code');
  });
});

describe('the witness', () => {
  it('is the first of the tiles that go furthest', () => {
    const channels = [
      [1, 1, 1, 1],
      [1, 1, 2, -5],
      [2, -5, 1, 1],
    ];
    expect(sums(channels, [-1, 3], { tile: 2 }).witness).toEqual({
      ...{ layer: 'layer', channel: 1, firstInput: 2, start: 0 },
      ...{ weights: [2, -5], inputs: [-1, 3], sum: -17 },
    });
  });

  it('starts from the bias, and gives a weight of 0 the lowest code', () => {
    const { witness } = sums([[2, 0, -5]], [0, 3], { bias: [20], accumulatorStart: 'bias' });
    expect(witness).toMatchObject({ start: 20, inputs: [3, 0, 0], sum: 26 });
  });

  it('goes up where both ends are as far from 0', () => {
    const sum = (register) => sums([[1]], [-8, 8], { register }).witness.sum;
    expect([sum('sign-magnitude'), sum('twos-complement')]).toEqual([8, 8]);
    expect(sums([[0]], [0, 1]).witness).toMatchObject({ weights: [0], sum: 0 });
  });
});
