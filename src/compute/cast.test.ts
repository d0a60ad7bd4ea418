import { expect, test } from 'vitest';
import { gaussianArray, seededRandom } from '../base/random';
import { FORMATS, type FormatName } from '../numerics/formats';
import { codeOf, gridOf, scaleFor, TIE_RULES } from '../numerics/grid';
import { cast, hadamard } from './ops/cast';
import { download, withScope } from './scope';
import { onBothBackends } from './testing/backends';

const [OUTER, LENGTH, INNER, BLOCK] = [5, 22, 3, 8];
const place = (o: number, i: number, j: number) => (o * LENGTH + i) * INNER + j;
const MAX_SCALED = (Object.keys(FORMATS) as FormatName[]).filter((name) => FORMATS[name].scale.kind !== 'rms');

onBothBackends('casts', (backend) => {
  test.each(TIE_RULES)('every format, in blocks with a short last one, with ties going %s', (ties) =>
    withScope(backend(), async (scope) => {
      // Multiples of 1/16 are full of ties, and the first slice is all zeros.
      const noise = gaussianArray(OUTER * LENGTH * INNER, seededRandom(1));
      const values = noise.map((x, at) => (at < LENGTH * INNER ? 0 : Math.round(32 * x) / 16));
      for (const name of MAX_SCALED) {
        const grid = gridOf(name, ties);
        const flat = scope.upload(values);
        cast(flat, { length: LENGTH, inner: INNER, block: BLOCK }, grid);
        const expected = values.map((x, at) => {
          const [o, i, j] = [Math.floor(at / INNER / LENGTH), Math.floor(at / INNER) % LENGTH, at % INNER];
          const rows = [...Array(LENGTH).keys()].filter((row) => Math.floor(row / BLOCK) === Math.floor(i / BLOCK));
          const scale = scaleFor(grid, Math.max(...rows.map((row) => Math.abs(values[place(o, row, j)]))));
          return grid.levels[codeOf(grid, Math.fround(x / scale)) + grid.offset] * scale;
        });
        expect(await download(flat), name).toEqual(expected);
      }
    }),
  );

  test('a fixed scale replaces the blocks’ own', () =>
    withScope(backend(), async (scope) => {
      const flat = scope.upload(Float32Array.of(-9, 0.4, 1.1, 9));
      cast(flat, { length: 4, inner: 1, block: 4 }, gridOf('int3'), 0.5);
      expect([...(await download(flat))]).toEqual([-1.5, 0.5, 1, 1.5]);
    }));

  test.each([1, 3])('the Hadamard transform is Sylvester’s matrix, with %i inner elements', (inner) =>
    withScope(backend(), async (scope) => {
      const values = gaussianArray(2 * 32 * inner, seededRandom(2));
      const flat = scope.upload(values);
      hadamard(flat, { length: 32, inner, block: 16 });
      const sign = (i: number, k: number) => (-1) ** (i & k).toString(2).replaceAll('0', '').length;
      (await download(flat)).forEach((value, at) => {
        const i = Math.floor(at / inner) % 16;
        let sum = 0;
        for (let k = 0; k < 16; k++) sum += sign(i, k) * values[at + (k - i) * inner];
        expect(value).toBeCloseTo(sum / 4, 5);
      });
    }),
  );
});
