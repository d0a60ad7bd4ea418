import { DeviceError } from '../../base/errors';
import type { Backend, Launch, Storage } from '../backend';
import { DISPATCH_LIMITS, dispatchesOf } from './dispatch';
import { Pipelines, type GemmShader } from './pipelines';
import { BufferPool } from './pool';

/** One dispatch's parameters; the size is WebGPU's alignment for uniform offsets. */
const SLOT_BYTES = 256;
const SLOTS = 256;
/** A submission goes out once it holds this share of a dispatch's limits, or ties up this much released memory. */
const SUBMIT_LOAD = 0.5;
const SUBMIT_BYTES = 2 ** 26;
/** A product with a shorter side always takes the plain shader. */
export const THIN = 32;

interface GpuStorage extends Storage {
  buffer: GPUBuffer;
}

/** Records launches into one command buffer and submits it when it is long enough or a result is needed. */
export class WebGpuBackend implements Backend {
  readonly kind = 'webgpu';
  readonly maxWords: number;
  readonly maxSteps: number;
  readonly counters = { dispatches: 0, readbacks: 0, bytesUp: 0, bytesDown: 0 };
  gemmShader: GemmShader = 'gemm';
  private readonly pipelines: Pipelines;
  private readonly storage: BufferPool;
  private readonly staging: BufferPool;
  private readonly uniforms: GPUBuffer;
  private readonly parameters = new DataView(new ArrayBuffer(SLOTS * SLOT_BYTES));
  private encoder: GPUCommandEncoder | null = null;
  private pass: GPUComputePassEncoder | null = null;
  private slot = 0;
  private load = 0;
  /** `writeBuffer` overtakes recorded commands, so a released buffer is not reused until they are submitted. */
  private released: GPUBuffer[] = [];
  private releasedBytes = 0;
  private failure: Error | null = null;

  constructor(
    private readonly device: GPUDevice,
    readonly description: string,
    private readonly limits = DISPATCH_LIMITS,
  ) {
    const { STORAGE, UNIFORM, COPY_SRC, COPY_DST, MAP_READ } = GPUBufferUsage;
    this.maxWords = Math.floor(Math.min(device.limits.maxStorageBufferBindingSize, device.limits.maxBufferSize) / 4);
    this.maxSteps = limits.steps;
    this.pipelines = new Pipelines(device);
    this.storage = new BufferPool(device, STORAGE | COPY_SRC | COPY_DST);
    this.staging = new BufferPool(device, MAP_READ | COPY_DST);
    this.uniforms = device.createBuffer({ size: SLOTS * SLOT_BYTES, usage: UNIFORM | COPY_DST });
    this.watchErrors();
    void device.lost.then(({ message }) => {
      this.failure = new DeviceError(`The GPU device was lost: ${message}`);
    });
  }

  allocate(words: number, data?: Float32Array | Int32Array): GpuStorage {
    const buffer = this.storage.take(words * 4);
    this.counters.bytesUp += data?.byteLength ?? 0;
    if (data) this.device.queue.writeBuffer(buffer, 0, data.buffer, data.byteOffset, data.byteLength);
    else this.commands().clearBuffer(buffer, 0, words * 4);
    return { words, buffer };
  }

  release({ buffer }: GpuStorage): void {
    this.released.push(buffer);
    this.releasedBytes += buffer.size;
    if (this.releasedBytes > SUBMIT_BYTES) this.submit();
  }

  launch(launch: Launch): void {
    const { kernel, buffers, ints, floats = {}, constants, extent } = launch;
    // The other shaders' tiles would stand mostly empty on a thin product, and take longer to compile.
    const shader = kernel === 'gemm' && Math.min(...extent, Number(ints.k)) >= THIN ? this.gemmShader : kernel;
    const { pipeline, layout } = this.pipelines.get(shader, constants);
    const bound = (buffers as GpuStorage[]).map(({ buffer, words }) => ({ buffer, size: words * 4 }));

    for (const { origin, workgroups, load } of dispatchesOf(shader, launch, this.limits)) {
      const offset = this.slot++ * SLOT_BYTES;
      let at = offset - 4;
      for (const value of [...origin, ...Object.values(ints)]) this.parameters.setInt32((at += 4), Number(value), true);
      for (const value of Object.values(floats)) this.parameters.setFloat32((at += 4), value, true);

      const resources: GPUBufferBinding[] = [{ buffer: this.uniforms, offset, size: SLOT_BYTES }, ...bound];
      const entries = resources.map((resource, binding) => ({ binding, resource }));
      this.pass ??= this.commands().beginComputePass();
      this.pass.setPipeline(pipeline);
      this.pass.setBindGroup(0, this.device.createBindGroup({ layout, entries }));
      this.pass.dispatchWorkgroups(...workgroups);
      this.counters.dispatches++;

      this.load += load;
      if (this.slot === SLOTS || this.load >= SUBMIT_LOAD) this.submit();
    }
  }

  async read({ buffer }: GpuStorage, offset: number, words: number): Promise<ArrayBuffer> {
    this.counters.readbacks++;
    this.counters.bytesDown += 4 * words;
    const staging = this.staging.take(words * 4);
    this.commands().copyBufferToBuffer(buffer, offset * 4, staging, 0, words * 4);
    this.submit();
    await this.checked(staging.mapAsync(GPUMapMode.READ, 0, words * 4));
    const data = staging.getMappedRange(0, words * 4).slice(0);
    staging.unmap();
    this.staging.give(staging);
    return data;
  }

  async settle(): Promise<void> {
    this.submit();
    await this.checked(this.device.queue.onSubmittedWorkDone());
  }

  dispose(): void {
    this.device.destroy();
  }

  /** The encoder, outside any compute pass. */
  private commands(): GPUCommandEncoder {
    this.pass?.end();
    this.pass = null;
    return (this.encoder ??= this.device.createCommandEncoder());
  }

  private submit(): void {
    if (this.encoder) {
      this.device.queue.writeBuffer(this.uniforms, 0, this.parameters.buffer, 0, this.slot * SLOT_BYTES);
      this.device.queue.submit([this.commands().finish()]);
    }
    for (const buffer of this.released) this.storage.give(buffer);
    this.encoder = null;
    this.released = [];
    this.slot = this.load = this.releasedBytes = 0;
  }

  private watchErrors(): void {
    this.device.pushErrorScope('validation');
    this.device.pushErrorScope('out-of-memory');
  }

  /** WebGPU reports errors out of band and carries on with zeros, so no result is trusted until they are collected. */
  private async checked(done: Promise<undefined>): Promise<void> {
    const scopes = [this.device.popErrorScope(), this.device.popErrorScope()];
    this.watchErrors();
    const [outcome] = await Promise.allSettled([done]);
    const [memory, validation] = await Promise.all(scopes.map((scope) => scope.catch(() => null)));
    const uncompiled = await this.pipelines.firstFailure();
    if (memory) this.failure ??= new DeviceError(`The GPU ran out of memory: ${memory.message}`);
    this.failure ??= uncompiled;
    if (validation) this.failure ??= new Error(`The GPU refused a command: ${validation.message}`);
    if (outcome.status === 'rejected')
      this.failure ??= new DeviceError('The GPU device was lost, or stopped answering', { cause: outcome.reason });
    if (this.failure) throw this.failure;
  }
}
