// The layers of a long run, written to disk as each is solved. That keeps their codes out of memory, and lets a run
// that was stopped go on: it solves no layer again, and only carries the samples through those that it finds here.
import { chunksOf, inMemory, sliceOf, type ByteSource } from '../base/bytes';
import type { DiskFile } from '../base/disk/file';
import { keptFile } from '../base/disk';
import { yieldOrCancel, type Job } from '../base/job';
import { isJsonObject } from '../base/json';
import { sha256 } from '../base/sha256';
import type { QuantizedLayer } from '../export/types';
import type { Layer } from '../model/types';
import type { QuantizedLayerReport } from './results';

const JOURNAL_VERSION = 1;
/** A record starts with the sizes of its text and its arrays, as float64, and the SHA-256 of their hashes. */
const HEAD_BYTES = 16 + 64;
const ARRAYS = { Int8Array, Float32Array };
/** Larger arrays are read back each time that they are used. */
const RESIDENT_BYTES = 2 ** 16;

export interface SolvedLayer {
  quantized: QuantizedLayer;
  report: QuantizedLayerReport;
}

interface Placed {
  array: keyof typeof ARRAYS;
  start: number;
  end: number;
}

async function checksum(parts: Iterable<Uint8Array>): Promise<string> {
  let hashes = '';
  for (const part of parts) hashes += await sha256(part);
  return sha256(new TextEncoder().encode(hashes));
}

function* partsOf(text: Uint8Array, arrays: ByteSource[]): Generator<Uint8Array> {
  yield text;
  for (const array of arrays) yield* chunksOf(array);
}

interface Text {
  fingerprint: string;
  arrays: Placed[];
  /** With `{ $array: index }` for each array. */
  solved: string;
}

/** Puts the arrays back, the large ones as getters. */
function revive({ solved, arrays }: Text, payload: ByteSource): SolvedLayer {
  return JSON.parse(solved, (_, value: unknown) => {
    for (const [key, field] of isJsonObject(value) ? Object.entries(value) : []) {
      if (!isJsonObject(field) || typeof field.$array !== 'number') continue;
      const { array, start, end } = arrays[field.$array];
      const get = (): ArrayBufferView => new ARRAYS[array](payload.read(start, end).buffer as ArrayBuffer);
      Object.defineProperty(value, key, {
        enumerable: true,
        ...(end - start > RESIDENT_BYTES ? { get } : { value: get() }),
      });
    }
    return value;
  }) as SolvedLayer;
}

export class Journal {
  private readonly records = new Map<string, () => SolvedLayer>();
  private end = 0;

  private constructor(private readonly file: DiskFile) {}

  /** `run` holds all that fixes a run and is known before it starts. Null where there is no storage. */
  static async open(run: unknown, job: Job): Promise<Journal | null> {
    const file = await keptFile(await sha256(new TextEncoder().encode(JSON.stringify([JOURNAL_VERSION, run]))));
    if (!file) return null;
    const journal = new Journal(file);
    try {
      while (await journal.readRecord()) await yieldOrCancel(job);
    } catch (error) {
      file.close();
      throw error;
    }
    return journal;
  }

  find(fingerprint: string, layer: Layer): SolvedLayer | undefined {
    const solved = this.records.get(fingerprint)?.();
    return solved && { ...solved, quantized: { ...solved.quantized, layer } };
  }

  /** Returns the same layer, with its codes in the file. */
  async add(fingerprint: string, { quantized, report }: SolvedLayer): Promise<SolvedLayer> {
    const sources: ByteSource[] = [];
    const arrays: Placed[] = [];
    const solved = JSON.stringify({ quantized: { ...quantized, layer: undefined }, report }, (_, value: unknown) => {
      if (!(value instanceof Int8Array || value instanceof Float32Array)) return value;
      const start = arrays.at(-1)?.end ?? 0;
      sources.push(inMemory(new Uint8Array(value.buffer, value.byteOffset, value.byteLength)));
      return {
        $array:
          arrays.push({
            array: value instanceof Int8Array ? 'Int8Array' : 'Float32Array',
            start,
            end: start + value.byteLength,
          }) - 1,
      };
    });
    const described: Text = { fingerprint, arrays, solved };
    const text = new TextEncoder().encode(JSON.stringify(described));
    const head = new Uint8Array(HEAD_BYTES);
    const size = arrays.at(-1)?.end ?? 0;
    new Float64Array(head.buffer).set([text.length, size]);
    head.set(new TextEncoder().encode(await checksum(partsOf(text, sources))), 16);
    let at = this.end;
    for (const part of [head, ...partsOf(text, sources)]) {
      this.file.write(part, at);
      at += part.length;
    }
    this.register(described, sliceOf(this.file, at - size, at), at);
    return this.find(fingerprint, quantized.layer) as SolvedLayer;
  }

  /** The run is over: nothing will resume it. Its codes can still be read. */
  remove(): void {
    this.file.remove();
  }

  close(): void {
    this.file.close();
  }

  private register(text: Text, payload: ByteSource, end: number): void {
    this.records.set(text.fingerprint, () => revive(text, payload));
    this.end = end;
  }

  /** False at the end of the file, and at a record that a stopped run left unfinished. */
  private async readRecord(): Promise<boolean> {
    const { file } = this;
    const start = this.end + HEAD_BYTES;
    if (start > file.size) return false;
    const head = file.read(this.end, start);
    const [textBytes, size] = new Float64Array(head.buffer, 0, 2);
    const end = start + textBytes + size;
    if (![textBytes, size].every((count) => Number.isInteger(count) && count >= 0) || end > file.size) return false;
    const [text, payload] = [file.read(start, start + textBytes), sliceOf(file, end - size, end)];
    try {
      const described = JSON.parse(new TextDecoder().decode(text)) as Text;
      const arrays = described.arrays.map((placed) => sliceOf(payload, placed.start, placed.end));
      if ((await checksum(partsOf(text, arrays))) !== new TextDecoder().decode(head.subarray(16))) return false;
      this.register(described, payload, end);
      return true;
    } catch {
      return false;
    }
  }
}
