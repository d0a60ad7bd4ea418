// Casts on a GPU that rounds as badly as WGSL allows. The solvers' turn is in methods/hostile.test.ts.
import { afterAll, expect, test } from 'vitest';
import { gaussianArray, seededRandom } from '../../base/random';
import { FORMATS, type FormatName } from '../../numerics/formats';
import { gridOf, TIE_RULES } from '../../numerics/grid';
import { openCpuBackend } from '../cpu/backend';
import { cast } from '../ops/cast';
import { download, withScope } from '../scope';
import { openTestGpu } from '../testing/backends';
import { hostile } from '../testing/hostile';

const [cpu, gpu] = [await openCpuBackend(undefined, 1), await openTestGpu(hostile)];
afterAll(() => gpu.dispose());

/** The places at which the two backends differ. A GPU may lose the sign of a zero. */
async function differences(values: Float32Array, block: number, grid, scale: number | null = null) {
  const [actual, expected] = await Promise.all(
    [gpu, cpu].map((backend) =>
      withScope(backend, (scope) => {
        const flat = scope.upload(values);
        cast(flat, { length: values.length, inner: 1, block }, grid, scale);
        return download(flat);
      }),
    ),
  );
  return [...values.keys()].filter((at) => actual[at] !== expected[at]);
}

test.each(TIE_RULES)(
  'every format has the CPU’s codes at and beside each threshold, with ties going %s',
  async (ties) => {
    for (const name of Object.keys(FORMATS) as FormatName[]) {
      const grid = gridOf(name, ties);
      for (const scale of [1, 0.3, 7.77, 2 ** -100, 1.9e33]) {
        const edges = [...grid.thresholds].flatMap((edge) =>
          [-2, -1, 0, 1, 2].map((ulps) => edge * (1 + ulps * 2 ** -24)),
        );
        const values = Float32Array.from([...edges, grid.top, 0], (edge) => edge * scale);
        expect(await differences(values, 1, grid, scale), `${name} by ${scale}`).toEqual([]);
        if (grid.format.scale.kind === 'rms') continue;
        expect(await differences(values, values.length, grid), `${name} up to ${scale}`).toEqual([]);
      }
    }
  },
);

test('scales have the CPU’s bits over the whole range of floats', async () => {
  const values = gaussianArray(2 ** 14, seededRandom(1)).map((x, at) => x * 2 ** (((at >> 2) % 270) - 145));
  for (const name of ['int4', 'int8', 'nf4', 'mxint3', 'hbfp4', 'fp8_e4m3'] as const) {
    expect(await differences(values, 4, gridOf(name)), name).toEqual([]);
  }
});

test('a quotient that overflows goes to the last level', async () => {
  expect(await differences(Float32Array.of(3e38, -3e38, 1e10, -1e10), 1, gridOf('int4'), 2 ** -100)).toEqual([]);
});
