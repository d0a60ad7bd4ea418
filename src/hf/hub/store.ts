import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { Job } from '../../base/job';
import type { HubAddress } from './address';
import { download, type Wanted } from './download';
import type { Listing } from './listing';

/** Where downloads go. */
export interface DownloadStore {
  /** The file, downloaded unless it is here already. */
  get(wanted: Wanted, job: Job): Promise<SourceFile>;
  /** What is here of a revision, for when the Hub is not asked or does not answer. */
  listCached?(address: HubAddress): Listing | null;
}

/** A browser writes the Blob of a streamed response to its disk as it comes, and removes it with the last reference. */
export const BLOB_STORE: DownloadStore = {
  async get(wanted, job) {
    const { name } = wanted;
    const chunks = download(wanted, job);
    // `blob` reports every failure as one of the network.
    let failure: unknown;
    const stream = new ReadableStream<Uint8Array>({
      async pull(controller): Promise<void> {
        const next = await chunks.next().catch((error: unknown) => {
          throw (failure = error);
        });
        if (next.done) controller.close();
        else controller.enqueue(next.value);
      },
    });
    try {
      return { name, blob: await new Response(stream).blob() };
    } catch (cause) {
      await chunks.return(undefined);
      const noRoom = `${name}: the browser has no room for it; download the files, and drop them here`;
      throw failure instanceof Error ? failure : new InputError(noRoom, { cause });
    }
  },
};
