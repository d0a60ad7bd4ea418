// From paths to a project, for the command line and the library alike.
import { normalize } from 'node:path';
import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { Job } from '../../base/job';
import type { BackendChoice } from '../../compute/select';
import type { DataOptions } from '../../data/options';
import { prepareData } from '../../data/prepare';
import { Project } from '../../engine/project';
import { SYNTHETIC_NOTE, WEIGHTS_ONLY_NOTE } from '../../recipe/no-data';
import type { Recipe } from '../../recipe/recipe';
import { openNodeRuntime } from '../../runtime/node';
import { splitsIn } from '../assign';
import { openModel } from '../open-model';
import { openNodeBackend } from './backend';
import { isRemote, openDataFiles, openModelFiles } from './sources';

export interface ProjectRequest {
  model: string;
  calibration?: string;
  evaluation?: string;
  hub?: string;
  data: DataOptions;
  backend: BackendChoice;
  /** Where it is known already, a recipe that the model cannot take is refused before the samples are read. */
  recipe?: Recipe;
  /** Sees the paths of the local files before any download or long read, and may throw. */
  checkInputs?: (paths: string[]) => void;
}

export interface OpenProject {
  project: Project;
  /** What the model was opened from. */
  files: SourceFile[];
  /** What was guessed about the samples, and what to bear in mind. */
  notes: string[];
  /** Frees the project and its backend. An `unfinished` run can be resumed. */
  close(how?: { unfinished: boolean }): Promise<void>;
}

/** A folder that comes alone may hold both sets. */
async function openSets(request: ProjectRequest): Promise<{ calibration?: SourceFile[]; evaluation?: SourceFile[] }> {
  const calibration = request.calibration === undefined ? undefined : await openDataFiles(request.calibration);
  const evaluation = request.evaluation === undefined ? undefined : await openDataFiles(request.evaluation);
  const [lone, other] = [calibration, evaluation].filter((set) => set !== undefined);
  const folder = normalize(request.calibration ?? request.evaluation ?? '').replace(/^\.[/\\]?$/, '');
  return (lone && !other && request.data.split && splitsIn(folder, lone)) || { calibration, evaluation };
}

export async function openFromPaths(request: ProjectRequest, job: Job): Promise<OpenProject> {
  const { model: source, recipe } = request;
  const remote = isRemote(source);
  const local = remote ? [] : await openModelFiles(source);
  const { calibration, evaluation } = await openSets(request);
  request.checkInputs?.([local, calibration ?? [], evaluation ?? []].flat().map(({ name }) => name));

  const quiet = { signal: job.signal };
  const files = remote ? await openModelFiles(source, request, job) : local;
  const model = await openModel(files, quiet);
  if (model.quantizedAs) {
    throw new InputError(`${model.name}: already quantized (${model.quantizedAs}); check it with tightbit audit`);
  }
  if (model.layers.length === 0) {
    throw new InputError(`${model.name}: nothing to quantize; tightbit inspect lists what it holds`);
  }
  if (model.weightsOnly && recipe && recipe.activations !== 'float') {
    throw new InputError(`${model.name}: bare weights have no activations to quantize; add --activations float`);
  }
  const data = await prepareData(model, { calibration, evaluation }, request.data, quiet);
  if (!data) {
    throw new InputError(
      `${model.name}: no samples; give --calib or --synthetic, or quantize with --method rtn --activations float`,
    );
  }
  const notes = [
    ...(data.kind === 'synthetic' ? [model.weightsOnly ? WEIGHTS_ONLY_NOTE : SYNTHETIC_NOTE] : []),
    ...new Set([data.calibration, data.evaluation].flatMap((set) => set?.notes ?? [])),
  ];

  const runtime = await openNodeRuntime();
  if (runtime.kind !== 'native') notes.push(`This run is slower than it could be: ${runtime.description}.`);
  const backend = await openNodeBackend(request.backend, runtime);
  if (backend.notice) notes.push(backend.notice);
  try {
    const project = new Project({
      model,
      calibration: data.calibration,
      evaluation: data.evaluation,
      options: request.data,
      backend,
      runtime,
    });
    // A task that cannot be scored is refused now, and not after the layers are solved.
    if (request.data.task) await project.probe();
    return {
      project,
      files,
      notes: [...(model.notes ?? []), ...notes, ...project.taskNotes],
      close: (how) => project.dispose(how).finally(() => backend.dispose()),
    };
  } catch (error) {
    backend.dispose();
    throw error;
  }
}
