import { Option, type Command } from 'commander';
import type { Job } from '../base/job';
import { BACKEND_CHOICES, type BackendChoice } from '../compute/select';
import { loadDataset } from '../data/dataset';
import { loadModel } from '../model/load';
import { Project } from '../pipeline/project';
import { openNodeBackend } from './backend';
import { checkOutputs, openInput } from './files';
import { progressMeter } from './terminal';

export interface ProjectOptions {
  calib: string;
  eval?: string;
  recipe?: string;
  backend: BackendChoice;
}

/** The model argument and the options of every command that opens a project. */
export function addProjectOptions(command: Command): Command {
  return command
    .argument('<model>', 'an ONNX file')
    .requiredOption('--calib <path>', 'calibration samples, .npz or .npy')
    .option('--eval <path>', 'held-out samples for the metric (default: the calibration samples)')
    .option('--recipe <file>', 'a recipe or an earlier report; flags override it')
    .addOption(new Option('--backend <name>', 'where the solver runs').choices(BACKEND_CHOICES).default('auto'));
}

/** Checks the outputs, opens the project, and frees it after `work`, whose job shows progress on standard error. */
export async function withProject<T>(
  path: string,
  options: ProjectOptions,
  outputs: (string | undefined)[],
  work: (project: Project, job: Job) => Promise<T>,
): Promise<T> {
  const modelFile = await openInput(path, 'model');
  const calibFile = await openInput(options.calib, 'data');
  const evalFile = options.eval === undefined ? null : await openInput(options.eval, 'data');
  checkOutputs(
    outputs.filter((output) => output !== undefined),
    [path, options.calib, options.eval, options.recipe].filter((input) => input !== undefined),
  );

  const model = await loadModel([modelFile]);
  const calibration = await loadDataset(calibFile, model);
  const evaluation = evalFile && (await loadDataset(evalFile, model));
  const backend = await openNodeBackend(options.backend);
  const meter = progressMeter();
  try {
    const project = new Project({ model, calibration, evaluation, backend });
    try {
      return await work(project, { onProgress: meter.show });
    } finally {
      await project.dispose();
    }
  } finally {
    meter.clear();
    backend.dispose();
  }
}
