import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { SourceFile } from '../../src/base/files';
import type { Tensor } from '../../src/base/tensor';
import { dataOptionsSchema, type DataOptions } from '../../src/data/options';
import { prepareData } from '../../src/data/prepare';
import type { Dataset } from '../../src/data/types';
import { Project } from '../../src/engine/project';
import type { Measurement } from '../../src/engine/results';
import { loadModel } from '../../src/io/load-model';
import { assignData, sortFiles } from '../../src/io/sort-files';
import type { Model } from '../../src/model/types';
import { parseRecipe } from '../../src/recipe/parse';
import type { Recipe } from '../../src/recipe/recipe';
import { openNodeRuntime } from '../../src/runtime/node';
import type { Harness } from '../harness';

/** What a user drops. Paths start at the reference folder. */
export interface Drop {
  /** A model's folder, or the one ONNX file that is meant in it. */
  model: string;
  /** A file that takes the place of that folder. */
  instead?: SourceFile;
  data?: string[];
  options?: Partial<DataOptions>;
}

export interface Outcome extends Measurement {
  model: Model;
  samples: Dataset;
}

/** A model's whole folder, licences and all, but for other models and samples. */
async function filesOf(harness: Harness, { model, instead, data = [] }: Drop): Promise<SourceFile[]> {
  const [kind, folder, chosen] = model.split('/');
  const paths = readdirSync(join(harness.folder, kind, folder))
    .filter((name) => name === chosen || !/\.(onnx|npz|png)$/.test(name))
    .filter((name) => !name.endsWith('.onnx.data') || name === `${chosen}.data`)
    .map((name) => `${kind}/${folder}/${name}`);
  const inFolder = paths.map(async (name) => ({ ...(await harness.file(name)), name }));
  return Promise.all([...(instead ? [Promise.resolve(instead)] : inFolder), ...data.map((path) => harness.file(path))]);
}

export async function openModel(harness: Harness, drop: Drop): Promise<{ model: Model; data: SourceFile[] }> {
  const { model, data } = await sortFiles(await filesOf(harness, drop));
  return { model: await loadModel(model), data };
}

/** From the dropped files to a measured export, at W8A8 unless `changes` say otherwise. */
export async function quantize(harness: Harness, drop: Drop, changes: Partial<Recipe> = {}): Promise<Outcome> {
  const { model, data } = await openModel(harness, drop);
  const options = dataOptionsSchema.parse({ synthetic: !drop.data, ...drop.options });
  const prepared = await prepareData(model, assignData(data), options, {});
  if (!prepared || (prepared.kind === 'synthetic') !== !drop.data) throw new Error('the wrong samples were used');
  const { calibration, evaluation } = prepared;
  const project = new Project({
    runtime: await openNodeRuntime(),
    model,
    calibration,
    evaluation,
    backend: harness.cpu,
  });
  const recipe = parseRecipe({ weights: 'int8', calibrationRows: 2048, ...changes });
  const measurement = await project.measure(recipe).finally(() => project.dispose());
  return { ...measurement, model, samples: evaluation ?? calibration };
}

/** A file's first output for each batch. */
export async function firstOutputs(file: Uint8Array, { batches }: Dataset): Promise<Tensor[]> {
  const session = await (await openNodeRuntime('wasm')).open(file, { optimize: true });
  try {
    const outputs: Tensor[] = [];
    for (const { inputs } of batches) outputs.push(Object.values(await session.run(inputs))[0]);
    return outputs;
  } finally {
    await session.release();
  }
}

/** The class that a file gives to each sample. */
export async function answers(file: Uint8Array, samples: Dataset): Promise<number[]> {
  return (await firstOutputs(file, samples)).flatMap(({ data }, batch) => {
    const { count } = samples.batches[batch];
    const classes = data.length / count;
    return Array.from({ length: count }, (_, i) => {
      const scores = (data as Float32Array).subarray(i * classes, (i + 1) * classes);
      return scores.indexOf(Math.max(...scores));
    });
  });
}
