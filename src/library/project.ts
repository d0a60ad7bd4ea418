import pLimit from 'p-limit';
import { z } from 'zod';
import type { Job } from '../base/job';
import { checked } from '../base/schema';
import { BACKEND_CHOICES } from '../compute/select';
import { dataOptionsSchema } from '../data/options';
import { exportAs } from '../engine/export';
import { openFromPaths } from '../io/node/open-project';
import { parseRecipe } from '../recipe/parse';
import { sweep } from './sweep';
import type { Project, ProjectOptions } from './types';

const optionsSchema = z.strictObject({
  calibration: z.string().optional(),
  evaluation: z.string().optional(),
  data: dataOptionsSchema.prefault({}),
  backend: z.enum(BACKEND_CHOICES).default('auto'),
  hub: z.string().optional(),
});

/** Plain JavaScript can pass anything, so arguments are checked as files are. The keys name them in errors. */
const argumentsSchema = z.object({ model: z.string(), options: optionsSchema });

/** Opens a model with its samples. `model` is an ONNX, safetensors or .npy file, a folder, a URL or a Hub name. */
export async function openProject(model: string, options: ProjectOptions = {}): Promise<Project> {
  const { signal, onProgress, ...rest } = options;
  const given = checked(argumentsSchema, { model, options: rest }, '');
  const request = { model: given.model, ...given.options };
  const { project, files, notes, close } = await openFromPaths(request, { signal, onProgress });

  // The engine's caches serve one call at a time.
  const limit = pLimit(1);
  let closing: Promise<void> | undefined;
  function inTurn<T>(job: Job, work: () => Promise<T>): Promise<T> {
    if (closing) return Promise.reject(new Error('The project is closed.'));
    return limit(() => {
      job.signal?.throwIfAborted();
      return work();
    });
  }

  return {
    get backend() {
      return project.parts.backend.kind;
    },
    layers: project.parts.model.layers.map(({ name }) => name),
    get notes() {
      const { notice } = project.parts.backend;
      return notice && !notes.includes(notice) ? [...notes, notice] : notes;
    },
    preview: (recipe = {}, job = {}) => inTurn(job, async () => (await project.preview([parseRecipe(recipe)], job))[0]),
    quantize: (recipe = {}, job = {}) => inTurn(job, () => project.measure(parseRecipe(recipe), job, { keep: true })),
    export: (run, format, how = {}) =>
      inTurn(how, () => exportAs(project, run, format, { ...how, source: files }, how)),
    sweep: (asked) => inTurn(asked, () => sweep(project, asked)),
    close: () => (closing ??= limit(close)),
  };
}
