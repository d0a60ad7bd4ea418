import { discard } from './memory';

/** Bytes that can be read without waiting, and that need not be in memory. */
export interface ByteSource {
  readonly size: number;
  /** Do not write to the result. Unless the source is resident, it may be given to `discard` after use. */
  read(start: number, end: number): Uint8Array;
  /** All of them, if they are in memory. */
  readonly resident?: Uint8Array;
  /** All of them in order, for a source that is cheapest to read in pieces of its own choice. */
  chunks?(): Iterable<Uint8Array>;
}

const CHUNK_BYTES = 2 ** 23;

export function inMemory(bytes: Uint8Array): ByteSource {
  return { size: bytes.length, resident: bytes, read: (start, end) => bytes.subarray(start, end) };
}

export function bytesIn({ buffer, byteOffset, byteLength }: ArrayBufferView): ByteSource {
  return inMemory(new Uint8Array(buffer, byteOffset, byteLength));
}

export function readAll(source: ByteSource): Uint8Array {
  return source.read(0, source.size);
}

export function sliceOf(source: ByteSource, start: number, end: number): ByteSource {
  if (source.resident) return inMemory(source.resident.subarray(start, end));
  return { size: end - start, read: (from, to) => source.read(start + from, start + to) };
}

/** Bytes that `make` computes anew each time that any of them are wanted. */
export function computed(size: number, make: () => ArrayBufferView): ByteSource {
  const read = (start: number, end: number): Uint8Array => {
    const { buffer, byteOffset } = make();
    return new Uint8Array(buffer, byteOffset + start, end - start);
  };
  return { size, read, chunks: () => chunksOf({ size, read }, size) };
}

/** The bytes in order. Each chunk is valid until the next is asked for. */
export function* chunksOf(source: ByteSource, size = CHUNK_BYTES): Generator<Uint8Array> {
  if (source.chunks) return yield* source.chunks();
  for (let at = 0; at < source.size; at += size) {
    const chunk = source.read(at, Math.min(source.size, at + size));
    yield chunk;
    if (!source.resident) discard(chunk);
  }
}

/** The parts one after another. */
export function joined(parts: ByteSource[]): ByteSource {
  return {
    size: parts.reduce((sum, { size }) => sum + size, 0),
    read(start, end) {
      const bytes = new Uint8Array(end - start);
      let at = 0;
      for (const part of parts) {
        const [from, to] = [Math.max(start, at), Math.min(end, at + part.size)];
        let place = from - start;
        for (const chunk of from < to
          ? chunksOf(to - from < part.size ? sliceOf(part, from - at, to - at) : part)
          : []) {
          bytes.set(chunk, place);
          place += chunk.length;
        }
        at += part.size;
      }
      return bytes;
    },
    *chunks() {
      for (const part of parts) yield* chunksOf(part);
    },
  };
}

export function sameBytes(a: ByteSource, b: ByteSource): boolean {
  if (a.size !== b.size) return false;
  let at = 0;
  for (const chunk of chunksOf(a)) {
    const other = b.read(at, (at += chunk.length));
    for (let i = 0; i < chunk.length; i++) if (chunk[i] !== other[i]) return false;
    if (!b.resident) discard(other);
  }
  return true;
}

/** Where a value keeps the source of its bytes. It is left out when the value is copied or cloned. */
const sources = new WeakMap<object, ByteSource>();

/** `value` with the bytes of `source` under `key`. Bytes that are not in memory are read when they are first asked for. */
export function withBytes<Value extends object, Key extends string>(
  value: Value,
  key: Key,
  source: ByteSource,
  read = readAll,
): Value & Record<Key, Uint8Array<ArrayBuffer>> {
  let bytes = source.resident;
  const field = bytes ? { value: bytes, writable: true } : { get: () => (bytes ??= read(joined([source]))) };
  if (!bytes) sources.set(value, source);
  return Object.defineProperty(value, key, { enumerable: true, configurable: true, ...field }) as Value &
    Record<Key, Uint8Array<ArrayBuffer>>;
}

/** The source behind `withBytes`, without reading it. */
export function sourceIn<Key extends string>(value: Record<Key, Uint8Array>, key: Key): ByteSource {
  return sources.get(value) ?? inMemory(value[key]);
}
