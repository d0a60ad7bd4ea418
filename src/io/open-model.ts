import { readBytes, type SourceFile } from '../base/files';
import type { Job } from '../base/job';
import { isNpy, readNpy } from '../data/npy';
import { modelFromMatrices } from '../hf/import';
import type { Model } from '../model/types';
import { loadModel } from './load-model';

const HEAD_BYTES = 256;

/** Whether the files are one `.npy` matrix of floats, going by its header. */
export async function isLoneMatrix(files: SourceFile[]): Promise<boolean> {
  if (files.length !== 1) return false;
  const head = await readBytes(files[0], 0, HEAD_BYTES);
  const header = String.fromCharCode(...head);
  return isNpy(head) && /'descr':\s*'.f/.test(header) && /'shape':\s*\(\d+L?,\s*\d+L?\)/.test(header);
}

/** A model's files, or one matrix for weight-only study. */
export async function openModel(files: SourceFile[], job: Job = {}): Promise<Model> {
  if (!(await isLoneMatrix(files))) return loadModel(files, job);
  const [file] = files;
  return modelFromMatrices(file.name, file.blob.size, { weight: readNpy(await readBytes(file), file.name) });
}
