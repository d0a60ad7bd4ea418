import type { Backend } from '../compute/backend';
import { openBackend, openWebGpu, type BackendChoice } from '../compute/select';
import type { WebGpuBackend } from '../compute/webgpu/backend';
import { benchGrowth, benchLargeLayer, benchLayer, benchPreview } from './layer';
import type { Emit } from './rows';
import type { EngineSuite } from './suites';

/** The names of both backends. */
export async function describeBackends(gpu: GPU | undefined): Promise<string> {
  const [webgpu, cpu] = [await openWebGpu(gpu), await openBackend('cpu', gpu)];
  if (typeof webgpu !== 'string') webgpu.dispose();
  cpu.dispose();
  return `Adapter: ${typeof webgpu === 'string' ? `none, as ${webgpu}` : webgpu.description}. CPU: ${cpu.description}.`;
}

export async function runSuite(suite: EngineSuite, gpu: GPU | undefined, emit: Emit): Promise<void> {
  const on = async (choice: BackendChoice, bench: (backend: Backend, emit: Emit) => Promise<void>): Promise<void> => {
    const backend = await openBackend(choice, gpu);
    await bench(backend, emit).finally(() => backend.dispose());
  };
  const onGpu = async (bench: (backend: WebGpuBackend, emit: Emit) => Promise<void>): Promise<void> => {
    const backend = await openWebGpu(gpu, { defaultLimits: true });
    if (typeof backend === 'string') return emit({ work: `WebGPU: ${suite}`, reading: `Not measured, as ${backend}.` });
    await bench(backend, emit).finally(() => backend.dispose());
  };
  switch (suite) {
    case 'kernels':
      return onGpu((await import('./kernels')).benchKernels);
    case 'layer':
      await on('cpu', benchLayer);
      return onGpu(benchLayer);
    case 'preview':
      return on('auto', benchPreview);
    case 'growth':
      return on('auto', benchGrowth);
    case 'large':
      return onGpu(benchLargeLayer);
  }
}
