// Exchanges the raw data of a model's initializers in its encoded form, so that neither reading nor writing a file
// needs its weights in memory.
import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { inMemory, joined, sliceOf, type ByteSource } from '../base/bytes';

/** The fields from a model down to an initializer's raw data. */
const PATH = [7, 5, 9];
const WINDOW_BYTES = 2 ** 16;

/** Gives what is to stand in place of the raw data of the initializer `index`. */
type Exchange = (index: number, data: ByteSource) => ByteSource;

export class WireError extends Error {}

/** Reads varints through a window, since each read of a file is slow. */
class Cursor {
  at = 0;
  private start = 0;
  private window: Uint8Array = new Uint8Array();

  constructor(private readonly source: ByteSource) {}

  varint(end: number): number {
    for (let value = 0, factor = 1; this.at < end && factor < 2 ** 70; factor *= 128) {
      if (this.at >= this.start + this.window.length) {
        this.start = this.at;
        this.window = this.source.read(this.at, Math.min(this.source.size, this.at + WINDOW_BYTES));
      }
      const byte = this.window[this.at++ - this.start];
      value += (byte & 127) * factor;
      if (byte < 128) return value;
    }
    throw new WireError('a number does not end');
  }

  /** The size of a field's value, whose start the cursor is then at. A varint is passed over. */
  valueSize(type: WireType, end: number): number {
    if (type === WireType.Varint) {
      this.varint(end);
      return 0;
    }
    if (type === WireType.LengthDelimited) return this.varint(end);
    if (type === WireType.Bit32 || type === WireType.Bit64) return type === WireType.Bit32 ? 4 : 8;
    throw new WireError('a field has no known type');
  }
}

/** The encoded model with its initializers' raw data exchanged. Throws a WireError for bytes that it cannot follow. */
export function exchangeRawData(source: ByteSource, exchange: Exchange, maxFields = Infinity): ByteSource {
  const cursor = new Cursor(source);
  let [fields, index] = [0, -1];

  function message(end: number, depth: number): ByteSource[] {
    const parts: ByteSource[] = [];
    let copied = cursor.at;
    while (cursor.at < end) {
      const start = cursor.at;
      const tag = cursor.varint(end);
      const size = cursor.valueSize(tag % 8, end);
      const next = cursor.at + size;
      if (next > end || ++fields > maxFields)
        throw new WireError('a field runs past its message, or there are too many');
      if (tag === 8 * PATH[depth] + WireType.LengthDelimited) {
        if (depth === 1) index++;
        const value = depth < 2 ? joined(message(next, depth + 1)) : exchange(index, sliceOf(source, cursor.at, next));
        const head = new BinaryWriter().uint32(tag).uint64(value.size).finish();
        parts.push(sliceOf(source, copied, start), inMemory(head), value);
        copied = next;
      }
      cursor.at = next;
    }
    return [...parts, sliceOf(source, copied, end)];
  }

  return joined(message(source.size, 0));
}
