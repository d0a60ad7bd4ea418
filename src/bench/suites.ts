export const SUITES = {
  kernels: {
    label: 'Kernels',
    summary: 'WGSL GEMM, Gram and Cholesky against ONNX Runtime and jax-js. Fetches 29 MB.',
  },
  layer: { label: 'One layer', summary: '768 × 768 weights and 2,048 samples, statistics included, on each backend.' },
  preview: { label: 'Preview', summary: '64 settings of that layer at once, against one at a time.' },
  growth: { label: 'Growth', summary: 'Time and memory as a layer gains inputs, channels and samples.' },
  large: { label: 'A large layer', summary: '4,096 × 4,096 weights within WebGPU’s default limits.' },
  page: { label: 'The page', summary: 'First chart, sliders and long tasks, in a second copy of the studio.' },
};

export type Suite = keyof typeof SUITES;
/** Those that need no page. */
export type EngineSuite = Exclude<Suite, 'page'>;
