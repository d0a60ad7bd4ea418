// The tests that Stryker runs, once for each mutant.
import { defineConfig } from 'vitest/config';
import { cpuKernels } from './tools/build/kernels-plugin.ts';

export default defineConfig({
  plugins: [cpuKernels()],
  test: {
    include: ['src/audit/*.test.ts', 'src/numerics/accumulator*.test.ts', 'src/methods/{budget,bias-start}.test.ts'],
    // These take seconds each.
    exclude: ['src/audit/{audit,brute-force,fuzz,written}.test.ts'],
    setupFiles: ['src/audit/testing/seeded.ts'],
    // Importing takes longer than testing, so the files share their modules.
    isolate: false,
    testTimeout: 60_000,
  },
});
