import { defineConfig } from 'vitest/config';
import { cpuKernels } from './tools/build/kernels-plugin.ts';

export default defineConfig({
  plugins: [cpuKernels()],
  test: {
    // The default leaves a core idle, which is half of a small CI machine.
    maxWorkers: '100%',
    testTimeout: 180_000,
    hookTimeout: 180_000,
    projects: [
      { extends: true, test: { name: 'unit', include: ['src/**/*.test.{ts,tsx}'] } },
      { extends: true, test: { name: 'package', include: ['tools/package/*.test.ts'] } },
    ],
  },
});
