import { Option, type Command } from 'commander';
import type { Job, Progress } from '../base/job';
import { BACKEND_CHOICES, type BackendChoice } from '../compute/select';
import type { DataOptions } from '../data/options';
import type { Project } from '../engine/project';
import { checkOutputs } from '../io/node/files';
import { openFromPaths } from '../io/node/open-project';
import { hubOption, MODEL_HELP } from '../io/node/sources';
import { idleSettings } from '../recipe/idle';
import { LONG_RUN_SECONDS } from '../recipe/no-data';
import type { Recipe } from '../recipe/recipe';
import { dataFlags, dataOptionsOf } from './data-flags';
import { readRecipeFile } from './recipe-flags';
import { note, progressMeter } from './terminal';

export interface ProjectOptions extends Partial<DataOptions> {
  calib?: string;
  eval?: string;
  hub?: string;
  recipe?: string;
  backend: BackendChoice;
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

async function announce(project: Project, recipe: Recipe): Promise<void> {
  const { seconds, bytes, warning } = await project.estimate(recipe);
  if (warning) note(warning);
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
  outputs: (string | undefined)[],
  work: (project: Project, job: Job) => Promise<T>,
  recipe?: Recipe,
): Promise<T> {
  const { calib: calibration, eval: evaluation, hub, backend } = options;
  const checkInputs = (paths: string[]): void =>
    checkOutputs(
      outputs.filter((output) => output !== undefined),
      options.recipe === undefined ? paths : [...paths, options.recipe],
    );
  const { synthetic, ...stored } = (await readRecipeFile(options.recipe))?.data ?? {};
  const hasFiles = calibration !== undefined || evaluation !== undefined;
  const data = dataOptionsOf(options, hasFiles ? stored : { ...stored, synthetic });
  const download = progressMeter();
  const { project, notes, close } = await openFromPaths(
    { model: source, calibration, evaluation, hub, data, backend, recipe, checkInputs },
    { onProgress: download.show },
  ).finally(download.clear);
  const meter = progressMeter();
  let { backend: announced } = project.parts;
  const announceFallback = (): void => {
    if (project.parts.backend === announced) return;
    announced = project.parts.backend;
    meter.clear();
    if (announced.notice) note(announced.notice);
  };
  const onProgress = (progress: Progress): void => {
    announceFallback();
    meter.show(progress);
  };
  let unfinished = true;
  try {
    for (const text of notes) note(text);
    for (const text of recipe ? idleSettings(recipe, project.parts.model.layers) : []) note(text);
    if (recipe) await announce(project, recipe);
    const result = await work(project, { onProgress });
    meter.clear();
    for (const text of project.taskNotes.filter((each) => !notes.includes(each))) note(text);
    unfinished = false;
    return result;
  } finally {
    announceFallback();
    meter.clear();
    await close({ unfinished });
  }
}
