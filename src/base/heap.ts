const ALIGNMENT = 64;

interface Span {
  start: number;
  end: number;
}

/** A first-fit allocator over memory or a file. `reach` must make the bytes up to an end usable, or throw. */
export class Heap {
  /** Ascending and never adjacent. The last one has no end. */
  private readonly free: Span[];

  constructor(
    start: number,
    private readonly reach: (end: number) => void = () => undefined,
  ) {
    this.free = [{ start: aligned(start), end: Infinity }];
  }

  allocate(bytes: number): number {
    const size = aligned(bytes);
    const index = this.free.findIndex((span) => span.end - span.start >= size);
    const span = this.free[index];
    const address = span.start;
    this.reach(address + size);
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
}

function aligned(bytes: number): number {
  return Math.ceil(bytes / ALIGNMENT) * ALIGNMENT;
}
