// Node's modules are fetched at run time, since the page's bundle sees this file too.
import { messageOf, ResourceError } from '../errors';
import { expired, type Handle } from './file';

/** The kept files that this process has open. */
const inUse = new Set<string>();

function openAt(path: string, flags: string, place: string): Handle {
  const fs = process.getBuiltinModule('node:fs');
  const descriptor = fs.openSync(path, flags, 0o600);
  inUse.add(path);
  let removed = false;
  return {
    place,
    size: fs.fstatSync(descriptor).size,
    read: (into, at) => fs.readSync(descriptor, into, 0, into.length, at),
    write: (from, at) => fs.writeSync(descriptor, from, 0, from.length, at),
    remove() {
      if (!removed) fs.rmSync(path, { force: true });
      removed = true;
    },
    close() {
      fs.closeSync(descriptor);
      inUse.delete(path);
    },
  };
}

/** Unlinked at once, so that it goes with the process. */
export function nodeScratch(): Handle {
  const folder = process.getBuiltinModule('node:os').tmpdir();
  const place = `the temporary folder ${folder}`;
  try {
    const handle = openAt(
      process.getBuiltinModule('node:path').join(folder, `tightbit-${crypto.randomUUID()}`),
      'wx+',
      place,
    );
    handle.remove();
    return handle;
  } catch (cause) {
    throw new ResourceError(`${place} cannot be written (${messageOf(cause)})`, { cause });
  }
}

function keptFolder(): string {
  const { TIGHTBIT_CACHE, XDG_CACHE_HOME } = process.env;
  const { join } = process.getBuiltinModule('node:path');
  return join(
    TIGHTBIT_CACHE || join(XDG_CACHE_HOME || join(process.getBuiltinModule('node:os').homedir(), '.cache'), 'tightbit'),
    'runs',
  );
}

/** A kept file is named after its owner. One from another host cannot be asked, and is taken to have been requeued here. */
function isOwned(path: string, [, host, pid]: string[]): boolean {
  if (host !== encodeURIComponent(process.getBuiltinModule('node:os').hostname())) return false;
  if (Number(pid) === process.pid) return inUse.has(path);
  try {
    return process.kill(Number(pid), 0);
  } catch {
    return false;
  }
}

/** Takes over the file of this key from a process that has ended, or starts one. Null if the folder cannot be used. */
export function nodeKept(key: string): Handle | null {
  const [fs, { join }] = [process.getBuiltinModule('node:fs'), process.getBuiltinModule('node:path')];
  try {
    const folder = keptFolder();
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    const orphans = fs
      .readdirSync(folder)
      .filter((name) => name.endsWith('@run') && !isOwned(join(folder, name), name.split('@')))
      .map((name) => ({ name, changed: fs.statSync(join(folder, name)).mtimeMs }));
    const earlier = orphans.find(({ name }) => name.startsWith(`${key}@`));
    for (const { name } of expired(orphans.filter((other) => other !== earlier)))
      fs.rmSync(join(folder, name), { force: true });
    const path = join(
      folder,
      [
        key,
        encodeURIComponent(process.getBuiltinModule('node:os').hostname()),
        process.pid,
        crypto.randomUUID(),
        'run',
      ].join('@'),
    );
    if (earlier) fs.renameSync(join(folder, earlier.name), path);
    return openAt(path, earlier ? 'r+' : 'wx+', `the folder ${folder}`);
  } catch {
    return null;
  }
}
