import { InputError, messageOf } from '../base/errors';
import type { Backend } from './backend';
import { openCpuBackend } from './cpu/backend';
import type { Multiplier } from './cpu/offload';
import { WebGpuBackend } from './webgpu/backend';
import { tune } from './webgpu/tuning';

export const BACKEND_CHOICES = ['auto', 'webgpu', 'cpu'] as const;
export type BackendChoice = (typeof BACKEND_CHOICES)[number];

export function nameOf({ vendor, architecture, device, description }: GPUAdapterInfo): string {
  return description || [vendor, architecture, device].filter(Boolean).join(' ') || 'unnamed adapter';
}

export function isSoftware(info: GPUAdapterInfo): boolean {
  return info.isFallbackAdapter || /swiftshader|llvmpipe|basic render/i.test(`${info.architecture} ${nameOf(info)}`);
}

/** A backend, or the reason why there is none. */
export async function openWebGpu(
  gpu: GPU | undefined,
  { allowSoftware = true, defaultLimits = false } = {},
): Promise<WebGpuBackend | string> {
  if (!gpu) return 'WebGPU is not available';
  try {
    const adapter = await gpu.requestAdapter({ powerPreference: 'high-performance' });
    if (!adapter) return 'WebGPU found no adapter';
    const software = isSoftware(adapter.info);
    if (software && !allowSoftware) return 'the only WebGPU adapter is a slower software one';
    const { maxBufferSize, maxStorageBufferBindingSize } = adapter.limits;
    const requiredLimits = defaultLimits ? {} : { maxBufferSize, maxStorageBufferBindingSize };
    const device = await adapter.requestDevice({ requiredLimits });
    const backend = new WebGpuBackend(device, `${nameOf(adapter.info)}${software ? ', in software' : ''}`);
    await tune(backend, software);
    return backend;
  } catch (error) {
    return `the GPU gave no device (${messageOf(error)})`;
  }
}

/** `auto` takes a hardware GPU where there is one, and the CPU otherwise. */
export async function openBackend(
  choice: BackendChoice,
  gpu: GPU | undefined,
  multiplier?: Multiplier,
): Promise<Backend> {
  if (choice === 'cpu') return openCpuBackend(undefined, undefined, multiplier);
  const result = await openWebGpu(gpu, { allowSoftware: choice === 'webgpu' });
  if (typeof result !== 'string') return result;
  if (choice === 'webgpu') throw new InputError(`${result}; choose the cpu backend instead`);
  return openCpuBackend(result, undefined, multiplier);
}
