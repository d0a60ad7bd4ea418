import { DeviceError, messageOf } from '../base/errors';
import { floatTensor, sizeOf, type FloatTensor } from '../base/tensor';
import type { DeviceTensor } from './runtime';

/** ONNX Runtime's shaders read whole vectors of four. */
const ALIGNMENT = 16;

/** Runs `work`, and throws what the device found wrong with it: WebGPU itself goes on, with zeros. */
export async function checked<T>(device: GPUDevice, work: () => T | Promise<T>): Promise<T> {
  const filters = ['validation', 'internal', 'out-of-memory'] as const;
  for (const filter of filters) device.pushErrorScope(filter);
  const result = (async () => work())();
  await result.catch(() => undefined);
  const fault = (await Promise.all(filters.map(() => device.popErrorScope()))).find(Boolean);
  if (fault) throw new Error(fault.message.split('\n')[0]);
  return result;
}

export async function readBuffer(device: GPUDevice, source: GPUBuffer, dims: readonly number[]): Promise<FloatTensor> {
  const size = 4 * sizeOf(dims);
  const staging = device.createBuffer({ size, usage: GPUBufferUsage.COPY_DST | GPUBufferUsage.MAP_READ });
  try {
    copy(device, source, staging, size);
    await staging.mapAsync(GPUMapMode.READ);
    return floatTensor(new Float32Array(staging.getMappedRange().slice(0)), dims);
  } finally {
    staging.destroy();
  }
}

function copy(device: GPUDevice, source: GPUBuffer, target: GPUBuffer, size: number): void {
  const encoder = device.createCommandEncoder();
  encoder.copyBufferToBuffer(source, 0, target, 0, size);
  device.queue.submit([encoder.finish()]);
}

/** A float32 tensor in a buffer of its own, which outlives the session that computed it. */
export class GpuTensor implements DeviceTensor {
  readonly type = 'float32';
  readonly buffer: GPUBuffer;
  private isFreed = false;

  constructor(
    private readonly device: GPUDevice,
    readonly dims: readonly number[],
    source: GPUBuffer | Float32Array,
  ) {
    const bytes = 4 * sizeOf(dims);
    const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST;
    this.buffer = device.createBuffer({ size: Math.ceil(bytes / ALIGNMENT) * ALIGNMENT, usage });
    if (source instanceof Float32Array)
      device.queue.writeBuffer(this.buffer, 0, source.buffer, source.byteOffset, bytes);
    else copy(device, source, this.buffer, bytes);
  }

  async download(): Promise<FloatTensor> {
    if (this.isFreed) throw new Error('A tensor was read after it had been freed');
    return readBuffer(this.device, this.buffer, this.dims).catch((cause: unknown) => {
      throw new DeviceError(`The GPU did not give a tensor back (${messageOf(cause)})`, { cause });
    });
  }

  free(): void {
    this.isFreed = true;
    this.buffer.destroy();
  }
}
