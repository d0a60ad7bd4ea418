import { afterAll, describe, expect, test } from 'vitest';
import { DeviceError } from '../../base/errors';
import { gaussianArray, seededRandom } from '../../base/random';
import { gridOf } from '../../numerics/grid';
import type { Backend, Launch } from '../backend';
import { openCpuBackend } from '../cpu/backend';
import { transposed } from '../matrix';
import { cast, hadamard } from '../ops/cast';
import { cholesky } from '../ops/cholesky';
import { codeStatistics } from '../ops/code-statistics';
import { coordinateDescent } from '../ops/coordinate-descent';
import { descend } from '../ops/descend';
import { diffuse } from '../ops/diffuse';
import { arranged, columnDots, rescale } from '../ops/elementwise';
import { gemm, gram } from '../ops/gemm';
import { recurrence } from '../ops/recurrence';
import { download, Scope, withScope } from '../scope';
import { openWatchedGpu } from '../testing/watchdog';
import { DISPATCH_LIMITS, dispatchesOf } from './dispatch';

describe('at the largest shapes', () => {
  /** The most inputs of a layer, with the most columns that are solved with them; and the most words of a buffer. */
  const [K, N, WORDS] = [16_384, 512, 2 ** 30];
  const ones = (length: number) => new Float32Array(length).fill(1);
  const input = { min: 0, max: 255 };
  const grid = gridOf('mxfp4_e2m1');

  const polish = (rows: number, cols: number, tile: number) => (scope: Scope) => {
    const [codes, b, gradient] = [0, 1, 2].map(() => scope.zeros(rows, cols));
    const [H, u, bounds] = [scope.zeros(rows, rows), scope.zeros(1, rows), scope.zeros(3, cols)];
    const search = { H, u, b, gradient, bounds, input, tile, groupSize: rows, damping: 1, rounds: 1, trades: 16 };
    coordinateDescent(codes, scope.zeros(1, cols), search);
  };
  const pass = (rows: number, cols: number, feedback: boolean) => (scope: Scope) => {
    const [first, keep] = [new Int32Array(rows), scope.zeros(rows, cols)];
    recurrence(scope, feedback ? scope.zeros(rows, rows) : null, scope.zeros(rows, cols), scope.zeros(rows, cols), {
      ...{ limits: ones(cols), scales: ones(cols), shrink: ones(cols), groups: first, tiles: first, budget: null },
      ...{ rounding: grid, keep, importance: ones(rows), choice: { span: 128, kept: () => 64 } },
    });
  };
  const diffusion = (block: number) => (scope: Scope) => {
    const [W, keep, H] = [scope.zeros(K, N), scope.zeros(K, N), scope.zeros(K, K)];
    diffuse(scope, scope.zeros(K, N), { H, W, keep, grid, block });
  };
  const casting = (length: number, block: number, scale: number | null) => (scope: Scope) =>
    cast(scope.zeros(1, length), { length, inner: 1, block }, grid, scale);

  const WORK: Record<string, (scope: Scope) => unknown> = {
    ...Object.fromEntries([1, 2, 100, 129, 5000, K].map((tile) => [`polish in tiles of ${tile}`, polish(K, N, tile)])),
    'polish of many channels': polish(128, 2 ** 16, 128),
    'the recurrence without feedback': pass(K, N, false),
    'the recurrence with masks': pass(K, N, true),
    'masks of many channels': pass(128, 2 ** 16, true),
    'the recurrence on one row': pass(1, 2 ** 22 + 64, false),
    'diffusion in short blocks': diffusion(32),
    'diffusion in one block': diffusion(K),
    'A2Q+': (scope) => {
      const [H, W, cross] = [scope.zeros(K, K), scope.zeros(K, N), scope.zeros(K, N)];
      const columns = { scales: ones(N), tops: ones(N), radii: ones(N) };
      descend(scope, { H, W, cross, start: new Float32Array(K * N), ...columns, tile: K, centre: true, steps: 1 });
    },
    'dots of long columns': (scope) =>
      columnDots(scope.zeros(2 ** 24, 64), scope.zeros(2 ** 24, 64), scope.zeros(1, 64)),
    'statistics of long columns': (scope) => codeStatistics(scope.zeros(K, N), { settings: 1, tile: 1, input }),
    'statistics of many settings': (scope) =>
      codeStatistics(scope.zeros(4, 70_000), { settings: 70_000, tile: 4, input }),
    'the cast of an image as one block': casting(2 ** 26, 2 ** 26, null),
    'the cast of an image with a fixed scale': casting(2 ** 26, 2 ** 26, 1),
    'the cast of single values': casting(WORDS, 1, 1),
    rotation: (scope) => hadamard(scope.zeros(1, WORDS), { length: K, inner: 1, block: 1024 }),
    'a Gram matrix': (scope) => gram(scope.zeros(4096, K), scope.zeros(K, K)),
    'a deep product': (scope) => gemm(scope.zeros(1, 2 ** 24), scope.zeros(2 ** 24, 4), scope.zeros(1, 4)),
    'a tall product': (scope) => gemm(scope.zeros(2 ** 24, 4), scope.zeros(4, 4), scope.zeros(2 ** 24, 4)),
    Cholesky: (scope) => cholesky(scope.zeros(K, K), scope.zeros(K, K), 0),
    copies: (scope) => [K, 4].map((cols) => arranged(scope, scope.zeros(2 ** 28 / cols, cols))),
    dequantizing: (scope) =>
      rescale(scope.zeros(1, 2 ** 23), scope.zeros(1, 4), Int32Array.of(0), scope.zeros(1, 2 ** 23)),
  };

  test.each(Object.keys(WORK))('every dispatch of %s is short', async (name) => {
    const launches: Launch[] = [];
    const recorder = {
      ...{ kind: 'webgpu', maxWords: WORDS, maxSteps: DISPATCH_LIMITS.steps },
      allocate: (words) => ({ words }),
      release: () => undefined,
      launch: (launch) => void launches.push(launch),
      read: async (_storage, _offset, words) => new ArrayBuffer(4 * words),
    } as Backend;
    await WORK[name](new Scope(recorder));
    const most = { steps: 0, total: 0, side: 0, products: 0 };
    for (const launch of launches) {
      most.steps = Math.max(most.steps, launch.steps);
      for (const { workgroups } of dispatchesOf(launch.kernel, launch, DISPATCH_LIMITS)) {
        const groups = workgroups[0] * workgroups[1];
        most.total = Math.max(most.total, 64 * groups * launch.steps);
        most.side = Math.max(most.side, ...workgroups);
        if (launch.kernel === 'gemm') most.products = Math.max(most.products, 64 * 64 * groups * Number(launch.ints.k));
      }
    }
    expect(most.side).toBeGreaterThan(0);
    expect(most.side).toBeLessThanOrEqual(65_535);
    expect(most.steps).toBeLessThanOrEqual(2 ** 18);
    expect(most.total).toBeLessThanOrEqual(2 ** 28);
    expect(most.products).toBeLessThanOrEqual(2 ** 31);
  });
});

