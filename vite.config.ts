import react from '@vitejs/plugin-react';
import { defineConfig } from 'vite';
import { cpuKernels } from './tools/build/kernels-plugin.ts';

/** Isolation gives ONNX Runtime its threads. The page also works without it. */
const headers = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };

export default defineConfig({
  base: './',
  plugins: [react(), cpuKernels()],
  worker: { format: 'es', plugins: () => [cpuKernels()] },
  // Pre-bundling would part the runtime from the .wasm that it finds beside itself.
  optimizeDeps: { exclude: ['onnxruntime-web'] },
  build: { outDir: 'dist/site', target: 'es2023', assetsInlineLimit: 0, modulePreload: { polyfill: false } },
  server: { headers },
  preview: { headers },
});
