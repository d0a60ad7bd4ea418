import type { LayerPlan } from '../../recipe/plan';
import type { Format, Planned } from '../format';
import { writeCompressed } from './folder';
import { compressedNotes } from './notes';
import { compressedReason } from './refusals';
import { openSourceFolder, type SourceFolder } from './source';

async function folderOf({ model, source }: Planned): Promise<SourceFolder | null> {
  return model.weightsOnly ? null : openSourceFolder(source);
}

export const compressed: Format = {
  refusal: async (planned) => compressedReason([...planned.plan.layers.values()], await folderOf(planned)),
  async write(run) {
    const { model, plan, layers, metadata, job } = run;
    const folder = (await folderOf(run)) as SourceFolder;
    const named = layers.map((quantized) => ({
      ...quantized,
      format: (plan.layers.get(quantized.layer) as LayerPlan).recipe.weights,
    }));
    return {
      files: await writeCompressed(model, named, folder, metadata, job),
      notes: compressedNotes(folder, layers),
    };
  },
};
