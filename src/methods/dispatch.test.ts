// The solvers on a GPU whose dispatches are so short that every kernel runs in pieces.
import { afterAll, expect, test } from 'vitest';
import { openCpuBackend } from '../compute/cpu/backend';
import { openWatchedGpu } from '../compute/testing/watchdog';
import { randomLayer, setting, solveTestLayer, type Changes } from './testing/layers';

const cpu = await openCpuBackend(undefined, 1);
const gpu = await openWatchedGpu({ steps: 4096, totalSteps: 2 ** 14, workgroups: 2 });
afterAll(() => gpu.dispose());
const layer = randomLayer(150, 70, 300, 1);
const pruning = { pattern: { kept: 2, span: 4 }, score: 'sparsegpt', order: 'prune-first' } as const;

test.each<Changes>([
  { method: 'rtn', accumulator: 14, tile: 100 },
  { method: 'optq', pruning },
  { method: 'fit', accumulator: 16, biasCorrection: true },
  { method: 'fit', accumulator: 14, tile: 40, groupSize: 80, pruning },
  { method: 'fit', accumulator: 11, tile: 4, biasCorrection: true },
  { method: 'ed', format: 'nf4', groupSize: 64 },
  { method: 'a2q+', accumulator: 10, tile: 2 },
])('%j agrees with the CPU', async (changes) => {
  // Settings side by side, so that their statistics are cut too.
  const settings = (changes.method === 'rtn' ? [4, 5, 6] : [4]).map((bits) => setting({ bits, ...changes }));
  const [actual, expected] = await Promise.all([gpu, cpu].map((backend) => solveTestLayer(backend, layer, settings)));
  // A descent of many steps magnifies rounding.
  const [codesApart, errorApart] = changes.method === 'a2q+' ? [0.2, 0.02] : [0.005, 0.0005];
  actual.forEach(({ codes, error, histogram }, s) => {
    expect(codes!.filter((code, at) => code !== expected[s].codes![at]).length / codes!.length).toBeLessThan(
      codesApart,
    );
    expect(Math.abs(error / expected[s].error - 1)).toBeLessThan(errorApart);
    expect(histogram.reduce((sum, count) => sum + count)).toBe(codes!.length);
  });
});
