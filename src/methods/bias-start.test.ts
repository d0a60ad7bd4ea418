// The rounds of `solveFromBias`, around a solver whose answers are given.
import { expect, test, vi } from 'vitest';
import { solveFromBias } from './bias-start';
import { solve } from './solve';

vi.mock('./solve', () => ({ solve: vi.fn() }));

/** The register holds ±127, and a tile is two inputs of 0 to 10. */
const SETTING = { accumulator: 8, register: 'sign-magnitude', input: { min: 0, max: 10 }, tile: 2, constraint: 'axe' };
/** What one step of a sum is worth: the input's scale, 0.5, times the weights', 4. */
const UNIT = 2;

/** `rounds` lists each round's channels, the last for all that follow. `bias` and `correction` are in codes. */
async function run(rounds, bias, { correction = bias.map(() => 0), ...setting } = {}) {
  const asked = [];
  const values = (codes) => Float32Array.from(codes, (code) => code * UNIT);
  vi.mocked(solve).mockImplementation(async (_, [{ reserve }], keepCodes) => {
    const channels = rounds[asked.length] ?? rounds.at(-1);
    if (asked.push({ room: [...reserve.room], leastScales: [...reserve.leastScales] }) > 9) throw new Error('No end');
    const codes = Int8Array.from(channels[0].flatMap((_, k) => channels.map((channel) => channel[k])));
    const scales = new Float32Array(bias.length).fill(4);
    return [
      { codes: keepCodes ? codes : null, scales, bias: values(correction), sums: { min: -5, max: 5 }, notes: ['own'] },
    ];
  });
  const problem = { C: bias.length, input: { K: rounds[0][0].length } };
  const solution = await solveFromBias(problem, { ...SETTING, ...setting }, { bias: values(bias), inputScale: 0.5 });
  return { ...solution, bias: [...solution.bias].map((value) => value / UNIT), asked };
}
const near = (values) => values.map((value) => expect.closeTo(value, 5));
/** The weight scale at which a bias of so many codes would take half of the register. */
const halving = (code) => (4 * code) / 63.5;

test('a bias that fits the first tile takes one round', async () => {
  // The first tiles span −20 to 30, and −90 to 0.
  expect(
    await run(
      [
        [
          [3, -2, 12],
          [-4, -5, -12],
        ],
      ],
      [96.4, -36],
    ),
  ).toMatchObject({
    asked: [{ room: [1, 1], leastScales: near([halving(96.4), halving(36)]) }],
    ...{ startCodes: [96, -36], bias: [0, 0], sums: { min: -126, max: 126 }, notes: ['own'] },
  });
});

test('the correction is part of the bias only where it is asked for', async () => {
  const corrected = (biasCorrection) => run([[[1, 1]]], [10], { correction: [7], biasCorrection });
  expect(await corrected(true)).toMatchObject({ startCodes: [17], bias: [7], sums: { min: -5, max: 37 } });
  expect(await corrected(false)).toMatchObject({ startCodes: [10], bias: [0] });
});

test('only the channels that go over are solved again, with room for their bias and a quarter more', async () => {
  const rounds = [
    [
      [6, 6],
      [-6, -6],
      [6, 6],
    ],
    [
      [4, 4],
      [-4, -4],
      [6, 6],
    ],
  ];
  const solution = await run(rounds, [20, -40, -40], { correction: [10, 10, 0], biasCorrection: true });
  expect(solution).toMatchObject({ startCodes: [30, -30, -40], bias: [10, 10, 0], notes: ['own'] });
  const room = 1 - (1.25 * 30) / 127;
  expect(solution.asked.slice(1)).toEqual([
    { room: near([room, room, 1]), leastScales: near([30, 40, 40].map(halving)) },
  ]);
});

test('after four rounds the bias is cut to what fits, and the note says so', async () => {
  const solution = await run(
    [
      [
        [6, 4],
        [-6, -4],
      ],
    ],
    [500, -500],
  );
  // A bias counts for at most half of the register, and each further round gives up a quarter of that.
  expect(solution.asked.map(({ room }) => room[0])).toEqual([1, 0.375, 0.25, 0.125]);
  // 27 would fit exactly, but rounding to float32 must not be able to carry it over.
  expect(solution).toMatchObject({ startCodes: [26, -26], bias: [-474, 474], sums: { min: -126, max: 126 } });
  expect(solution.notes).toEqual(['own', expect.stringContaining('Part of the bias was cut off')]);
});

test('a bias is cut to 0 and no further where the products fill the register', async () => {
  expect(
    await run(
      [
        [
          [13, -13],
          [13, -13],
        ],
      ],
      [9, -9],
    ),
  ).toMatchObject({ startCodes: [0, 0], bias: [-9, 9] });
});

test('without a budget any bias fits', async () => {
  expect(
    await run(
      [
        [
          [6, 6],
          [6, 6],
        ],
      ],
      [5000, -5000],
      { constraint: 'naive' },
    ),
  ).toMatchObject({
    startCodes: [5000, -5000],
    asked: [{ leastScales: [0, 0] }],
  });
});
