// Downloads on the disk, in the layout that the Hugging Face clients share.
import { createHash, randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, relative, sep } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { getRepoFolderName } from '@huggingface/hub';
import { InputError } from '../../base/errors';
import { pathInside, type SourceFile } from '../../base/files';
import type { Job } from '../../base/job';
import type { HubAddress } from '../../hf/hub/address';
import { download, type HubFile, type Wanted } from '../../hf/hub/download';
import { COMMIT, type Listing } from '../../hf/hub/listing';
import type { DownloadStore } from '../../hf/hub/store';
import { openFile } from './files';
import { withLease } from './lease';

let scratch: string | undefined;

/** For a file that has no hash to be known by. It goes with the process. */
function temporaryPath(): string {
  if (!scratch) {
    const folder = (scratch = fs.mkdtempSync(join(tmpdir(), 'tightbit-')));
    process.once('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
  }
  return join(scratch, randomUUID());
}

function sizeOf(path: string): number | undefined {
  return fs.statSync(path, { throwIfNoEntry: false })?.size;
}

/** Each byte is written at its own place, so two processes that fill one file do each other no harm. */
async function fill<T>(
  path: string,
  wanted: Wanted,
  job: Job,
  finish?: (file: FileHandle) => Promise<T>,
): Promise<T | undefined> {
  const file = await open(path, fs.constants.O_RDWR | fs.constants.O_CREAT);
  try {
    let at = Math.min((await file.stat()).size, wanted.listed?.size ?? 0);
    for await (const chunk of download(wanted, job, at)) {
      for (let done = 0; done < chunk.length;)
        done += (await file.write(chunk, done, chunk.length - done, at + done)).bytesWritten;
      at += chunk.length;
    }
    await file.sync();
    return await finish?.(file);
  } finally {
    await file.close();
  }
}

async function matches(file: FileHandle, { size, hash }: HubFile, { signal }: Job): Promise<boolean> {
  const digest = hash?.length === 64 ? createHash('sha256') : createHash('sha1').update(`blob ${size}\0`);
  const buffer = new Uint8Array(2 ** 20);
  for (let at = 0; ;) {
    signal?.throwIfAborted();
    const { bytesRead } = await file.read(buffer, 0, buffer.length, at);
    if (bytesRead === 0) return digest.digest('hex') === hash;
    digest.update(buffer.subarray(0, bytesRead));
    at += bytesRead;
  }
}

async function fetchBlob(blob: string, wanted: Wanted, listed: HubFile, job: Job): Promise<void> {
  // Python's client appends to `HASH.incomplete`, under a lock that Node cannot take.
  const partial = `${blob}.tightbit.incomplete`;
  fs.mkdirSync(dirname(blob), { recursive: true });
  while (sizeOf(blob) !== listed.size) {
    const resumed = !!sizeOf(partial);
    if (await fill(partial, wanted, job, (file) => matches(file, listed, job))) {
      if (fs.existsSync(partial)) fs.renameSync(partial, blob);
      return;
    }
    fs.rmSync(partial, { force: true });
    if (!resumed) throw new InputError(`${wanted.name}: the download does not match its checksum; try again`);
  }
}

/** Others see the old entry or the new one. */
function replace(path: string, create: (temporary: string) => void): void {
  fs.mkdirSync(dirname(path), { recursive: true });
  const temporary = join(dirname(path), `.${randomUUID()}`);
  try {
    create(temporary);
    fs.renameSync(temporary, path);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}

function link(blob: string, path: string): void {
  try {
    fs.symlinkSync(relative(dirname(path), blob), path);
  } catch {
    // Windows grants symbolic links to few.
    fs.linkSync(blob, path);
  }
}

function refPath(folder: string, revision: string): string | null {
  return !COMMIT.test(revision) && pathInside(revision) === revision ? join(folder, 'refs', revision) : null;
}

function readRef(path: string | null): string | null {
  return path && fs.existsSync(path) ? fs.readFileSync(path, 'utf8').trim() : null;
}

export class HubCache implements DownloadStore {
  constructor(private readonly root: string) {}

  async get(wanted: Wanted, job: Job): Promise<SourceFile> {
    const { name, listed } = wanted;
    try {
      let path = listed && (await this.cached(wanted, listed, job));
      if (!path) await fill((path = temporaryPath()), wanted, job);
      return { ...(await openFile(path)), name };
    } catch (cause) {
      const { errno, code } = cause as NodeJS.ErrnoException;
      if (errno === undefined) throw cause;
      const [folder, variable] = listed ? [this.root, 'HF_HUB_CACHE'] : [tmpdir(), 'TMPDIR'];
      const size = listed ? `, and the file takes ${Math.ceil(listed.size / 1e6)} MB` : '';
      const fault =
        code === 'ENOSPC' || code === 'EDQUOT'
          ? `the disk of ${folder} is full${size}; make room, or`
          : `cannot write in ${folder} (${getSystemErrorMap().get(errno)?.[1] ?? code});`;
      throw new InputError(`${name}: ${fault} set ${variable} to another folder`, { cause });
    }
  }

  listCached({ repository, revision }: HubAddress): Listing | null {
    const folder = this.folderFor(repository);
    const commit = readRef(refPath(folder, revision)) ?? revision;
    const snapshot = join(folder, 'snapshots', commit);
    if (!COMMIT.test(commit) || !fs.existsSync(snapshot)) return null;
    const files: Listing['files'] = new Map();
    for (const path of fs.readdirSync(snapshot, { recursive: true, encoding: 'utf8' })) {
      const stats = fs.statSync(join(snapshot, path), { throwIfNoEntry: false });
      if (stats?.isFile()) files.set(path.split(sep).join('/'), { size: stats.size });
    }
    return { commit, files };
  }

  private folderFor(name: string): string {
    return join(this.root, getRepoFolderName({ type: 'model', name }));
  }

  /** The file's path in its snapshot. A cache that has it already is only read. */
  private async cached(wanted: Wanted, listed: HubFile, job: Job): Promise<string | null> {
    const { repository, revision, commit, size, hash } = listed;
    const folder = this.folderFor(repository);
    const path = join(folder, 'snapshots', commit, listed.path);
    if (sizeOf(path) !== size) {
      if (!hash) return null;
      const blob = join(folder, 'blobs', hash);
      const lease = join(this.root, '.locks', relative(this.root, folder), `${hash}.tightbit`);
      await withLease(
        lease,
        () => fetchBlob(blob, wanted, listed, job),
        () => {
          job.signal?.throwIfAborted();
          job.onProgress?.({
            phase: 'reading',
            detail: `${wanted.name}, which another process is fetching`,
            fraction: 0,
          });
        },
      );
      replace(path, (temporary) => link(blob, temporary));
    }
    const ref = refPath(folder, revision);
    if (ref && readRef(ref) !== commit) replace(ref, (temporary) => fs.writeFileSync(temporary, commit));
    return path;
  }
}
