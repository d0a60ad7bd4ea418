import type { Format, Planned } from '../format';
import { writeCompressed } from './folder';
import { compressedNotes } from './notes';
import { compressedReason } from './refusals';
import { openSourceFolder, type SourceFolder } from './source';

async function folderOf({ model, source }: Planned): Promise<SourceFolder | null> {
  return model.weightsOnly ? null : openSourceFolder(source);
}

export const compressed: Format = {
  refusal: async (planned) => compressedReason(planned, await folderOf(planned)),
  async write(run) {
    const folder = (await folderOf(run)) as SourceFolder;
    return { files: await writeCompressed(run, folder), notes: compressedNotes(run, folder) };
  },
};
