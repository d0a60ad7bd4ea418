// The hls4ml export in hls4ml's own C++ simulation, with wrapping accumulators.
import { openAsBlob, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { SourceFile } from '../src/base/files';
import type { FloatTensor, Tensors } from '../src/base/tensor';
import { loadDataset } from '../src/data/dataset';
import { firstSamples } from '../src/data/first-samples';
import { exportAs } from '../src/engine/export';
import { Project } from '../src/engine/project';
import { projectOf } from '../src/engine/testing/projects';
import { NETWORKS } from '../src/export/hls4ml/testing/networks';
import { loadModel } from '../src/io/load-model';
import { randomTensor } from '../src/model/testing/graphs';
import { parseRecipe } from '../src/recipe/parse';
import type { Recipe } from '../src/recipe/recipe';
import { openNodeRuntime } from '../src/runtime/node';
import type { Harness, Verdict } from './harness';
import { askPeer } from './python';
import { withScratch } from './scratch';

/** Of the outputs, against the measured file's. Fixed point and float32 round a value near a tie to different codes. */
const MOST_ERROR = 0.01;

interface Simulated {
  layers: { name: string; min: number; max: number; sums: number; wrong: number; wrongWithLess: number }[];
  error: number;
}

async function simulate(project: Project, recipe: Partial<Recipe>, count: number, folder: string): Promise<Verdict> {
  const { model, calibration } = project.parts;
  const run = await project.measure(parseRecipe({ target: 'hls4ml', ...recipe }), {}, { keep: true });
  const { files, audit } = await exportAs(project, run, 'hls4ml', { name: 'm.onnx' });
  await project.dispose();
  for (const { name, bytes } of [...files, { name: 'measured.onnx', bytes: run.file }])
    writeFileSync(join(folder, name), bytes);
  const [{ dims, data }] = Object.values(firstSamples(calibration, count, model).batches[0].inputs) as FloatTensor[];
  writeFileSync(join(folder, 'samples.json'), JSON.stringify({ dims, data: [...data] }));

  const ioType = model.layers.some(({ conv }) => conv) ? 'io_stream' : 'io_parallel';
  const { layers, error } = await askPeer<Simulated>('hls4ml_sums', folder, ioType);
  const total = (field: 'sums' | 'wrong' | 'wrongWithLess'): number =>
    layers.reduce((sum, each) => sum + each[field], 0);
  const extremes = layers.filter(({ name, min, max }) =>
    audit?.layers.some((proved) => proved.name === name && proved.min === min && proved.max === max),
  ).length;
  const controls = layers.filter(({ wrongWithLess }) => wrongWithLess > 0).length;
  const { length } = model.layers;
  return {
    ok: !!audit?.safe && total('wrong') === 0 && extremes === length && controls === length && error < MOST_ERROR,
    detail:
      `${total('wrong')} of ${total('sums')} sums wrong in at most ${audit?.requiredBits} bits; ` +
      `${extremes} of ${length} layers reach the audit's extremes; with a bit less, ${total('wrongWithLess')} wrong in ` +
      `${controls} layers; outputs off by ${error.toExponential(1)}`,
  };
}

async function demo({ cpu }: Harness): Promise<Project> {
  const file = async (name: string): Promise<SourceFile> => ({
    name,
    blob: await openAsBlob(join('public/demos/fashion-cnn', name)),
  });
  const model = await loadModel([await file('model.onnx')]);
  const calibration = await loadDataset(await file('calib.npz'), model);
  return new Project({ runtime: await openNodeRuntime(), model, calibration, evaluation: null, backend: cpu });
}

export async function checkHls4ml(harness: Harness): Promise<void> {
  for (const [name, { model, dims, recipe }] of Object.entries(NETWORKS)) {
    await harness.check(`hls4ml: ${name}`, () => {
      const source = model();
      const batch = (seed: number): Tensors => ({ [source.inputs[0].name]: randomTensor([32, ...dims], seed) });
      return withScratch((folder) => simulate(projectOf(harness.cpu, source, batch), recipe, 32, folder));
    });
  }
  await harness.check('hls4ml: the CNN demo', () =>
    withScratch(async (folder) => simulate(await demo(harness), { auto: true, accumulator: 16 }, 2, folder)),
  );
}
