// Projects in the browser's storage. Files are written once, and the record after every change.
import { openDB, type IDBPDatabase } from 'idb';
import { z } from 'zod';
import { InputError, messageOf } from '../../base/errors';
import { parseFrame, parseRecord, recordJson, type Files, type ProjectRecord, type Salvaged } from './record';

const STORES = ['records', 'files'];
/** Of the projects with neither a sweep nor a pin, only this many stay. */
const PLAIN_PROJECTS = 6;

const fileList = z.array(z.object({ name: z.string(), blob: z.instanceof(Blob) }));
const filesSchema = z.object({ model: fileList, calibration: fileList, evaluation: fileList });

export type Listed = { id: string } & (
  { name: string; savedAt: number; runs: number; swept: boolean; pins: number } | { damage: string }
);

async function withDatabase<T>(work: (database: IDBPDatabase) => Promise<T>): Promise<T> {
  const database = await openDB('tightbit', 1, {
    upgrade: (fresh) => STORES.forEach((store) => fresh.createObjectStore(store)),
  });
  return work(database).finally(() => database.close());
}

/** All of the changes, or none. A null value deletes. */
function write(id: string, changes: { records: string | null; files?: Files | null }): Promise<void> {
  return withDatabase(async (database) => {
    const transaction = database.transaction(STORES, 'readwrite');
    const requests = Object.entries(changes).map(async ([name, value]) => {
      const store = transaction.objectStore(name);
      await (value === null ? store.delete(id) : store.put(value, id));
    });
    await Promise.all([...requests, transaction.done]);
  });
}

export function removeProject(id: string): Promise<void> {
  return write(id, { records: null, files: null });
}

/** The latest first, and the damaged ones last. */
export function listProjects(): Promise<Listed[]> {
  return withDatabase(async (database) => {
    const { store } = database.transaction('records');
    const [ids, texts] = await Promise.all([store.getAllKeys(), store.getAll() as Promise<unknown[]>]);
    const listed = ids.map(String).map((id, at): Listed => {
      try {
        const { name, savedAt, reports, pins, sweep } = parseFrame(texts[at], 'A kept project');
        return { id, name, savedAt, runs: reports.length, pins: pins.length, swept: sweep !== null };
      } catch (error) {
        return { id, damage: messageOf(error) };
      }
    });
    const age = (project: Listed): number => ('damage' in project ? 0 : -project.savedAt);
    return listed.sort((a, b) => age(a) - age(b));
  });
}

/** The files are written when they are `fresh`, or have gone missing. */
export async function saveProject(id: string, record: ProjectRecord, files: Files, fresh: boolean): Promise<void> {
  const there = !fresh && (await withDatabase((database) => database.count('files', id))) > 0;
  await write(id, { records: recordJson(record), ...(!there && { files }) });
  if (there) return;
  const plain = (await listProjects()).filter((each) => 'swept' in each && !each.swept && each.pins === 0);
  for (const old of plain.slice(PLAIN_PROJECTS)) await removeProject(old.id);
}

/** Null when there is no such project. */
export async function loadProject(id: string): Promise<(Salvaged & { files: Files }) | null> {
  const [text, stored] = await withDatabase((database) =>
    Promise.all(STORES.map((store) => database.get(store, id) as Promise<unknown>)),
  );
  if (text === undefined) return null;
  const salvaged = parseRecord(text, 'The kept project');
  const files = filesSchema.safeParse(stored).data;
  if (!files) throw new InputError(`${salvaged.record.name}: the kept files are damaged; add them again`);
  return { ...salvaged, files };
}
