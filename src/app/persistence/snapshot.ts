// Between the page's stores and a project's record.
import type { Job } from '../../base/job';
import { askedRecipe } from '../../engine/results';
import type { Recipe } from '../../recipe/recipe';
import { recipeKey, runKey } from '../state/plan';
import { useStudio } from '../state/studio';
import { showSweep, useSweep } from '../state/sweep';
import { notify, openSelection, useWorkspace } from '../state/workspace';
import type { Files, ProjectRecord, Salvaged } from './record';

export interface Snapshot {
  record: ProjectRecord;
  files: Files;
}

/** Null while no model is open. */
export function takeSnapshot(): Snapshot | null {
  const { opened, origin } = useWorkspace.getState();
  if (!opened?.model) return null;
  const { recipe, reports, pins } = useStudio.getState();
  const { model, calibration = [], evaluation = [], options } = opened.selection;
  const namesOf = (files: typeof model): string[] => files.map(({ name }) => name);
  const record: ProjectRecord = {
    name: opened.model.name,
    savedAt: Date.now(),
    origin,
    files: { model: namesOf(model), calibration: namesOf(calibration), evaluation: namesOf(evaluation) },
    options,
    recipe,
    reports: [...reports.values()],
    pins: pins.flatMap((key) => reports.get(key) ?? []).map(askedRecipe),
    sweep: useSweep.getState().sweep,
  };
  return { record, files: { model, calibration, evaluation } };
}

/** Opens a project's files and puts its results back. False if that failed, and then what was open stays open. */
export async function restore(
  read: (job: Job) => Promise<Snapshot & Salvaged>,
  wanted: Recipe | null = null,
): Promise<boolean> {
  let salvaged: Salvaged | undefined;
  const opened = await openSelection(async (job) => {
    const { record, files, losses } = await read(job);
    salvaged = { record, losses };
    const [calibration, evaluation] = [files.calibration, files.evaluation].map((set) =>
      set.length > 0 ? set : undefined,
    );
    return {
      selection: { model: files.model, calibration, evaluation, options: record.options },
      origin: record.origin,
    };
  });
  if (!opened || !salvaged) return false;
  const { record, losses } = salvaged;
  useStudio.setState(({ recipe }) => ({
    recipe: wanted ?? record.recipe ?? recipe,
    reports: new Map(record.reports.map((report) => [runKey(report), report])),
    pins: record.pins.map(recipeKey),
  }));
  if (record.sweep) showSweep(record.sweep);
  if (losses.length > 0) {
    const more = losses.length > 1 ? `, and ${losses.length - 1} more` : '';
    notify('notice', `The project is open, without its damaged parts (${losses[0]}${more}).`);
  }
  return true;
}
