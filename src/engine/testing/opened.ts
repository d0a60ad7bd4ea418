import { writeNpz } from '../../base/numpy';
import { openBackend } from '../../compute/select';
import { dataOptionsSchema } from '../../data/options';
import { prepareData } from '../../data/prepare';
import { parseRecipe } from '../../recipe/parse';
import { runtime } from '../../runtime/testing/runtime';
import { Project } from '../project';

const backend = await openBackend('cpu', undefined);

export const npz = async (arrays, name = 'd.npz') => ({ name, blob: new Blob([await writeNpz(arrays)]) });

/** A project from files, as the page and the command line make one. `sets` are one or two files or lists of files. */
export async function opened(model, sets, given = {}) {
  const options = dataOptionsSchema.parse(given);
  const [calibration, evaluation] = [sets].flat().map((set) => [set].flat());
  const data = (await prepareData(model, { calibration, evaluation }, options, {}))!;
  return new Project({ model, ...data, options, backend, runtime });
}

export async function run(model, sets, given = {}, settings = {}) {
  const project = await opened(model, sets, given);
  const measurement = await project.measure(parseRecipe({ weights: 'int8', ...settings }), {}, { keep: true });
  await project.dispose();
  return { ...measurement, ...measurement.report, project };
}
