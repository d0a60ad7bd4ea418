import {
  accessSync,
  constants,
  openAsBlob,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
  closeSync,
  fstatSync,
  fsyncSync,
  openSync,
  readSync,
  type Stats,
} from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { chunksOf, type ByteSource } from '../../base/bytes';
import { transferAll } from '../../base/disk/file';
import { InputError, messageOf } from '../../base/errors';
import { lendReader, type SourceFile } from '../../base/files';
import { disposable } from '../../base/memory';
import { blobOver } from './large-blob';

/** Runs a file operation, and turns its failure into one line about `subject`. */
export function attempt<T>(subject: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const { errno = 0 } = error as NodeJS.ErrnoException;
    throw new InputError(`${subject}: ${getSystemErrorMap().get(errno)?.[1] ?? messageOf(error)}`);
  }
}

export async function openFile(path: string): Promise<SourceFile> {
  const stats = attempt(path, () => statSync(path));
  if (!stats.isFile()) throw new InputError(`${path}: ${stats.isDirectory() ? 'a folder, ' : ''}not a regular file`);
  attempt(path, () => accessSync(path, constants.R_OK));
  const [own, reader] = [await openAsBlob(path), diskReader(resolve(path), stats)];
  // Node 20 keeps only the low 32 bits of a Blob's size.
  const blob = stats.size < 2 ** 32 ? own : blobOver(reader);
  lendReader(blob, reader);
  return { name: path.split(sep).join('/'), blob };
}

/** Opens the file for each read, so that a folder of any size holds no descriptors. */
function diskReader(path: string, { size, mtimeMs }: Stats): ByteSource {
  return {
    size,
    read(start, end) {
      const bytes = disposable(new Uint8Array(end - start));
      const descriptor = attempt(path, () => openSync(path, 'r'));
      try {
        const now = fstatSync(descriptor);
        if (now.size !== size || now.mtimeMs !== mtimeMs)
          throw new InputError(`${path}: it changed after it was opened`);
        attempt(path, () => transferAll((into, at) => readSync(descriptor, into, 0, into.length, at), bytes, start));
      } finally {
        closeSync(descriptor);
      }
      return bytes;
    },
  };
}

export function refuseProject(path: string): void {
  if (/\.tightbit$/i.test(path)) {
    throw new InputError(`${path}: a saved project; drop it on the page, or unzip it for its files`);
  }
}

/** The same for every path to one file, links included. */
function identity(path: string): string {
  const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
  return stats ? `${stats.dev}:${stats.ino}` : join(realpathSync(dirname(path)), basename(path));
}

/** Refuses, before any work, outputs that cannot be written or that would replace an input or one another. */
export function checkOutputs(outputs: string[], inputs: string[]): void {
  const taken = new Map(inputs.map((path) => [identity(path), `the input ${path}`]));
  for (const path of outputs) {
    if (path === '') throw new InputError('an output needs a file name');
    attempt(`${path}: cannot write in ${dirname(path)}`, () => accessSync(dirname(path) + sep, constants.W_OK));
    const stats = attempt(path, () => statSync(path, { throwIfNoEntry: false }));
    if (/[/\\]$/.test(path) || (stats && !stats.isFile())) throw new InputError(`${path}: not a regular file`);
    const clash = taken.get(identity(path));
    if (clash) throw new InputError(`${path}: would overwrite ${clash}`);
    taken.set(identity(path), `the output ${path}`);
    // Permission bits do not tell of every read-only place, least of all to root.
    attempt(`${path}: cannot write in ${dirname(path)}`, () => writeAnew(temporaryFor(path, 0), ''));
    rmSync(temporaryFor(path, 0));
  }
}

function temporaryFor(path: string, index: number): string {
  return join(dirname(path), `.tightbit-${process.pid}-${index}.tmp`);
}

/** Never through a link that is there already. Some file systems report a full disk only when they are flushed. */
function writeAnew(path: string, content: ByteSource | string): void {
  rmSync(path, { force: true });
  const descriptor = openSync(path, 'wx');
  try {
    for (const chunk of typeof content === 'string' ? [content] : chunksOf(content)) writeFileSync(descriptor, chunk);
    if (content !== '') fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Writes every file beside its place before any is renamed into it, so a failed write changes nothing. */
export function writeOutputs(outputs: { path: string; content: ByteSource | string }[]): void {
  const staged = outputs.map((output, index) => ({ ...output, temporary: temporaryFor(output.path, index) }));
  try {
    for (const { path, temporary, content } of staged)
      attempt(`${path}: cannot be written`, () => writeAnew(temporary, content));
    for (const { path, temporary } of staged) attempt(path, () => renameSync(temporary, path));
  } finally {
    for (const { temporary } of staged) rmSync(temporary, { force: true });
  }
}
