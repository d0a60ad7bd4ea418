// An audit in words, from results that are written out here.
import { expect, it } from 'vitest';
import { NEEDS_ACTIVATION_BITS } from './sums';
import { VERDICTS } from './types';
import {
  caveats,
  coverageText,
  lacksActivationBits,
  percentOf,
  registerWidths,
  toneOf,
  verdict,
  verdictOn,
} from './verdict';

const [FITS, OVERFLOWS] = [{ overflowing: 0 }, { overflowing: 1 }];
const FLOAT = { name: 'head', reason: 'it is float' };
const INTEGER = { name: 'scores', reason: 'it is fused', integer: true };

function result(layers, notCovered = [], more = {}) {
  const verdict = verdictOn({ layers, notCovered });
  const target = {
    accumulator: 16,
    tile: null,
    register: 'twos-complement',
    zeroPoints: 'both',
    accumulatorStart: 'bias',
  };
  return {
    ...target,
    layers,
    notCovered,
    verdict,
    safe: verdict === 'safe',
    requiredBits: 17,
    coverage: null,
    ...more,
  };
}

it('one layer among others decides the verdict', () => {
  const results = [
    result([FITS, FITS], [FLOAT]),
    result([FITS, OVERFLOWS], [INTEGER]),
    result([FITS], [FLOAT, INTEGER]),
  ];
  expect(results.map((each) => each.verdict)).toEqual(['safe', 'unsafe', 'unproven']);
  expect(results.map((each) => each.verdict)).toEqual(VERDICTS);
});

it.each([
  [
    [[], [FLOAT], { coverage: { weights: { covered: 0, total: 1 } } }],
    'plain',
    'No layer multiplies integers by integers, so there is no accumulator to check.',
  ],
  [[[FITS]], 'good', 'Safe: no input overflows a twos-complement accumulator of 16 bits.'],
  [
    [[FITS], [], { accumulator: null, tile: 8 }],
    'plain',
    'The integer layers need a twos-complement accumulator of 17 bits in tiles of 8.',
  ],
  [
    [[], [FLOAT, INTEGER, INTEGER], { tile: 8 }],
    'bad',
    'Unproven: 2 integer layers could not be checked in tiles of 8, such as "scores": it is fused.',
  ],
])('finding %# has its tone and its sentence', (parts, tone, sentence) => {
  expect([toneOf(result(...parts)), verdict(result(...parts))]).toEqual([tone, sentence]);
});

it('the coverage names each share', () => {
  const coverage = { weights: { covered: 1, total: 4 }, multiplyAccumulates: { covered: 1, total: 2 } };
  expect(coverageText(result([FITS], [], { coverage }))).toBe(
    'It covers 1 of 1 product: 50% of the multiply-accumulates and 25% of the weights.',
  );
});

it('a share has a decimal only above 99%', () => {
  const shares = [
    [0, 0],
    [10, 1000],
    [986, 1000],
    [990, 1000],
    [991, 1000],
  ];
  expect(shares.map(([covered, total]) => percentOf({ covered, total }))).toEqual(['0%', '1%', '99%', '99%', '99.1%']);
});

it('activation bits are asked for if any product lacks them', () => {
  const lists = [[FLOAT], [FLOAT, { reason: NEEDS_ACTIVATION_BITS }]];
  expect(lists.map((notCovered) => lacksActivationBits(result([], notCovered)))).toEqual([false, true]);
});

it('each register is as wide as its widest layer, and an old report has the bound for the sum', () => {
  const old = { accumulatorBits: 12, outerBits: 15 };
  const layers = [{ accumulatorBits: 14, outerBits: 20, sumBits: 16, totalBits: 18 }, old];
  expect(registerWidths(result(layers))).toEqual([
    ['A tile', 14],
    ['The sum over tiles', 16],
    ['With bias and zero-point term', 18],
  ]);
  expect(registerWidths(result([old]))).toEqual([
    ['A tile', 12],
    ['The sum over tiles', 15],
  ]);
});

it('the caveats state the conventions, the assumption, the blocks and the witness', () => {
  const layers = [{}, { block: 128, assumedBits: 6 }, { block: 32, assumedBits: 6 }, { block: 128 }, { block: 64 }];
  const witness = { layer: 'up', channel: 3, firstInput: 64, inputs: [1, 1], sum: 40000 };
  expect(caveats(result(layers, [], { witness }))).toEqual([
    'An accumulator starts from the bias, and adds products of codes less their zero points.',
    'Assumption: the activations of 2 of 5 layers are float in the file, and are taken as signed 6-bit integers.',
    'MatMulNBits starts a new sum at each block of 32 or 64 or 128 inputs.',
    'Witness: in "up", channel 3, inputs 64 to 65 can sum to 40,000. The JSON lists their codes.',
  ]);
  expect(caveats(result([FITS], [], { zeroPoints: 'none' }))).toEqual([
    'An accumulator starts from the bias, and adds products of the stored codes.',
  ]);
  expect(caveats(result([]))).toEqual([]);
});
