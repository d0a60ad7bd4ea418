import { exportFile } from '../files';
import type { Format } from '../format';
import { writeCodes } from './codes';

export const npz: Format = {
  refusal: () => null,
  write: async ({ model, plan, layers, name, job }) => ({
    files: [exportFile(name, await writeCodes(model, layers, { ...plan.recipe, format: 'npz' }, job))],
    notes: [],
  }),
};
