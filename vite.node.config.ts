import { defineConfig } from 'vite';
import { cpuKernels } from './tools/build/kernels-plugin.ts';

/** Bundles programs for Node: the command line by default, any other through `tools/run.mjs`. */
export default defineConfig({
  plugins: [cpuKernels()],
  publicDir: false,
  build: { ssr: 'src/cli/tightbit.ts', outDir: 'dist/cli', target: 'node20' },
});
