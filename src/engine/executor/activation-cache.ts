import { readAll, sliceOf, type ByteSource } from '../../base/bytes';
import type { DiskFile } from '../../base/disk/file';
import { scratchFile } from '../../base/disk';
import { messageOf, ResourceError } from '../../base/errors';
import { Heap } from '../../base/heap';
import { discard, disposable } from '../../base/memory';
import { sizeOf, type Tensor } from '../../base/tensor';
import { isOnDevice, type Value } from '../../runtime/runtime';

/** Activations stay in memory up to this size. */
export const RESIDENT_BYTES = 2 ** 29;
/** While the file takes no more, memory holds up to this many times as much. */
const EMERGENCY_FACTOR = 4;

interface Entry {
  owners: number;
  free(): void;
}

type ArrayType = new (buffer: ArrayBufferLike) => Tensor['data'];

export function bytesOf({ type, dims }: Value): number {
  return (sizeOf(dims) * Number(/\d+/.exec(type)?.[0] ?? 8)) / 8;
}

/**
 * The intermediates between two stages: on the runtime's device or in memory while they fit, and in a file beyond that.
 * Each is freed when its last owner releases it. Values that it was not given, such as samples, are left alone.
 */
export class ActivationCache {
  residentBytes = 0;
  spilledBytes = 0;
  private readonly entries = new Map<Value, Entry>();
  private readonly space = new Heap(0);

  constructor(
    private readonly file: DiskFile | null,
    private readonly limit = RESIDENT_BYTES,
  ) {}

  fits(value: Value): boolean {
    return bytesOf(value) === 0 || this.residentBytes + bytesOf(value) <= this.limit;
  }

  /** Takes over a value that has memory of its own. The result is that value, or a stand-in that is read back on each use. */
  keep<Kept extends Value>(value: Kept): Kept {
    const standIn = this.file && !this.fits(value) && !isOnDevice(value) && this.spill(value, this.file);
    if (standIn) return standIn as Kept;
    const bytes = bytesOf(value);
    this.residentBytes += bytes;
    const free = (): void => {
      this.residentBytes -= bytes;
      freeValue(value);
    };
    this.entries.set(value, { owners: 1, free });
    return value;
  }

  /** Adds an owner. */
  retain(value: Value): void {
    const entry = this.entries.get(value);
    if (entry) entry.owners++;
  }

  release(value: Value): void {
    const entry = this.entries.get(value);
    if (!entry || --entry.owners > 0) return;
    this.entries.delete(value);
    entry.free();
  }

  /** Null if the write fails and memory can still take the tensor. */
  private spill(tensor: Tensor, file: DiskFile): Tensor | null {
    const { type, dims, data } = tensor;
    const bytes = data.byteLength;
    const position = this.space.allocate(bytes);
    try {
      file.write(new Uint8Array(data.buffer, data.byteOffset, bytes), position);
    } catch (cause) {
      this.space.release(position, bytes);
      if (this.residentBytes + bytes <= EMERGENCY_FACTOR * this.limit) return null;
      throw new ResourceError(
        `The activations do not fit in memory, and ${messageOf(cause)}. Use fewer calibration samples.`,
        { cause },
      );
    }
    this.spilledBytes += bytes;
    const standIn = readBack(type, dims, data.constructor as ArrayType, sliceOf(file, position, position + bytes));
    this.entries.set(standIn, { owners: 1, free: this.reclaimer(position, bytes) });
    freeValue(tensor);
    return standIn;
  }

  /** Apart from `spill`, so that the closure cannot hold on to the data. */
  private reclaimer(position: number, bytes: number): () => void {
    return () => this.space.release(position, bytes);
  }
}

function readBack(type: string, dims: readonly number[], Type: ArrayType, source: ByteSource): Tensor {
  return {
    type,
    dims,
    get data() {
      return new Type(readAll(source).buffer);
    },
  } as Tensor;
}

/** For a value that nothing else refers to. */
export function freeValue(value: Value): void {
  if (isOnDevice(value)) value.free();
  else discard(disposable(value.data));
}

let cache: Promise<ActivationCache> | undefined;

/** The one cache of this thread. Without a scratch file it holds everything in memory. */
export function activationCache(): Promise<ActivationCache> {
  return (cache ??= scratchFile()
    .catch(() => null)
    .then((file) => new ActivationCache(file)));
}

export function useActivationCache(next: ActivationCache): void {
  cache = Promise.resolve(next);
}
