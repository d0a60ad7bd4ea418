// Node's modules are fetched at run time, since the page's bundle sees this file too.
import { messageOf, ResourceError } from '../errors';
import { expired, type Handle } from './file';

/** For each kept file that this thread has had, whether it is still open. */
const isOpen = new Map<string, boolean>();

function openAt(path: string, flags: string, place: string): Handle {
  const fs = process.getBuiltinModule('node:fs');
  const descriptor = fs.openSync(path, flags, 0o600);
  isOpen.set(path, true);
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
      if (removed) isOpen.delete(path);
      else isOpen.set(path, false);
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

function hostName(): string {
  return encodeURIComponent(process.getBuiltinModule('node:os').hostname());
}

/** A kept file is named after its owner. Null where that cannot be asked: on another host, or in another thread. */
function isOwned(path: string, [, host, pid]: string[]): boolean | null {
  if (host !== hostName()) return null;
  if (Number(pid) === process.pid) return isOpen.get(path) ?? null;
  try {
    return process.kill(Number(pid), 0);
  } catch {
    return false;
  }
}

/** Goes on from the latest file of this key that is not known to be in use. Null if the folder cannot be used. */
export function nodeKept(key: string): Handle | null {
  const [fs, { join }] = [process.getBuiltinModule('node:fs'), process.getBuiltinModule('node:path')];
  try {
    const folder = keptFolder();
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    const owned = (name: string): boolean | null => isOwned(join(folder, name), name.split('@'));
    const leftovers = fs
      .readdirSync(folder)
      .filter((name) => name.endsWith('@run') && !owned(name))
      .map((name) => ({ name, changed: fs.statSync(join(folder, name)).mtimeMs }))
      .sort((a, b) => b.changed - a.changed);
    const earlier = leftovers.find(({ name }) => name.startsWith(`${key}@`));
    for (const { name } of expired(leftovers.filter((other) => other !== earlier)))
      fs.rmSync(join(folder, name), { force: true });
    const path = join(folder, [key, hostName(), process.pid, crypto.randomUUID(), 'run'].join('@'));
    // Two runs must never write to one file.
    if (earlier) (owned(earlier.name) === false ? fs.renameSync : fs.copyFileSync)(join(folder, earlier.name), path);
    return openAt(path, earlier ? 'r+' : 'wx+', `the folder ${folder}`);
  } catch {
    return null;
  }
}
