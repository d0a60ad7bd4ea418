import { DeviceError } from '../../base/errors';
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

/** A shader that an adapter cannot compile, or runs wrongly. It would do the same again. */
export class ShaderError extends DeviceError {
  constructor(shader: ShaderName, fault: string) {
    super(`The ${shader} shader ${fault}`);
  }
}

export interface Pipeline {
  pipeline: GPUComputePipeline;
  layout: GPUBindGroupLayout;
}

/** Compiles each shader when it is first used. */
export class Pipelines {
  private readonly compiled = new Map<string, Pipeline>();
  private failure: Promise<ShaderError | null> = Promise.resolve(null);

  constructor(private readonly device: GPUDevice) {}

  get(kernel: ShaderName, constants: Record<string, number> = {}): Pipeline {
    const key = `${kernel} ${Object.values(constants).join()}`;
    let entry = this.compiled.get(key);
    if (!entry) {
      const code = sourceOf(kernel);
      // A driver's own compiler fails with an internal error.
      this.device.pushErrorScope('validation');
      this.device.pushErrorScope('internal');
      const module = this.device.createShaderModule({ label: kernel, code });
      const pipeline = this.device.createComputePipeline({
        label: kernel,
        layout: 'auto',
        compute: { module, constants },
      });
      entry = { pipeline, layout: pipeline.getBindGroupLayout(0) };
      this.compiled.set(key, entry);
      this.failure = this.collect(kernel, this.failure);
    }
    return entry;
  }

  /** The first of the shaders so far that did not compile. */
  firstFailure(): Promise<ShaderError | null> {
    return this.failure;
  }

  private async collect(shader: ShaderName, earlier: Promise<ShaderError | null>): Promise<ShaderError | null> {
    const scopes = [this.device.popErrorScope(), this.device.popErrorScope()];
    const error = (await Promise.all(scopes.map((scope) => scope.catch(() => null)))).find(Boolean);
    const cause = error?.message.split('\n')[0];
    return (await earlier) ?? (error ? new ShaderError(shader, `does not compile on this GPU (${cause})`) : null);
  }
}
