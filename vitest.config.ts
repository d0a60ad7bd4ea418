import { defineConfig } from 'vitest/config';
import { cpuKernels } from './tools/build/kernels-plugin.ts';

export default defineConfig({
  plugins: [cpuKernels()],
  test: { include: ['src/**/*.test.{ts,tsx}'], testTimeout: 180_000, hookTimeout: 180_000 },
});
