/** Walks the bytes of an ONNX file before they are decoded, since two bytes can become an object of hundreds. */
import { ScalarType, type DescField, type DescMessage } from '@bufbuild/protobuf';
import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';
import { InputError } from '../base/errors';
import { GraphProtoSchema, ModelProtoSchema } from './generated/onnx_pb';

/** With the messages between them, this stays below the 100 levels that protobuf readers take. */
export const MAX_SUBGRAPH_DEPTH = 30;
export const MAX_PARTS = 2 ** 21;
/** Names and numbers, apart from packed weights. Each costs a fraction of a part. */
const MAX_FIELDS = 2 ** 25;

function wireTypeOf({ scalar }: DescField): WireType {
  if (scalar === ScalarType.FLOAT) return WireType.Bit32;
  if (scalar === ScalarType.DOUBLE) return WireType.Bit64;
  const isSized = scalar === undefined || scalar === ScalarType.STRING || scalar === ScalarType.BYTES;
  return isSized ? WireType.LengthDelimited : WireType.Varint;
}

/** Throws an InputError beyond a limit, and a plain error for bytes that are not a model's. */
export function checkWire(bytes: Uint8Array): void {
  const reader = new BinaryReader(bytes);
  let [parts, fields] = [0, 0];
  const walk = (schema: DescMessage, end: number, depth: number): void => {
    if (depth > MAX_SUBGRAPH_DEPTH) {
      throw new InputError(`its subgraphs are nested more than ${MAX_SUBGRAPH_DEPTH} levels deep`);
    }
    while (reader.pos < end) {
      const [number, type] = reader.tag();
      const field = schema.fields.find((known) => known.number === number);
      const isPacked = field?.fieldKind === 'list' && type === WireType.LengthDelimited;
      if (field && type !== wireTypeOf(field) && !isPacked) throw new Error(`${field.name} has the wrong wire type`);
      if (!field || field.message) parts++;
      if (field?.message) {
        const length = reader.uint32();
        walk(field.message, reader.pos + length, depth + Number(field.message === GraphProtoSchema));
      } else {
        const { length } = reader.skip(type, number);
        fields += isPacked && (field.scalar === ScalarType.INT64 || field.scalar === ScalarType.UINT64) ? length : 1;
      }
      if (parts > MAX_PARTS || fields > MAX_FIELDS) {
        const [most, what] =
          parts > MAX_PARTS ? [MAX_PARTS, 'nodes and other parts'] : [MAX_FIELDS, 'names and numbers'];
        throw new InputError(`its graph has more than ${most.toLocaleString('en')} ${what}`);
      }
    }
    if (reader.pos !== end) throw new Error(`a field runs past the end of its ${schema.name}`);
  };
  walk(ModelProtoSchema, bytes.length, -1);
}
