import { useMemo } from 'react';
import { z } from 'zod';
import { create } from 'zustand';
import { STORED_IN_MEMORY } from '../../base/disk';
import type { Estimate } from '../../engine/estimate';
import type { Preview, Report } from '../../engine/results';
import { conflictIn } from '../../recipe/conflicts';
import { DATA_FREE, LONG_RUN_SECONDS } from '../../recipe/no-data';
import { parseRecipe, usualClipping } from '../../recipe/parse';
import { skipReason } from '../../recipe/plan';
import type { Recipe } from '../../recipe/recipe';
import type { HeldRun } from '../engine/blobs';
import type { Baseline, ModelSummary } from '../engine/protocol';
import { keepFields } from './kept';
import { recipeKey, runKey } from './plan';
import { SERIES, type SeriesId } from './series';
import type { Task } from './task';
import { useWorkspace } from './workspace';

export interface DrawnCurve {
  previews: Preview[];
  /** True while it still shows an earlier recipe's curve. */
  stale: boolean;
}

/** What has been worked out for the open project. */
export interface Results {
  /** The latest preview of a chosen recipe; it stays until the next one is ready. */
  preview: Preview | null;
  curves: Partial<Record<SeriesId, DrawnCurve>>;
  /** The float model's score. */
  float: number | null;
  /** Every measured run, by recipe key. */
  reports: ReadonlyMap<string, Report>;
  /** The keys of the runs that are kept for comparison. */
  pins: string[];
  /** The one file that is held, with the report that was measured from it. */
  held: HeldRun | null;
  /** What measuring the chosen recipe would take. */
  estimate: Estimate | null;
  task: Task | null;
  /** How many points of the curves have yet to be measured. */
  unmeasured: number;
  /** What one previewed point took in the latest batch, for estimates. */
  previewSeconds: number | null;
  failure: string | null;
}

export const START_P = 16;

export const NO_RESULTS: Results = {
  preview: null,
  curves: {},
  float: null,
  reports: new Map(),
  pins: [],
  held: null,
  estimate: null,
  task: null,
  unmeasured: 0,
  previewSeconds: null,
  failure: null,
};

interface Choices {
  recipe: Recipe;
  /** The series that the user has turned on or off. */
  toggled: Partial<Record<SeriesId, boolean>>;
}

export const useStudio = create<Results & Choices>(() => ({
  ...NO_RESULTS,
  recipe: parseRecipe({ auto: true, accumulator: START_P }),
  toggled: {},
}));

keepFields(useStudio, 'studio', { toggled: z.partialRecord(z.enum(SERIES), z.boolean()) });

useWorkspace.subscribe((now, before) => {
  if (now.opened !== before.opened) useStudio.setState(NO_RESULTS);
  // A large file lay in the storage of the engine that has gone.
  const isLost = now.restarts > before.restarts && (useStudio.getState().held?.file.size ?? 0) > STORED_IN_MEMORY;
  if (isLost) useStudio.setState({ held: null });
});

/** Why this recipe cannot be chosen for the open model, or null. */
export function refusalOf(recipe: Recipe): string | null {
  const barred = useWorkspace.getState().opened?.model?.weightsOnly && recipe.activations !== 'float';
  return barred ? 'bare weights have no activations to quantize' : conflictIn(recipe);
}

/** Every control and chart changes the recipe through here. */
export function changeRecipe(patch: Partial<Recipe>): void {
  const before = useStudio.getState().recipe;
  const recipe = { ...before, ...patch };
  if (!patch.clipping && before.clipping === usualClipping(before)) recipe.clipping = usualClipping(recipe);
  if (!refusalOf(recipe)) useStudio.setState({ recipe });
}

export function startWithoutData(): void {
  useStudio.setState({ recipe: parseRecipe(DATA_FREE) });
}

/** Every measured run comes here, whatever asked for it. */
export function keepRun(report: Report): void {
  useStudio.setState(({ reports }) => ({ reports: new Map(reports).set(runKey(report), report) }));
}

export function knownRuns(): Report[] {
  return [...useStudio.getState().reports.values()];
}

/** Makes a measured run the one that is exported. */
export function holdRun(held: HeldRun): void {
  useStudio.setState(({ reports }) => ({ held, reports: new Map(reports).set(runKey(held.report), held.report) }));
}

export function togglePin(recipe: Recipe): void {
  const key = recipeKey(recipe);
  useStudio.setState(({ pins }) => ({
    pins: pins.includes(key) ? pins.filter((each) => each !== key) : [...pins, key],
  }));
}

export function isLong(estimate: Estimate | null): boolean {
  return estimate !== null && estimate.seconds > LONG_RUN_SECONDS;
}

/** The task's metric. A big model's float score arrives with its first measured run. */
export function useBaseline(): Baseline | null {
  const known = useWorkspace(({ opened }) => opened?.baseline ?? null);
  const measured = useStudio(({ float, reports }) => float ?? reports.values().next().value?.metric.float ?? null);
  return useMemo(() => known && { name: known.name, float: measured }, [known, measured]);
}

/** The measured run of the current recipe, if there is one yet. */
export function useReport(): Report | null {
  return useStudio(({ reports, recipe }) => reports.get(recipeKey(recipe)) ?? null);
}

/** The file that was measured for the current recipe, if it is there yet. */
export function useHeldFile(): Blob | null {
  return useStudio(({ held, recipe }) => (held && runKey(held.report) === recipeKey(recipe) ? held.file : null));
}

export function hasWork(model: ModelSummary, recipe: Recipe): boolean {
  return model.layers.some((layer) => !skipReason(layer, recipe));
}
