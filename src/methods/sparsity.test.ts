import fc from 'fast-check';
import { expect, test } from 'vitest';
import { onBothBackends } from '../compute/testing/backends';
import { build, invert, multiply, subtract, sum, transpose, type Rows } from '../compute/testing/float64';
import { gridOf } from '../numerics/grid';
import { RECURRENCES } from './catalog';
import { parseSparsity, PRUNE_ORDERS, PRUNE_SCORES, type Pruning } from './sparsity';
import { dequantized, randomLayer, setting, solveTestLayer, type Changes, type TestLayer } from './testing/layers';

const TWO_OF_FOUR = { kept: 2, span: 4 };
const pruning = (changes: Partial<Pruning> = {}): Pruning => ({
  pattern: TWO_OF_FOUR,
  score: 'magnitude',
  order: 'prune-first',
  ...changes,
});
const norm = (a: Rows, p: number) => sum(a.flat().map((value) => Math.abs(value) ** p)) ** (1 / p);

/** SparseGPT at 2:4 by optimal brain surgeon steps on the explicit inverse. */
function sparseGpt({ Xq, W }: TestLayer): Rows {
  const K = W.length;
  const H = multiply(transpose(Xq), Xq);
  const eta = (0.01 * sum(H.map((row, i) => row[i]))) / K;
  const tails = W.map((_, i) => invert(build(K - i, K - i, (a, b) => H[i + a][i + b] + (a === b ? eta : 0)))[0]);
  return transpose(
    transpose(W).map((w) => {
      for (let start = 0; start < K; start += 4) {
        const score = (i: number) => w[i] ** 2 / tails[i][0];
        const pruned = [0, 1, 2, 3]
          .map((i) => start + i)
          .sort((a, b) => score(a) - score(b))
          .slice(0, 2);
        for (const i of pruned.sort((a, b) => a - b)) {
          const error = w[i] / tails[i][0];
          tails[i].forEach((value, j) => (w[i + j] -= error * value));
        }
      }
      return w;
    }),
  );
}

test('patterns are read, and nonsense is not', () => {
  expect([parseSparsity('2:4'), parseSparsity('62.5%')]).toEqual([TWO_OF_FOUR, { share: 0.625 }]);
  expect(['4:4', '0:4', '100%', '0%', '0.5', '2:400', ''].map(parseSparsity)).toEqual(Array(7).fill(null));
});

onBothBackends('pruning', (backend) => {
  const weightsOf = async (layer: TestLayer, ...changes: Changes[]) => {
    const settings = changes.map((change) => setting({ method: 'rtn', ...change }));
    const solutions = await solveTestLayer(backend(), layer, settings);
    return solutions.map((solution, s) => {
      const { format } = settings[s];
      return dequantized(solution, layer.W.length, format === 'float' ? undefined : gridOf(format).levels);
    });
  };
  const layer = randomLayer(38, 6, 120, 21);

  test.each(PRUNE_SCORES)('a 2:4 mask by %s survives every solver', async (score) => {
    const variants: Changes[] = [
      { accumulator: 13 },
      { format: 'nf4', groupSize: 16 },
      { format: 'mxfp4_e2m1', groupSize: 32 },
    ];
    for (const order of PRUNE_ORDERS) {
      const changes = RECURRENCES.flatMap((method) =>
        variants.map((v) => ({ ...v, method, pruning: pruning({ score, order }) })),
      );
      for (const weights of await weightsOf(layer, ...changes)) {
        const groups = transpose(weights).flatMap((w) => [...Array(10).keys()].map((g) => w.slice(4 * g, 4 * g + 4)));
        expect(Math.max(...groups.map((group) => group.filter(Boolean).length))).toBe(2);
      }
    }
  });

  test.each(PRUNE_SCORES)('%s prunes the share that is asked for', async (score) => {
    const wide = randomLayer(160, 4, 200, 22);
    const [weights] = await weightsOf(wide, { format: 'float', pruning: pruning({ score, pattern: { share: 0.75 } }) });
    expect(weights.flat().filter(Boolean)).toHaveLength(160);
  });

  test('Wanda keeps a small weight on a strong input', async () => {
    const X = build(4, 4, (d, k) => (d === k ? [10, 1, 1, 1][k] : 0));
    const tiny = { X, Xq: X, W: [[0.5], [1], [-3], [2]] };
    const scores = (['magnitude', 'wanda'] as const).map((score) => ({
      format: 'float' as const,
      pruning: pruning({ score }),
    }));
    expect((await weightsOf(tiny, ...scores)).map((w) => w.flat())).toEqual([
      [0, 0, -3, 2],
      [0.5, 0, -3, 0],
    ]);
  });

  test('SparseGPT gives the weights of its paper’s algorithm', async () => {
    const even = randomLayer(40, 6, 120, 23);
    const [weights] = await weightsOf(even, { format: 'float', pruning: pruning({ score: 'sparsegpt' }) });
    expect(norm(subtract(weights, sparseGpt(even)), 2) / norm(even.W, 2)).toBeLessThan(1e-4);
  });

  const blocks = fc.record({
    format: fc.constantFrom('int3', 'int4', 'hbfp4', 'hbfp6', 'mxint4', 'mxfp4_e2m1'),
    pattern: fc.constantFrom(TWO_OF_FOUR, { kept: 1, span: 4 }, { kept: 4, span: 8 }, { kept: 3, span: 4 }),
    length: fc.constantFrom(8, 16, 32),
    seed: fc.nat(),
  });
  /** The errors, in one block, of quantizing alone, pruning alone, and both in each order. */
  const errorsIn = async (block: TestLayer, format: Changes['format'], pattern: Pruning['pattern']) => {
    const both = PRUNE_ORDERS.map((order) => ({ format, pruning: pruning({ pattern, order }) }));
    const results = await weightsOf(block, { format }, { format: 'float', pruning: pruning({ pattern }) }, ...both);
    return results.map((weights) => subtract(block.W, weights));
  };

  test('pruning first costs at most the sum of the two errors; quantizing first, at most the bound more', () =>
    fc.assert(
      fc.asyncProperty(blocks, async ({ format, pattern, length, seed }) => {
        const [rounding, removal, pruneFirst, quantizeFirst] = await errorsIn(
          randomLayer(length, 1, 4, seed),
          format,
          pattern,
        );
        for (const p of [1, 2])
          expect(norm(pruneFirst, p)).toBeLessThanOrEqual(norm(rounding, p) + norm(removal, p) + 1e-5);
        const step = Math.max(...rounding.flat().map(Math.abs));
        const extra = (2 * step * length * (pattern.span - pattern.kept)) / pattern.span;
        expect(norm(quantizeFirst, 1)).toBeLessThanOrEqual(norm(rounding, 1) + norm(removal, 1) + extra + 1e-5);
      }),
      { numRuns: 80 },
    ));

  test('quantizing first can cost more than the sum', async () => {
    const block = { ...randomLayer(2, 1, 4, 1), W: [[3.875], [4]] };
    const errors = await errorsIn(block, 'int4', { kept: 1, span: 2 });
    const [rounding, removal, pruneFirst, quantizeFirst] = errors.map((error) => norm(error, 1));
    expect(pruneFirst).toBeCloseTo(3.875, 5);
    expect(quantizeFirst).toBeGreaterThan(rounding + removal + 0.1);
  });
});
