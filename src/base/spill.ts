import { InputError, messageOf } from './errors';
import { Heap } from './heap';
import type { Tensor } from './tensor';

/** A scratch file that can be read and written without waiting, so that a spilled tensor looks like any other. */
export interface SpillFile {
  read(into: Uint8Array, position: number): void;
  write(from: Uint8Array, position: number): void;
}

/** Activations stay in memory up to this size. */
export const RESIDENT_BYTES = 2 ** 30;

/** While the file takes no more, memory holds up to this many times as much. */
const EMERGENCY_FACTOR = 2;

/** Keeps tensors in memory while they fit, and in a file beyond that. Room comes back as tensors are collected. */
export class Shelf {
  spilledBytes = 0;
  private residentBytes = 0;
  private readonly space = new Heap(0);
  private readonly cleanups = new FinalizationRegistry<() => void>((cleanup) => cleanup());
  private readonly sizes = new WeakMap<Tensor, number>();

  constructor(
    private readonly file: SpillFile | null,
    private readonly limit = RESIDENT_BYTES,
  ) {}

  /** The tensor itself, or a stand-in whose `data` is read back on each use. Neither may be written to. */
  keep<Kept extends Tensor>(tensor: Kept): Kept {
    if (this.sizes.has(tensor)) return tensor;
    const bytes = tensor.data.byteLength;
    const fits = bytes === 0 || this.residentBytes + bytes <= this.limit;
    const kept = this.file && !fits ? this.spill(tensor, this.file) : tensor;
    if (kept === tensor) {
      this.residentBytes += bytes;
      this.cleanups.register(tensor, () => (this.residentBytes -= bytes));
    }
    this.sizes.set(kept, bytes);
    return kept;
  }

  /** Without reading a spilled tensor back. */
  bytesOf(tensor: Tensor): number {
    return this.sizes.get(tensor) ?? tensor.data.byteLength;
  }

  /** The stand-in, or the tensor itself if the write fails and memory can still take it. */
  private spill<Kept extends Tensor>(tensor: Kept, file: SpillFile): Kept {
    const { type, dims, data } = tensor;
    const bytes = data.byteLength;
    const position = this.space.allocate(bytes);
    try {
      file.write(new Uint8Array(data.buffer, data.byteOffset, bytes), position);
    } catch (cause) {
      this.space.release(position, bytes);
      if (this.residentBytes + bytes <= EMERGENCY_FACTOR * this.limit) return tensor;
      const reason = `The activations fit neither memory nor storage (${messageOf(cause)}). Use fewer calibration samples.`;
      throw new InputError(reason, { cause });
    }
    this.spilledBytes += bytes;
    const standIn = readBack(type, dims, data.constructor as ArrayType, file, position, bytes);
    this.reclaim(standIn, position, bytes);
    return standIn as Kept;
  }

  /** Apart from `spill`, so that the closure cannot hold on to the data. */
  private reclaim(standIn: Tensor, position: number, bytes: number): void {
    this.cleanups.register(standIn, () => this.space.release(position, bytes));
  }
}

type ArrayType = new (buffer: ArrayBuffer) => Tensor['data'];

function readBack(
  type: string,
  dims: readonly number[],
  Type: ArrayType,
  file: SpillFile,
  position: number,
  bytes: number,
): Tensor {
  return {
    type,
    dims,
    get data() {
      const buffer = new Uint8Array(bytes);
      try {
        file.read(buffer, position);
      } catch (cause) {
        throw new Error(`The activations cannot be read back from storage (${messageOf(cause)}). Run again.`, {
          cause,
        });
      }
      return new Type(buffer.buffer);
    },
  } as Tensor;
}

let current = new Shelf(null);

/** The one shelf of this thread. It never spills until `useShelf` gives it one with a file. */
export function shelf(): Shelf {
  return current;
}

export function useShelf(next: Shelf): void {
  current = next;
}
