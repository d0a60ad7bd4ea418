import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';

const IR_VERSION_TAG = 0x08;
const GRAPH_FIELD = 7;
const LAST_FIELD = 26;

/**
 * The least size of an ONNX file that begins with `bytes`, when they stop inside one of the model's fields or before its
 * graph. Null when they are whole, or are not the beginning of a model.
 */
export function promisedSize(bytes: Uint8Array): number | null {
  if (bytes[0] !== IR_VERSION_TAG) return null;
  const reader = new BinaryReader(bytes);
  let hasGraph = false;
  try {
    while (reader.pos < bytes.length) {
      const [field, type] = reader.tag();
      if (field > LAST_FIELD || (type !== WireType.Varint && type !== WireType.LengthDelimited)) return null;
      hasGraph ||= field === GRAPH_FIELD;
      const value = Number(reader.uint64());
      if (type === WireType.LengthDelimited) reader.pos += value;
    }
  } catch {
    return reader.pos >= bytes.length ? bytes.length + 1 : null;
  }
  if (reader.pos > bytes.length) return reader.pos;
  return hasGraph ? null : bytes.length + 1;
}
