import react from '@vitejs/plugin-react';
import { defineConfig } from 'vite';
import { ISOLATION_HEADERS, SITE_HEADERS } from './src/base/site-policy.ts';
import { cpuKernels } from './tools/build/kernels-plugin.ts';
import { securityPolicy } from './tools/build/policy-plugin.ts';
import { serviceWorker } from './tools/build/service-worker.ts';

export default defineConfig({
  base: './',
  plugins: [react(), cpuKernels(), securityPolicy(), serviceWorker()],
  worker: { format: 'es', plugins: () => [cpuKernels()] },
  // Pre-bundling would part the runtime from the .wasm that it finds beside itself.
  optimizeDeps: { exclude: ['onnxruntime-web'] },
  build: {
    outDir: 'dist/site',
    target: 'es2023',
    assetsInlineLimit: 0,
    modulePreload: { polyfill: false },
    // Compressing the runtime only to print its size takes seconds.
    reportCompressedSize: false,
  },
  server: { headers: ISOLATION_HEADERS },
  preview: { headers: SITE_HEADERS },
});
