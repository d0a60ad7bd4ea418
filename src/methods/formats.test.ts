import { expect, test } from 'vitest';
import { gaussian, seededRandom } from '../base/random';
import { onBothBackends } from '../compute/testing/backends';
import { build, dot, multiply, subtract, transpose, type Rows } from '../compute/testing/float64';
import { FORMATS, type FormatName } from '../numerics/formats';
import { codeOf, gridOf, scaleFor, type Grid } from '../numerics/grid';
import { RECURRENCES } from './catalog';
import { layerScale } from './scales';
import { dequantized, outputError, randomLayer, setting, solveTestLayer, type TestLayer } from './testing/layers';

/** Error Diffusion on blocks as a recurrence on the samples' own output errors, in float64. */
function blockDiffusion({ X, Xq, W }: TestLayer, grid: Grid, S: number): Rows {
  const inputs = transpose(Xq);
  const propagatedError = transpose(multiply(subtract(X, Xq), W));
  const blocks = Math.ceil(W.length / S);
  const castBlock = (v: number[]) => {
    const scale = scaleFor(grid, Math.max(...v.map(Math.abs)));
    return v.map((value) => grid.levels[codeOf(grid, value / scale) + grid.offset] * scale);
  };
  const channels = transpose(W).map((channel, c) => {
    let u = X.map(() => 0);
    return [...Array(blocks).keys()].flatMap((b) => {
      const [w, x] = [channel.slice(b * S, (b + 1) * S), inputs.slice(b * S, (b + 1) * S)];
      u = u.map((value, d) => value + propagatedError[c][d] / blocks);
      const v = [...w];
      const errorWithout = (l: number) => {
        const cast = castBlock(v);
        return u.map((value, d) => w.reduce((sum, wk, k) => (k === l ? sum : sum + (wk - cast[k]) * x[k][d]), value));
      };
      for (let l = 0; l < w.length; l++) v[l] = w[l] + dot(x[l], errorWithout(l)) / (w.length * dot(x[l], x[l]));
      u = errorWithout(-1);
      return castBlock(v);
    });
  });
  return transpose(channels);
}

const agreement = (a: Rows, b: Rows) => {
  const other = b.flat();
  return a.flat().filter((value, at) => Math.abs(value - other[at]) <= 1e-5 * Math.abs(value)).length / other.length;
};

onBothBackends('weight formats', (backend) => {
  const K = 70;
  const layer = randomLayer(K, 10, 200, 11);

  test.each([
    ['mxfp4_e2m1', 32],
    ['mxint4', 8],
    ['hbfp4', 16],
    ['b4int3', 4],
    ['nf4', 20],
  ] as const)('block ED on %s in blocks of %i matches the per-sample version', async (format, groupSize) => {
    const [solution] = await solveTestLayer(backend(), layer, [setting({ method: 'ed', format, groupSize })]);
    const grid = gridOf(format);
    expect(agreement(dequantized(solution, K, grid.levels), blockDiffusion(layer, grid, groupSize))).toBeGreaterThan(
      0.99,
    );
  });

  test('block ED at block size 1 is plain ED', async () => {
    // Weights, and their updates, so small that every block takes the format's lowest scale.
    const small = { ...layer, W: layer.W.map((row) => row.map((w) => Math.fround(w / 300))) };
    const [blocks, plain] = await solveTestLayer(backend(), small, [
      setting({ method: 'ed', format: 'b4int3', groupSize: 1 }),
      setting({ method: 'ed', format: 'int3', sharedScale: 2 ** -7, order: 'natural' }),
    ]);
    expect(new Set(blocks.scales)).toEqual(new Set([2 ** -7]));
    expect(new Set(plain.codes).size).toBeGreaterThan(2);
    expect(blocks.codes).toEqual(plain.codes);
  });

  test.each(['mxfp4_e2m1', 'nf4', 'fp8_e4m3', 'midrise3', 'hbfp4', 'quest3'] as FormatName[])(
    '%s: each solver reports its true error, and the second-order ones beat rounding',
    async (format) => {
      const exact = { ...layer, X: layer.Xq };
      const groupSize = FORMATS[format].block;
      const solutions = await solveTestLayer(
        backend(),
        exact,
        RECURRENCES.map((method) => setting({ method, format, groupSize })),
      );
      const errors = solutions.map(
        (solution) => outputError(exact, dequantized(solution, K, gridOf(format).levels)).plain,
      );
      solutions.forEach(({ error, energy }, m) => expect(error / energy / errors[m]).toBeCloseTo(1, 2));
      for (const method of ['optq', 'fit'] as const)
        expect(errors[RECURRENCES.indexOf(method)]).toBeLessThan(errors[0]);
    },
  );

  test('searched clipping and smaller groups each lower the error of rounding', async () => {
    const changes = [{}, { searchClipping: true }, { groupSize: 8 }];
    const [plain, ...better] = await solveTestLayer(
      backend(),
      layer,
      changes.map((c) => setting({ method: 'rtn', bits: 3, ...c })),
    );
    for (const { error } of better) expect(error).toBeLessThan(0.8 * plain.error);
  });

  test('without rounding, ED takes propagated error out of a float layer', async () => {
    const shrunk = { ...layer, Xq: layer.X.map((row) => row.map((value) => 0.8 * value)) };
    const settings = (['rtn', 'ed'] as const).map((method) => setting({ method, format: 'float', input: null }));
    const [untouched, corrected] = await solveTestLayer(backend(), shrunk, settings);
    expect(dequantized(untouched, K)).toEqual(layer.W);
    expect(untouched.error / untouched.energy).toBeCloseTo(0.04, 4);
    expect(outputError(shrunk, dequantized(corrected, K)).plain).toBeLessThan(0.02);
  });

  test('GPFQ’s relative error falls about as 1/K on Gaussian data', async () => {
    const random = seededRandom(5);
    const errorAt = async (inputs: number) => {
      const X = build(8, inputs, () => Math.fround(gaussian(random)));
      const W = build(inputs, 64, () => Math.fround(2 * random() - 1));
      const ternary = setting({ method: 'gpfq', format: 'ternary', sharedScale: 1, order: 'natural' });
      const [{ error, energy }] = await solveTestLayer(backend(), { X, Xq: X, W }, [ternary]);
      return error / energy;
    };
    const slope = Math.log((await errorAt(512)) / (await errorAt(64))) / Math.log(8);
    expect(slope).toBeGreaterThan(-1.25);
    expect(slope).toBeLessThan(-0.75);
  });
});

test('GPFQ’s step is 2c times the mean of the channels’ largest weights, over 2^M − 1', () => {
  const weights = Float32Array.of(1, -3, -2, 0.5);
  expect(layerScale(weights, 2, gridOf('midrise3'), false, 1.5)).toBeCloseTo((2 * 1.5 * 2.5) / 7, 6);
  expect(layerScale(weights, 2, gridOf('int3'), false, null)).toBe(1);
});
