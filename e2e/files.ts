import { readFile } from 'node:fs/promises';
import { writeNpz } from '../src/base/numpy';
import { sliceRows } from '../src/data/arrays';
import { readNpz } from '../src/data/npz';

export interface TestFile {
  name: string;
  bytes: Uint8Array<ArrayBuffer>;
}

export async function demoFile(demo: string, name: string): Promise<TestFile> {
  return { name, bytes: new Uint8Array(await readFile(new URL(`../public/demos/${demo}/${name}`, import.meta.url))) };
}

export function arraysOf({ name, bytes }: TestFile) {
  return readNpz({ name, blob: new Blob([bytes]) });
}

/** The first samples of a demo's data: enough to quantize with, and quick on a software GPU. */
export async function fewSamples(demo: string, name: string, count: number): Promise<TestFile> {
  const arrays = Object.entries(await arraysOf(await demoFile(demo, name)));
  return {
    name,
    bytes: await writeNpz(Object.fromEntries(arrays.map(([key, array]) => [key, sliceRows(array, 0, count)]))),
  };
}

export async function smallProject(demo: string, samples: number) {
  return {
    model: await demoFile(demo, 'model.onnx'),
    calibration: await fewSamples(demo, 'calib.npz', samples),
    evaluation: await fewSamples(demo, 'eval.npz', 2 * samples),
  };
}
