// Projects in the browser's storage. Files are written once, and the record after every change.
import { openDB, type IDBPDatabase } from 'idb';
import { z } from 'zod';
import { InputError, messageOf } from '../../base/errors';
import { parseFrame, parseRecord, recordJson, type Files, type ProjectRecord, type Salvaged } from './record';

const STORES = ['records', 'files'];
/** Of the projects with neither a sweep nor a pin, the latest stay, and of the rest those with the most runs. */
const PLAIN_PROJECTS = { latest: 3, fullest: 3 };

/** Each record as this tab last read or wrote it. */
const known = new Map<string, unknown>();

const fileList = z.array(z.object({ name: z.string(), blob: z.instanceof(Blob) }));
const filesSchema = z.object({ model: fileList, calibration: fileList, evaluation: fileList });

interface Summary {
  name: string;
  /** The first file of each set of samples. */
  data: string[];
  savedAt: number;
  runs: number;
  swept: boolean;
  pins: number;
}

export type Listed = { id: string } & (Summary | { damage: string });

async function withDatabase<T>(work: (database: IDBPDatabase) => Promise<T>): Promise<T> {
  const database = await openDB('tightbit', 1, {
    upgrade: (fresh) => STORES.forEach((store) => fresh.createObjectStore(store)),
  });
  return work(database).finally(() => database.close());
}

/** All of the changes, or none. A null value deletes. False if that would overwrite another tab's work. */
function write(id: string, changes: { records: string | null; files?: Files | null }): Promise<boolean> {
  return withDatabase(async (database) => {
    const transaction = database.transaction(STORES, 'readwrite');
    const stored: unknown = await transaction.objectStore('records').get(id);
    if (changes.records !== null && stored !== undefined && stored !== known.get(id)) return false;
    const requests = Object.entries(changes).map(async ([name, value]) => {
      const store = transaction.objectStore(name);
      await (value === null ? store.delete(id) : store.put(value, id));
    });
    await Promise.all([...requests, transaction.done]);
    known.set(id, changes.records);
    return true;
  });
}

export async function removeProject(id: string): Promise<void> {
  await write(id, { records: null, files: null });
}

/** The latest first, and the damaged ones last. */
export function listProjects(): Promise<Listed[]> {
  return withDatabase(async (database) => {
    const { store } = database.transaction('records');
    const [ids, texts] = await Promise.all([store.getAllKeys(), store.getAll() as Promise<unknown[]>]);
    const listed = ids.map(String).map((id, at): Listed => {
      try {
        const { name, files, savedAt, reports, pins, sweep } = parseFrame(texts[at], 'A kept project');
        const data = [...files.calibration.slice(0, 1), ...files.evaluation.slice(0, 1)];
        return { id, name, data, savedAt, runs: reports.length, pins: pins.length, swept: sweep !== null };
      } catch (error) {
        return { id, damage: messageOf(error) };
      }
    });
    const age = (project: Listed): number => ('damage' in project ? 0 : -project.savedAt);
    return listed.sort((a, b) => age(a) - age(b));
  });
}

/** `projects` come latest first. */
export function surplus(projects: Listed[]): string[] {
  return projects
    .flatMap((each) => ('swept' in each && !each.swept && each.pins === 0 ? each : []))
    .slice(PLAIN_PROJECTS.latest)
    .sort((a, b) => b.runs - a.runs)
    .slice(PLAIN_PROJECTS.fullest)
    .map(({ id }) => id);
}

/** The files are written when they are `fresh`, or have gone missing. False if another tab has changed the project. */
export async function saveProject(id: string, record: ProjectRecord, files: Files, fresh: boolean): Promise<boolean> {
  const there = !fresh && (await withDatabase((database) => database.count('files', id))) > 0;
  if (!(await write(id, { records: recordJson(record), ...(!there && { files }) }))) return false;
  if (!there) for (const old of surplus(await listProjects())) await removeProject(old);
  return true;
}

/** Null when there is no such project. */
export async function loadProject(id: string): Promise<(Salvaged & { files: Files }) | null> {
  const [text, stored] = await withDatabase((database) =>
    Promise.all(STORES.map((store) => database.get(store, id) as Promise<unknown>)),
  );
  if (text === undefined) return null;
  known.set(id, text);
  const salvaged = parseRecord(text, 'The kept project');
  const files = filesSchema.safeParse(stored).data;
  if (!files) throw new InputError(`${salvaged.record.name}: the kept files are damaged; add them again`);
  return { ...salvaged, files };
}
