import { defineConfig } from 'vite';
import { cpuKernels } from './tools/build/kernels-plugin.ts';

/** Bundles programs for Node: the command line and the library, which share their code, or any other through `tools/run.mjs`. */
export default defineConfig({
  plugins: [cpuKernels()],
  publicDir: false,
  // An optional package may be missing where the program is built, and present where it runs.
  ssr: { external: ['onnxruntime-node'] },
  build: {
    ssr: true,
    outDir: 'dist/cli',
    target: 'node20',
    rolldownOptions: { input: { tightbit: 'src/cli/tightbit.ts', library: 'src/library/index.ts' } },
  },
});
