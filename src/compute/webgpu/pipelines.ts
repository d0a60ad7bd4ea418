import type { KernelName, PartName } from '../backend';

const SOURCES = import.meta.glob<string>('../../../shaders/**/*.wgsl', {
  query: '?raw',
  import: 'default',
  eager: true,
});

/** Ways to run the `gemm` kernel: 8 × 8 and 16 × 16 register tiles, and tiles in workgroup memory. */
export const GEMM_SHADERS = ['gemm', 'gemm_wide', 'gemm_shared'] as const;
export type GemmShader = (typeof GEMM_SHADERS)[number];
export type ShaderName = KernelName | PartName | GemmShader;

/** WGSL has no imports, so a line `// include name` stands for the file of that name in `shaders/include/`. */
function sourceOf(name: string): string {
  const source = SOURCES[`../../../shaders/${name}.wgsl`];
  return source.replace(/^\/\/ include (\w+)/gm, (_, file: string) => sourceOf(`include/${file}`));
}

export interface Pipeline {
  pipeline: GPUComputePipeline;
  layout: GPUBindGroupLayout;
}

/** Compiles each shader when it is first used. */
export class Pipelines {
  private readonly compiled = new Map<string, Pipeline>();

  constructor(private readonly device: GPUDevice) {}

  get(kernel: ShaderName, constants: Record<string, number> = {}): Pipeline {
    const key = `${kernel} ${Object.values(constants).join()}`;
    let entry = this.compiled.get(key);
    if (!entry) {
      const code = sourceOf(kernel);
      const module = this.device.createShaderModule({ label: kernel, code });
      const pipeline = this.device.createComputePipeline({
        label: kernel,
        layout: 'auto',
        compute: { module, constants },
      });
      entry = { pipeline, layout: pipeline.getBindGroupLayout(0) };
      this.compiled.set(key, entry);
    }
    return entry;
  }
}
