// The files that a row runs on. They are made before its clock starts.
import { createWriteStream, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { Writable } from 'node:stream';
import type { SourceFile } from '../../src/base/files';
import { writeNpz } from '../../src/base/numpy';
import { openModelFiles } from '../../src/io/node/sources';

export interface Inputs {
  /** A Hugging Face folder. */
  model: string;
  calibration: string;
  evaluation: string;
}

/** A new folder that goes when the benchmark ends. */
export function scratch(): string {
  const folder = mkdtempSync(join(tmpdir(), 'tightbit-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function writeFolder(files: SourceFile[]): Promise<string> {
  const folder = join(scratch(), 'model');
  mkdirSync(folder);
  for (const { name, blob } of files) {
    await blob.stream().pipeTo(Writable.toWeb(createWriteStream(join(folder, basename(name)))));
  }
  return folder;
}

/** A folder as it is, or a download of the model with that name on the Hub. */
export async function modelFolder(source: string): Promise<string> {
  return existsSync(source) ? resolve(source) : writeFolder(await openModelFiles(source));
}

/** The page tells the two purposes apart by these names. */
export async function writeWindows(name: 'calib' | 'eval', data: BigInt64Array, window: number): Promise<string> {
  const path = join(scratch(), `${name}.npz`);
  writeFileSync(path, await writeNpz({ input_ids: { type: 'int64', dims: [data.length / window, window], data } }));
  return path;
}
