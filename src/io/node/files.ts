import { accessSync, constants, openAsBlob, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { InputError, messageOf } from '../../base/errors';
import type { SourceFile } from '../../base/files';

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
  return { name: path.split(sep).join('/'), blob: await openAsBlob(path) };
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
function writeAnew(path: string, content: Uint8Array | string): void {
  rmSync(path, { force: true });
  writeFileSync(path, content, { flag: 'wx', flush: content.length > 0 });
}

/** Writes every file beside its place before any is renamed into it, so a failed write changes nothing. */
export function writeOutputs(outputs: { path: string; content: Uint8Array | string }[]): void {
  const staged = outputs.map((output, index) => ({ ...output, temporary: temporaryFor(output.path, index) }));
  try {
    for (const { path, temporary, content } of staged)
      attempt(`${path}: cannot be written`, () => writeAnew(temporary, content));
    for (const { path, temporary } of staged) attempt(path, () => renameSync(temporary, path));
  } finally {
    for (const { temporary } of staged) rmSync(temporary, { force: true });
  }
}