describe('under tight limits', async () => {
  const cpu = await openCpuBackend(undefined, 1);
  const gpu = await openWatchedGpu({ steps: 2048, totalSteps: 2 ** 14, workgroups: 2 });
  afterAll(() => gpu.dispose());
  /** Small integers, whose sums are exact in any order. */
  const integers = (length: number, seed = 1) =>
    gaussianArray(length, seededRandom(seed)).map((x) => Math.round(4 * x) + 0);
  const casting = (block: number, scale: number | null) => (scope: Scope) => {
    const flat = scope.upload(integers(2 * 450 * 7).map((x, at) => x * (1 + (at % 11) + at / 1000)));
    cast(flat, { length: 450, inner: 7, block }, gridOf('int4'), scale);
    return flat;
  };
  const product = (scope: Scope) => {
    const c = scope.zeros(132, 136);
    gemm(transposed(scope.upload(integers(300 * 132), 300)), scope.upload(integers(300 * 136, 2), 300), c);
    return c;
  };

  test.each(
    Object.entries({
      'short blocks': casting(4, null),
      'long blocks': casting(200, null),
      'long blocks with a fixed scale': casting(200, 2.5),
      'a product': product,
      rotation: (scope: Scope) => {
        const flat = scope.upload(integers(16 * 300));
        hadamard(flat, { length: 32, inner: 3, block: 16 });
        return flat;
      },
      dots: (scope: Scope) => {
        const [a, b] = [1, 2].map((seed) => scope.upload(integers(2100 * 70, seed), 2100));
        const sums = scope.zeros(1, 70);
        columnDots(a, b, sums);
        return sums;
      },
    }),
  )('the pieces of %s make up the whole', async (_, work) => {
    const before = gpu.counters.dispatches;
    const [actual, expected] = await Promise.all(
      [gpu, cpu].map((on) => withScope(on, (scope) => download(work(scope)))),
    );
    expect(actual.findIndex((value, at) => value !== expected[at])).toBe(-1);
    expect(gpu.counters.dispatches - before).toBeGreaterThan(2);
  });

  test('work that cannot be cut is left to the CPU', () =>
    withScope(gpu, (scope) => {
      expect(() => hadamard(scope.zeros(1, 1024), { length: 1024, inner: 1, block: 1024 })).toThrow(DeviceError);
    }));
});
