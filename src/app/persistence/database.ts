// Projects in the browser's storage. Files are written once, and the record after every change. Projects that differ
// only in their samples share one copy of the model.
import { openDB, type IDBPDatabase } from 'idb';
import { z } from 'zod';
import { InputError, messageOf } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { parseFrame, parseRecord, recordJson, type Files, type ProjectRecord, type Salvaged } from './record';
import { checkRoom } from './room';

const STORES = ['records', 'files'];

/** Each record as this tab last read or wrote it. */
const known = new Map<string, unknown>();

const fileList = z.array(z.object({ name: z.string(), blob: z.instanceof(Blob) }));
/** `model` is the id under which its files are stored. The first release stored them in its place. */
const filesSchema = z.object({ model: fileList.or(z.string()), calibration: fileList, evaluation: fileList });

const MODEL_PREFIX = 'model ';

/** Where a project is stored. */
export interface Place {
  id: string;
  modelId: string;
}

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

/** For each key of the store of files, its new value; null deletes. */
type FileChanges = Record<string, z.output<typeof filesSchema> | SourceFile[] | null>;

/** All of the changes, or none. A null record deletes. False if that would overwrite another tab's work. */
function write(id: string, record: string | null, changes: FileChanges): Promise<boolean> {
  return withDatabase(async (database) => {
    const transaction = database.transaction(STORES, 'readwrite');
    const [records, files] = STORES.map((name) => transaction.objectStore(name));
    async function change(): Promise<boolean> {
      const stored: unknown = await records.get(id);
      if (record !== null && stored !== undefined && stored !== known.get(id)) return false;
      await (record === null ? records.delete(id) : records.put(record, id));
      const entries = Object.entries(changes);
      for (const [key, value] of entries) await (value === null ? files.delete(key) : files.put(value, key));
      if (entries.length === 0) return true;
      const used = ((await files.getAll()) as unknown[]).map((value) => filesSchema.safeParse(value).data?.model);
      for (const key of (await files.getAllKeys()).map(String)) {
        if (key.startsWith(MODEL_PREFIX) && !used.includes(key.slice(MODEL_PREFIX.length))) await files.delete(key);
      }
      return true;
    }
    // A full storage aborts the transaction, which alone names that cause.
    const [written] = await Promise.all([change(), transaction.done]).catch((error: unknown) => {
      throw transaction.error ?? error;
    });
    if (written) known.set(id, record);
    return written;
  });
}

export async function removeProject(id: string): Promise<void> {
  await write(id, null, { [id]: null });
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

/** The other projects of this model in which nothing was measured. No others are removed unasked. */
export function surplus(projects: Listed[], id: string, name: string): string[] {
  const isEmpty = (each: Listed): boolean =>
    'name' in each && each.name === name && !each.swept && each.pins + each.runs === 0;
  return projects.filter((each) => each.id !== id && isEmpty(each)).map((each) => each.id);
}

/** The files are written when they are `fresh`, or have gone missing. False if another tab has changed the project. */
export async function saveProject(
  { id, modelId }: Place,
  record: ProjectRecord,
  files: Files,
  fresh: boolean,
): Promise<boolean> {
  const modelKey = MODEL_PREFIX + modelId;
  const keys = await withDatabase((database) => database.getAllKeys('files'));
  if (!fresh && keys.includes(id)) return write(id, recordJson(record), {});
  const model = keys.includes(modelKey) ? null : files.model;
  await checkRoom([...(model ?? []), ...files.calibration, ...files.evaluation]);
  const changes = { [id]: { ...files, model: modelId }, ...(model && { [modelKey]: model }) };
  if (!(await write(id, recordJson(record), changes))) return false;
  for (const old of surplus(await listProjects(), id, record.name)) await removeProject(old);
  return true;
}

/** Null when there is no such project. `modelId` is null when the project has a copy of the model to itself. */
export function loadProject(id: string): Promise<(Salvaged & { files: Files; modelId: string | null }) | null> {
  return withDatabase(async (database) => {
    const [text, stored] = await Promise.all(STORES.map((store) => database.get(store, id) as Promise<unknown>));
    if (text === undefined) return null;
    known.set(id, text);
    const salvaged = parseRecord(text, 'The kept project');
    const files = filesSchema.safeParse(stored).data;
    const modelId = typeof files?.model === 'string' ? files.model : null;
    const model = fileList.safeParse(
      modelId === null ? files?.model : await database.get('files', MODEL_PREFIX + modelId),
    ).data;
    if (!files || !model) throw new InputError(`${salvaged.record.name}: the kept files are damaged; add them again`);
    return { ...salvaged, files: { ...files, model }, modelId };
  });
}
