import { DeviceError, InputError, messageOf } from '../base/errors';
import type { Backend } from './backend';
import { openCpuBackend } from './cpu/backend';
import type { Multiplier } from './cpu/offload';
import { WebGpuBackend } from './webgpu/backend';
import { selfCheck } from './webgpu/self-check';
import { gemmCandidates, tune } from './webgpu/tuning';

export const BACKEND_CHOICES = ['auto', 'webgpu', 'cpu'] as const;
export type BackendChoice = (typeof BACKEND_CHOICES)[number];

export function nameOf({ vendor, architecture, device, description }: GPUAdapterInfo): string {
  return description || [vendor, architecture, device].filter(Boolean).join(' ') || 'unnamed adapter';
}

export function isSoftware(info: GPUAdapterInfo): boolean {
  return info.isFallbackAdapter || /swiftshader|llvmpipe|basic render/i.test(`${info.architecture} ${nameOf(info)}`);
}

/** A backend whose shaders are sound; or why there is no GPU; or how the GPU failed. */
async function tryWebGpu(
  gpu: GPU | undefined,
  { allowSoftware = true, defaultLimits = false } = {},
): Promise<WebGpuBackend | string | DeviceError> {
  if (!gpu) return 'WebGPU is not available';
  let backend: WebGpuBackend | undefined;
  try {
    const adapter = await gpu.requestAdapter({ powerPreference: 'high-performance' });
    if (!adapter) return 'WebGPU found no adapter';
    const software = isSoftware(adapter.info);
    if (software && !allowSoftware) return 'the only WebGPU adapter is a slower software one';
    const { maxBufferSize, maxStorageBufferBindingSize } = adapter.limits;
    const requiredLimits = defaultLimits ? {} : { maxBufferSize, maxStorageBufferBindingSize };
    const device = await adapter.requestDevice({ requiredLimits });
    backend = new WebGpuBackend(device, `${nameOf(adapter.info)}${software ? ', in software' : ''}`);
    const candidates = gemmCandidates(software);
    await selfCheck(backend, candidates);
    await tune(backend, candidates);
    return backend;
  } catch (error) {
    backend?.dispose();
    return error instanceof DeviceError ? error : `the GPU gave no device (${messageOf(error)})`;
  }
}

/** A backend, or the reason why there is none. */
export async function openWebGpu(
  gpu: GPU | undefined,
  options?: Parameters<typeof tryWebGpu>[1],
): Promise<WebGpuBackend | string> {
  const result = await tryWebGpu(gpu, options);
  return result instanceof DeviceError ? result.message.replace(/^The/, 'the') : result;
}

/** `auto` takes a hardware GPU where there is one, and the CPU otherwise. A GPU that fails its check gives way to the CPU. */
export async function openBackend(
  choice: BackendChoice,
  gpu: GPU | undefined,
  multiplier?: Multiplier,
): Promise<Backend> {
  if (choice === 'cpu') return openCpuBackend(undefined, undefined, multiplier);
  const result = await tryWebGpu(gpu, { allowSoftware: choice === 'webgpu' });
  if (result instanceof WebGpuBackend) return result;
  if (choice === 'webgpu' && typeof result === 'string')
    throw new InputError(`${result}; choose the cpu backend instead`);
  return openCpuBackend(result, undefined, multiplier);
}
