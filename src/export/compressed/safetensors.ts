import { inMemory, joined, type ByteSource } from '../../base/bytes';
import { sizeOf } from '../../base/tensor';

/** A tensor to write. It is read only when its turn comes. */
export interface Entry {
  dtype: string;
  dims: readonly number[];
  data: ByteSource;
}

const LENGTH_BYTES = 8;

export function writeSafetensors(tensors: Map<string, Entry>, metadata: Record<string, string>): ByteSource {
  // The format allows no gaps, so only the order can keep each tensor aligned: the widest elements first.
  const width = ({ data, dims }: Entry): number => data.size / (sizeOf(dims) || 1);
  let end = 0;
  const placed = [...tensors]
    .sort(([, a], [, b]) => width(b) - width(a))
    .map(([name, entry]) => ({ name, ...entry, offsets: [end, (end += entry.data.size)] }));
  const header = placed.map(({ name, dtype, dims, offsets }) => [name, { dtype, shape: dims, data_offsets: offsets }]);
  const json = new TextEncoder().encode(JSON.stringify({ __metadata__: metadata, ...Object.fromEntries(header) }));
  const start = LENGTH_BYTES * (1 + Math.ceil(json.length / LENGTH_BYTES));

  const head = new Uint8Array(start).fill(' '.charCodeAt(0), LENGTH_BYTES);
  new DataView(head.buffer).setBigUint64(0, BigInt(start - LENGTH_BYTES), true);
  head.set(json, LENGTH_BYTES);
  return joined([inMemory(head), ...placed.map(({ data }) => data)]);
}
