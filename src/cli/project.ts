import { Option, type Command } from 'commander';
import { InputError } from '../base/errors';
import type { Job } from '../base/job';
import { BACKEND_CHOICES, type BackendChoice } from '../compute/select';
import type { DataOptions } from '../data/options';
import { prepareData } from '../data/prepare';
import { LONG_RUN_SECONDS, SYNTHETIC_NOTE, WEIGHTS_ONLY_NOTE } from '../pipeline/intake/no-data';
import { openModel } from '../pipeline/intake/open-model';
import { Project, type ProjectParts } from '../pipeline/project';
import type { Recipe } from '../pipeline/recipe';
import { openNodeBackend } from './backend';
import { dataFlags, dataOptionsOf } from './data-flags';
import { checkOutputs } from './files';
import { hubOption, isRemote, MODEL_HELP, openDataFiles, openModelFiles } from './sources';
import { note, progressMeter } from './terminal';

export interface ProjectOptions extends Partial<DataOptions> {
  calib?: string;
  eval?: string;
  hub?: string;
  recipe?: string;
  backend: BackendChoice;
}

/** What a command is about to do. */
interface Plan {
  recipe?: Recipe;
  outputs: (string | undefined)[];
}

/** The model argument and the options of every command that opens a project. */
export function addProjectOptions(command: Command): Command {
  command
    .argument('<model>', MODEL_HELP)
    .option('--calib <path>', 'calibration samples: arrays, a table, text or images, in a file or a folder')
    .option('--eval <path>', 'held-out samples for the metric (default: split from the calibration samples)')
    .option('--recipe <file>', 'a recipe or an earlier report; flags override it')
    .addOption(hubOption())
    .addOption(new Option('--backend <name>', 'where the solver runs').choices(BACKEND_CHOICES).default('auto'));
  for (const flag of dataFlags()) command.addOption(flag.helpGroup('Data (default: guessed from the files):'));
  return command;
}

async function readParts(
  source: string,
  options: ProjectOptions,
  plan: Plan,
  job: Job,
): Promise<Omit<ProjectParts, 'backend'>> {
  const outputs = plan.outputs.filter((output) => output !== undefined);
  const remote = isRemote(source);
  const local = remote ? [] : await openModelFiles(source);
  const calibration = options.calib === undefined ? undefined : await openDataFiles(options.calib);
  const evaluation = options.eval === undefined ? undefined : await openDataFiles(options.eval);
  const inputs = [local, calibration ?? [], evaluation ?? []].flat().map(({ name }) => name);
  checkOutputs(outputs, options.recipe === undefined ? inputs : [...inputs, options.recipe]);

  const model = await openModel(remote ? await openModelFiles(source, options, job) : local);
  if (model.quantizedAs) {
    throw new InputError(`${model.name}: already quantized (${model.quantizedAs}); check it with tightbit audit`);
  }
  if (model.layers.length === 0) {
    throw new InputError(`${model.name}: nothing to quantize; tightbit inspect lists what it holds`);
  }
  if (model.weightsOnly && plan.recipe && plan.recipe.activations !== 'float') {
    throw new InputError(`${model.name}: bare weights have no activations to quantize; add --activations float`);
  }
  const data = await prepareData(model, { calibration, evaluation }, dataOptionsOf(options), {});
  if (!data) {
    throw new InputError(
      `${model.name}: no samples; give --calib or --synthetic, or quantize with --method rtn --activations float`,
    );
  }
  if (data.kind === 'synthetic') note(model.weightsOnly ? WEIGHTS_ONLY_NOTE : SYNTHETIC_NOTE);
  for (const text of new Set([data.calibration, data.evaluation].flatMap((set) => set?.notes ?? []))) note(text);
  return { model, calibration: data.calibration, evaluation: data.evaluation };
}

async function announce(project: Project, recipe: Recipe): Promise<void> {
  const { seconds, bytes } = await project.estimate(recipe);
  if (seconds <= LONG_RUN_SECONDS) return;
  note(`A measured run will take about ${Math.round(seconds)} s and ${Math.ceil(bytes / 1e6)} MB of memory.`);
}

/**
 * Checks the outputs, opens the project, and frees it after `work`, whose job shows progress on standard error. A long
 * run of `recipe` is announced first.
 */
export async function withProject<T>(
  source: string,
  options: ProjectOptions,
  outputs: Plan['outputs'],
  work: (project: Project, job: Job) => Promise<T>,
  recipe?: Recipe,
): Promise<T> {
  const download = progressMeter();
  const parts = await readParts(source, options, { outputs, recipe }, { onProgress: download.show }).finally(
    download.clear,
  );
  const backend = await openNodeBackend(options.backend);
  const meter = progressMeter();
  try {
    const project = new Project({ ...parts, backend });
    try {
      if (recipe) await announce(project, recipe);
      return await work(project, { onProgress: meter.show });
    } finally {
      await project.dispose();
    }
  } finally {
    meter.clear();
    backend.dispose();
  }
}
