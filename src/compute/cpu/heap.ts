const PAGE = 65536;
const ALIGNMENT = 64;

interface Span {
  start: number;
  end: number;
}

/** A first-fit allocator over WebAssembly memory, which grows on demand. Addresses and sizes are in bytes. */
export class Heap {
  /** Ascending and never adjacent. The last one has no end. */
  private readonly free: Span[];

  constructor(
    private readonly memory: WebAssembly.Memory,
    start: number,
  ) {
    this.free = [{ start: aligned(start), end: Infinity }];
  }

  allocate(bytes: number): number {
    const size = aligned(bytes);
    const index = this.free.findIndex((span) => span.end - span.start >= size);
    const span = this.free[index];
    const address = span.start;
    const missing = address + size - this.memory.buffer.byteLength;
    if (missing > 0) this.grow(missing);
    span.start += size;
    if (span.start === span.end) this.free.splice(index, 1);
    return address;
  }

  release(address: number, bytes: number): void {
    const end = address + aligned(bytes);
    const index = this.free.findIndex((span) => span.start >= end);
    const span = this.free[index].start === end ? this.free[index] : { start: address, end };
    if (span !== this.free[index]) this.free.splice(index, 0, span);
    span.start = address;
    if (index > 0 && this.free[index - 1].end === address) {
      span.start = this.free[index - 1].start;
      this.free.splice(index - 1, 1);
    }
  }

  private grow(bytes: number): void {
    try {
      // Growing is slow, so take 16 MiB beyond the need.
      this.memory.grow(Math.ceil(bytes / PAGE) + 256);
    } catch (cause) {
      const used = Math.round(this.memory.buffer.byteLength / 2 ** 20);
      throw new Error(`The CPU backend ran out of memory at ${used} MiB.`, { cause });
    }
  }
}

function aligned(bytes: number): number {
  return Math.ceil(bytes / ALIGNMENT) * ALIGNMENT;
}
