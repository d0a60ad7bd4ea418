// Finished runs in the browser's storage, so that they outlast a reload.
import { openDB, type IDBPDatabase } from 'idb';
import type { Run } from './run';

const [STORE, VERSION] = ['runs', 1];

async function withDatabase<Result>(work: (database: IDBPDatabase) => Promise<Result>): Promise<Result> {
  const database = await openDB('tightbit-training', VERSION, {
    upgrade: (fresh) => void fresh.createObjectStore(STORE),
  });
  return work(database).finally(() => database.close());
}

export function keptRuns(): Promise<Run[]> {
  return withDatabase((database) => database.getAll(STORE) as Promise<Run[]>);
}

/** Two tabs may give one number to two runs, so a run goes by its time too. */
function keyOf({ startedAt, id }: Run): number[] {
  return [startedAt, id];
}

export async function keepTraining(run: Run): Promise<void> {
  await withDatabase((database) => database.put(STORE, run, keyOf(run)));
}

export function forgetTraining(run: Run): Promise<void> {
  return withDatabase((database) => database.delete(STORE, keyOf(run)));
}
