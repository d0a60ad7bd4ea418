import { expect, test } from 'vitest';
import { projectionThresholds } from './bounds/box';
import { budgetOf, initialSlack, tileSize } from './budget';

const input = { min: 0, max: 15 };
const SETTING = { accumulator: 8, input, register: 'twos-complement', constraint: 'axe' };
const INT32_MAX = 2147483647;

test('a budget needs an accumulator, integer activations and a constraint', () => {
  expect(budgetOf(SETTING)).toMatchObject({ bits: 8, bound: { input }, register: { min: -128, max: 127 } });
  for (const lack of [{ accumulator: null }, { input: null }, { constraint: 'naive' }])
    expect(budgetOf({ ...SETTING, ...lack })).toBeNull();
});

test('a tile is at most the whole layer', () => {
  expect([null, 4, 99].map((tile) => tileSize({ tile }, 10))).toEqual([10, 4, 10]);
});

test('each tile may rise and fall by its channel’s share of the register, in whole steps', () => {
  const budget = budgetOf({ ...SETTING, reserve: { room: Float32Array.of(1, 0.5, 0.25) } });
  expect([...initialSlack(budget, 2, 3)]).toEqual([127, 63, 31, 128, 64, 32, 127, 63, 31, 128, 64, 32]);
  expect([...initialSlack(budgetOf(SETTING), 1, 1)]).toEqual([127, 128]);
});

test('the slack fits 32 bits with the widest register, or none', () => {
  for (const budget of [budgetOf({ ...SETTING, accumulator: 32 }), null])
    expect([...initialSlack(budget, 1, 1)]).toEqual([INT32_MAX, INT32_MAX]);
});

/** [K, C] from the channels. */
const byRows = (channels) => Float32Array.from(channels[0].flatMap((_, k) => channels.map((channel) => channel[k])));

test.each([[undefined], [Float32Array.of(0.5, 1, 0.25)]])(
  'the thresholds shrink each tile onto its ball (room %j)',
  (room) => {
    const channels = [
      [9, -7, 1, 30, -2],
      [0.5, 0.25, -40, 12, 0],
      [-16, 16, 3, 50, 90],
    ];
    const scaleAt = (row, c) => 1 + row + c;
    const thresholds = projectionThresholds(byRows(channels), 3, scaleAt, 2, 4, room);
    expect(thresholds).toHaveLength(9);
    thresholds.forEach((lambda, at) => {
      const [start, c] = [2 * Math.floor(at / 3), at % 3];
      const sizes = channels[c].slice(start, start + 2).map((value) => Math.abs(value) / scaleAt(start, c));
      const normAt = (threshold) => sizes.reduce((sum, size) => sum + Math.max(0, size - threshold), 0);
      expect(normAt(lambda)).toBeCloseTo(Math.min(normAt(0), 4 * (room?.[c] ?? 1)), 9);
    });
  },
);

test('the scales of whole tiles are asked for, and no others', () => {
  const asked = [];
  projectionThresholds(new Float32Array(8), 2, (row, c) => asked.push([row, c]), 2, 1);
  expect(asked).toEqual([
    [0, 0],
    [0, 1],
    [2, 0],
    [2, 1],
  ]);
});

test('EP-init shrinks the tiles that are too large, and rounds towards zero', () => {
  // The radius is 127 / 16, a little under 8. The tiles' thresholds are 2.03 and 0, then 0 and 12.06.
  const codes = byRows([
    [7, -5, 3, 4],
    [1, -2, 20, 1],
  ]);
  const projected = (reserve?) => budgetOf(SETTING).bound.project({ values: codes, C: 2, tile: 2 }, 8, reserve?.room);
  expect(projected()).toEqual(
    byRows([
      [4, -2, 3, 4],
      [1, -2, 7, 0],
    ]),
  );
  expect(projected({ room: Float32Array.of(1, 0.5) })).toEqual(
    byRows([
      [4, -2, 3, 4],
      [1, -2, 3, 0],
    ]),
  );
});
