import { yieldOrCancel, type Job } from '../../base/job';
import { sizeOf } from '../../base/tensor';

/** A tensor to write. A Blob is read only when its turn comes. */
export interface Entry {
  dtype: string;
  dims: readonly number[];
  data: ArrayBufferView | Blob;
}

const LENGTH_BYTES = 8;

function byteLength({ data }: Entry): number {
  return 'byteLength' in data ? data.byteLength : data.size;
}

export async function writeSafetensors(
  tensors: Map<string, Entry>,
  metadata: Record<string, string>,
  job: Job,
): Promise<Uint8Array<ArrayBuffer>> {
  // The format allows no gaps, so only the order can keep each tensor aligned: the widest elements first.
  const width = (entry: Entry): number => byteLength(entry) / (sizeOf(entry.dims) || 1);
  let end = 0;
  const placed = [...tensors]
    .sort(([, a], [, b]) => width(b) - width(a))
    .map(([name, entry]) => ({ name, ...entry, offsets: [end, (end += byteLength(entry))] }));
  const header = placed.map(({ name, dtype, dims, offsets }) => [name, { dtype, shape: dims, data_offsets: offsets }]);
  const json = new TextEncoder().encode(JSON.stringify({ __metadata__: metadata, ...Object.fromEntries(header) }));
  const start = LENGTH_BYTES * (1 + Math.ceil(json.length / LENGTH_BYTES));

  const file = new Uint8Array(start + end).fill(' '.charCodeAt(0), LENGTH_BYTES, start);
  new DataView(file.buffer).setBigUint64(0, BigInt(start - LENGTH_BYTES), true);
  file.set(json, LENGTH_BYTES);
  for (const { data, offsets } of placed) {
    await yieldOrCancel(job);
    const view = 'byteLength' in data ? data : new Uint8Array(await data.arrayBuffer());
    file.set(new Uint8Array(view.buffer, view.byteOffset, view.byteLength), start + offsets[0]);
  }
  return file;
}
