// A model of a Hugging Face folder, measured on random tokens, for the checks that load its exports elsewhere.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { ByteSource } from '../src/base/bytes';
import { seededRandom } from '../src/base/random';
import type { Tensors } from '../src/base/tensor';
import { tabulate } from '../src/data/arrays';
import { fillInputs } from '../src/data/fill';
import { exportAs, type Exported } from '../src/engine/export';
import { Project } from '../src/engine/project';
import { measuredBytes } from '../src/engine/results';
import { loadModel } from '../src/io/load-model';
import { openModelFiles } from '../src/io/node/sources';
import type { ExportFormat } from '../src/recipe/export-formats';
import { parseRecipe } from '../src/recipe/parse';
import { openNodeRuntime } from '../src/runtime/node';
import type { Harness } from './harness';

export const TINY_MODELS = 'src/hf/testing/transformers';
/** Every tiny model has these ids and this many positions. Lower ids may be padding. */
const [FIRST_ID, IDS, LENGTH, SAMPLES] = [3, 16, 7, 32];

export interface Measured {
  project: Project;
  inputs: Tensors;
  file: ByteSource;
  exported: Exported;
}

export async function withMeasured<T>(
  { cpu }: Harness,
  folder: string,
  settings: object,
  format: ExportFormat,
  work: (measured: Measured) => T | Promise<T>,
): Promise<T> {
  const source = await openModelFiles(folder);
  const model = await loadModel(source);
  const random = seededRandom(0);
  const ids = tabulate('int64', [SAMPLES, LENGTH], () => FIRST_ID + Math.floor(IDS * random()));
  const inputs = fillInputs(model, { input_ids: ids }, 0);
  const calibration = { name: 'random tokens', count: SAMPLES, batches: [{ inputs, count: SAMPLES, labels: null }] };
  const project = new Project({ runtime: await openNodeRuntime(), model, calibration, evaluation: null, backend: cpu });
  try {
    const measurement = await project.measure(parseRecipe(settings), {}, { keep: true });
    const exported = await exportAs(project, measurement, format, { source });
    return await work({ project, inputs, file: measuredBytes(measurement), exported });
  } finally {
    await project.dispose();
  }
}

export function saveFile(path: string, bytes: Uint8Array | string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, bytes);
}
