import { z } from 'zod';
import { sliceOf, type ByteSource } from '../base/bytes';
import { InputError } from '../base/errors';
import { openBytes, readBytes, type SourceFile } from '../base/files';
import { checkJsonLimits } from '../base/json';
import { isSoundShape, MAX_RANK, sizeOf } from '../base/tensor';
import { JSON_OBJECT, stringEntries } from './folder';

/** Where a tensor lies in a safetensors file. */
export interface StoredTensor {
  name: string;
  file: SourceFile;
  dtype: string;
  dims: number[];
  /** From the start of the file. */
  start: number;
  end: number;
  data: ByteSource;
}

const LENGTH_BYTES = 8;
/** The format's own limit. */
const MAX_HEADER_BYTES = 100e6;
const COUNT = z.int().nonnegative();
const ENTRY = z.object({
  dtype: z.string(),
  shape: z.array(COUNT).refine((dims) => dims.length > MAX_RANK || isSoundShape(dims)),
  data_offsets: z.tuple([COUNT, COUNT]),
});

/** Every type's name gives its width, as in BF16 and F8_E4M3, except BOOL's. */
function bitsOf(dtype: string): number {
  return dtype === 'BOOL' ? 8 : Number(/^(?:B?F|[IUC])(\d+)(?:_\w+)?$/.exec(dtype)?.[1]);
}

async function readHeaderJson(file: SourceFile): Promise<{ header: Record<string, unknown>; dataStart: number }> {
  const { name, blob } = file;
  if (blob.size === 0) throw new InputError(`${name}: the file is empty`);
  const head = await readBytes(file, 0, 64);
  const text = new TextDecoder().decode(head);
  if (text.startsWith('version https://git-lfs')) {
    throw new InputError(`${name}: a Git LFS pointer, not the weights; run "git lfs pull"`);
  }
  if (/^\s*<(!doctype|html)/i.test(text)) throw new InputError(`${name}: an HTML page, not the weights`);
  const length = head.length > LENGTH_BYTES ? Number(new DataView(head.buffer).getBigUint64(0, true)) : Infinity;
  if (length > MAX_HEADER_BYTES) {
    const isHeader = LENGTH_BYTES + length <= blob.size && head[LENGTH_BYTES] === '{'.charCodeAt(0);
    throw new InputError(`${name}: ${isHeader ? 'its header is over the limit of 100 MB' : 'not a safetensors file'}`);
  }
  const dataStart = LENGTH_BYTES + length;
  if (dataStart > blob.size) throw new InputError(`${name}: truncated inside its header`);
  const json = await blob.slice(LENGTH_BYTES, dataStart).text();
  checkJsonLimits(json, name);
  try {
    return { header: JSON_OBJECT.parse(JSON.parse(json)), dataStart };
  } catch (cause) {
    throw new InputError(`${name}: not a safetensors file (its header is not a JSON object)`, { cause });
  }
}

function describe(file: SourceFile, name: string, value: unknown, dataStart: number, source: ByteSource): StoredTensor {
  const fault = (cause: string): Error => new InputError(`${file.name}: tensor ${JSON.stringify(name)} ${cause}`);
  const entry = ENTRY.safeParse(value);
  if (!entry.success) throw fault(`has no valid "${String(entry.error.issues[0].path[0] ?? 'dtype')}"`);
  const { dtype, shape, data_offsets: offsets } = entry.data;
  if (shape.length > MAX_RANK) throw fault(`has ${shape.length} axes, over the limit of ${MAX_RANK}`);
  const [start, end] = offsets.map((offset) => dataStart + offset);
  const bytes = (sizeOf(shape) * bitsOf(dtype)) / 8;
  if (Number.isNaN(bytes)) throw fault(`has the unknown type ${JSON.stringify(dtype)}`);
  if (end - start !== bytes) throw fault(`has ${end - start} bytes, but ${dtype} [${shape.join(', ')}] takes ${bytes}`);
  if (end > file.blob.size) throw fault(`ends at byte ${end} of ${file.blob.size}: the file is truncated`);
  return { name, file, dtype, dims: shape, start, end, data: sliceOf(source, start, end) };
}

/** The format allows neither gaps nor overlaps. */
function checkCoverage(file: SourceFile, tensors: StoredTensor[], dataStart: number): void {
  let reached = dataStart;
  for (const { name, start, end } of tensors.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    const fault = start < reached ? 'overlaps another' : 'follows a gap';
    if (start !== reached) throw new InputError(`${file.name}: tensor ${JSON.stringify(name)} ${fault}`);
    reached = end;
  }
  if (reached < file.blob.size) {
    throw new InputError(`${file.name}: ${file.blob.size - reached} bytes follow its last tensor`);
  }
}

/** The tensors of one file, and its `__metadata__`. Of a large file only the header is read. */
export async function readHeader(file: SourceFile): Promise<{ tensors: StoredTensor[]; metadata: [string, string][] }> {
  const { header, dataStart } = await readHeaderJson(file);
  const { __metadata__: extra, ...entries } = header;
  const metadata = stringEntries(extra ?? {});
  if (!metadata) throw new InputError(`${file.name}: its "__metadata__" is not a table of strings`);
  const source = await openBytes(file);
  const tensors = Object.entries(entries).map(([name, value]) => describe(file, name, value, dataStart, source));
  checkCoverage(file, tensors, dataStart);
  return { tensors, metadata };
}

/** The shapes by name that the start of a file declares; none if the header is not all there, or not valid. */
export async function declaredShapes(start: SourceFile): Promise<{ name: string; dims: number[] }[]> {
  const { header } = await readHeaderJson(start).catch(() => ({ header: {} }));
  return Object.entries(header).flatMap(([name, value]) => {
    const dims = ENTRY.safeParse(value).data?.shape;
    return dims ? [{ name, dims }] : [];
  });
}
