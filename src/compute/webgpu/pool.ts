const MAX_IDLE_BYTES = 2 ** 28;

/** Keeps buffers of one usage for reuse, in sizes a quarter of an octave apart. */
export class BufferPool {
  private readonly idle = new Map<number, GPUBuffer[]>();
  private idleBytes = 0;

  constructor(
    private readonly device: GPUDevice,
    private readonly usage: GPUBufferUsageFlags,
  ) {}

  take(bytes: number): GPUBuffer {
    const step = Math.max(256, 2 ** (Math.floor(Math.log2(bytes)) - 2));
    const size = Math.min(Math.ceil(bytes / step) * step, this.device.limits.maxBufferSize);
    const buffer = this.idle.get(size)?.pop();
    if (!buffer) return this.device.createBuffer({ size, usage: this.usage });
    this.idleBytes -= size;
    return buffer;
  }

  give(buffer: GPUBuffer): void {
    if (this.idleBytes + buffer.size > MAX_IDLE_BYTES) return buffer.destroy();
    this.idleBytes += buffer.size;
    const sameSize = this.idle.get(buffer.size);
    if (sameSize) sameSize.push(buffer);
    else this.idle.set(buffer.size, [buffer]);
  }
}
